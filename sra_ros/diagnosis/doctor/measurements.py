"""Whether a sensor's measurements are what the correction expects."""

from collections.abc import Iterator, Sequence

import numpy as np

from sra_ros.core.settings import Settings
from sra_ros.diagnosis.doctor.finding import Finding, Grade
from sra_ros.diagnosis.doctor.foreign_light import check_foreign_light
from sra_ros.diagnosis.setup.check import check_setup
from sra_ros.diagnosis.setup.plausibility import room_misfit
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.calibration.single_path import plausible_reach
from sra_ros.sensors.frame import Capture
from sra_ros.support.arrays import Complexes

_SAMPLE, _FITTED = 4096, 128
_BRIGHT_SNR = 12.0
_ROOM_MISFIT = 0.2
_MEDIAN_IN_SIGMAS = 0.6745  # of a normal variable's magnitude
_TOLERATED_NOISE = 1.5


def check_measurements(captures: Sequence[Capture], config: Config) -> Iterator[Finding]:
    processor = Processor(config)
    history, conditions = [], []
    for capture in captures:
        outputs = processor.process(capture)
        conditions.append(outputs.conditions)
        v = outputs.measurement.reshape(len(outputs.measurement), -1)
        history.append(v[:, np.random.default_rng(0).integers(v.shape[1], size=_SAMPLE)])
    pixels = np.array(history)
    pixels = pixels[..., np.isfinite(pixels).all((0, 1))]

    faults = check_setup(outputs.measurement, processor.settings, config.sensor)
    shares = ", ".join(f"{share:.0%} {name}" for name, share in outputs.shares().items())
    yield Finding("pixels", shares)
    yield _check_fit(pixels[-1], processor.settings, faults)
    if pixels.size:
        yield _check_noise(pixels, processor.settings)
    yield from check_foreign_light(conditions)


def _check_fit(v: Complexes, settings: Settings, faults: list[str]) -> Finding:
    strength = np.linalg.norm(v, axis=0)
    bright = np.flatnonzero(strength > _BRIGHT_SNR * np.linalg.norm(settings.sigmas))[:_FITTED]
    if not len(bright):
        text = "no pixel is bright enough to judge. Aim the sensor at a room, 1 to 4 m deep."
        return Finding("model", " ".join([text, *faults]), Grade.FAILURE)
    unit = v[:, bright] / strength[bright]
    misfit = room_misfit(unit, settings.frequencies_hz, plausible_reach(settings))
    text = f"bright pixels miss it by {misfit:.0%}, and simulated rooms by up to {_ROOM_MISFIT:.0%}"
    if misfit <= _ROOM_MISFIT and not faults:
        return Finding("model", text)
    remedy = "If it stays so before a plain wall, run `sra calibrate`, and report it with the file"
    return Finding("model", " ".join([f"{text}.", *faults, remedy]), Grade.FAILURE)


def _check_noise(pixels: Complexes, settings: Settings) -> Finding:
    """From frame to frame in the darkest quarter, where motion and shot noise matter least."""
    brightness = np.abs(pixels).mean((0, 1))
    changes = np.diff(pixels[..., brightness <= np.quantile(brightness, 0.25)], axis=0)
    typical = np.median(np.abs([changes.real, changes.imag]), axis=(0, 1, 3))
    sigmas = typical / (_MEDIAN_IN_SIGMAS * np.sqrt(2))
    found, assumed = (", ".join(f"{s:.1f}" for s in values) for values in (sigmas, settings.sigmas))
    text = f"[{found}] in dark pixels; noise_sigma is [{assumed}]"
    if settings.is_guarded:
        return Finding(
            "noise", f"[{found}] in dark pixels. Each frame's is measured, and allowed for"
        )
    if (sigmas <= _TOLERATED_NOISE * np.array(settings.sigmas)).all():
        return Finding("noise", text)
    remedy = "If nothing moved, and no sun or other Kinect shone in, set noise_sigma to the former"
    return Finding("noise", f"{text}. {remedy}", Grade.WARNING)
