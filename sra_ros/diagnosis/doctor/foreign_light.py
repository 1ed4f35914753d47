"""What the correction found in a sensor's frames, beside the scene."""

from collections.abc import Iterator, Sequence

import numpy as np

from sra_ros.core.result import Conditions
from sra_ros.diagnosis.doctor.finding import Finding, Grade

# A clean Kinect's lens spreads 2.4 %, and the fit may find twice that. The rest is assumed.
_MOST_STRAY_LIGHT, _MOST_WINDOW = 0.06, 40.0
_MOST_MOTION, _MOST_INTERFERENCE = 0.5, 0.02


def check_foreign_light(frames: Sequence[Conditions]) -> Iterator[Finding]:
    found = Conditions(*np.median(frames, axis=0).tolist())
    if not found.noise:
        remedy = "It needs the default method and remove_foreign_light"
        yield Finding("stray light", f"not measured. {remedy}", Grade.WARNING)
        return
    words = found.in_words()
    yield Finding("worst noise", f"{words['noise']} in the noisiest tenth of the image")
    yield _judged(
        "stray light",
        f"the lens spreads {words['stray light']}, and a cover returns {words['window return']}",
        found.stray_light > _MOST_STRAY_LIGHT or found.window > _MOST_WINDOW,
        "Clean the front glass, and take away any cover, and anything near that the light strikes",
    )
    yield _judged(
        "motion",
        f"{words['motion']} within a frame",
        found.motion > _MOST_MOTION,
        "Hold the sensor still and try again, because motion passes for noise",
    )
    yield _judged(
        "interference",
        f"another camera's light is {words['interference']} of ours",
        found.interference > _MOST_INTERFERENCE,
        "Switch off other time-of-flight cameras, or turn them away",
    )


def _judged(subject: str, text: str, is_much: bool, remedy: str) -> Finding:
    return (
        Finding(subject, f"{text}. {remedy}", Grade.WARNING) if is_much else Finding(subject, text)
    )
