"""What a calibration gains for a flawed camera, and how often a wrong set-up is named."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.diagnosis.setup import check_setup
from sra_ros.evaluation.charts import table
from sra_ros.evaluation.rooms import SCORE_KEY, camera_of, score, view_of
from sra_ros.pipeline.corrector import Corrector
from sra_ros.sensors.calibration.file import save_calibration
from sra_ros.sensors.calibration.pattern import pixel_positions
from sra_ros.sensors.calibration.run import calibrate
from sra_ros.sensors.calibration.sampling import Recording, read_recording
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sim.random_scenes import random_place
from sra_ros.sim.render import render
from sra_ros.sim.scenes import Material, Pose, Scene
from sra_ros.sim.sensor import KINECT, add_flaws
from sra_ros.support.arrays import Complexes, Floats

_WIDTH, _SETUP_WIDTH = 128, 80
_WALLS_M, _WALL_FRAMES = (0.6, 1.0, 1.5), 20
# The flawed camera, at 80, 16 and 120 MHz.
_GAIN, _OFFSET_DEG, _WIGGLE_DEG = (0.95, 1.06, 0.993), (-2.1, 3.0, 1.0), (1.0, 2.0, 0.5)
_RANGE_ERROR_M, _RIM_ERROR_M = 0.04, (0.05, 0.0, -0.05)
_CAMERAS_MHZ = [(80, 16, 120), (40, 70), (80, 60), (80, 100), (50, 100)]
_MISTAKEN_RIM_M = 0.12


def gains(places: int, seed: int) -> Iterator[str]:
    yield f"## Calibration\n\n{SCORE_KEY}"
    camera, rng = camera_of(_WIDTH), np.random.default_rng(seed)
    scenes = tqdm(_places(places, seed), "places", places, leave=False, disable=None)
    views = [view_of(scene, _WIDTH, FREQUENCIES_HZ, rng) for scene in scenes]
    flawed = [KINECT.measure(_flawed(view.clean), rng) for view in views]
    walls = [_wall(distance, camera, rng) for distance in _WALLS_M]

    def scored(frames: Sequence[Complexes], path: Path | None = None) -> str:
        corrector = Corrector(calibration_path=path)
        return str(score([corrector.correct(v).distance for v in frames], views))

    rows = [["None", scored(flawed)]]
    with tempfile.TemporaryDirectory() as folder:
        for name, taped, lens in (
            ("From the walls alone", (), None),
            ("With a measured distance", _WALLS_M[:1], None),
            ("With that and intrinsics", _WALLS_M[:1], camera),
        ):
            recordings = [_recording(frames, lens) for frames in walls]
            outcome = calibrate(recordings, Settings(), taped=taped)
            save_calibration(outcome.fit.calibration, path := Path(folder, name))
            rows.append([name, scored(flawed, path)])
    rows.append(["A flawless camera", scored([KINECT.measure(view.clean, rng) for view in views])])
    yield table(["Calibration", "All places"], rows)


def mistakes(places: int, seed: int) -> Iterator[str]:
    yield f"## A wrong set-up\n\nOf {places} places\n"
    camera, rng = camera_of(_SETUP_WIDTH), np.random.default_rng(seed)
    every = sorted({each for megahertz in _CAMERAS_MHZ for each in megahertz})
    counts: dict[tuple[int, ...], Counter[str]] = {each: Counter() for each in _CAMERAS_MHZ}
    for scene in tqdm(_places(places, seed), "places", places, leave=False, disable=None):
        light = render(scene, camera, 1e6 * np.array(every), samples=64, stride=3).v
        for megahertz, count in counts.items():
            v = KINECT.measure(add_flaws(light[[every.index(it) for it in megahertz]], rng), rng)
            count.update(_verdicts(v, tuple(1e6 * it for it in megahertz)))
    names = list(counts[_CAMERAS_MHZ[0]])
    rows = [[", ".join(map(str, mhz)), *(str(it[n]) for n in names)] for mhz, it in counts.items()]
    yield table(["MHz", *names], rows)


def _verdicts(v: Complexes, frequencies_hz: tuple[float, ...]) -> dict[str, int]:
    def says(frame: Complexes, *words: str) -> int:
        faults = " ".join(
            check_setup(frame, Settings(frequencies_hz=frequencies_hz), SensorSettings())
        )
        return int(any(word in faults for word in words))

    order = [1, 0, *range(2, len(v))]
    swapped = ", ".join(f"{frequencies_hz[k] / 1e6:g}e6" for k in order)
    late, highest = v.copy(), int(np.argmax(frequencies_hz))
    with np.errstate(invalid="ignore"):  # saturated pixels
        late[highest] *= specular(frequencies_hz[highest], _MISTAKEN_RIM_M * _rim(v))
    return {
        "Right set-up blamed": says(v, "fit no surface", "its rim"),
        "Swapped frequencies named": says(v[order], f"[{swapped}]."),
        "Wrong sign named": says(v.conj(), "with invert_phase"),
        "Error at the rim named": says(late, "its rim"),
    }


def _places(count: int, seed: int) -> list[Scene]:
    return [random_place(each) for each in range(seed * count, (seed + 1) * count)]


def _rim(v: Complexes) -> Floats:
    """0 at the image's centre, and 1 halfway along each edge."""
    return np.asarray(np.square(pixel_positions(v.shape[1:])).sum(0))


def _flawed(v: Complexes) -> Complexes:
    planes = []
    for k, hz in enumerate(FREQUENCIES_HZ):
        late = v[k] * specular(hz, _RANGE_ERROR_M + _RIM_ERROR_M[k] * _rim(v))
        degrees = _OFFSET_DEG[k] + _WIGGLE_DEG[k] * np.sin(6 * np.angle(late))
        planes.append(late * _GAIN[k] * np.exp(1j * np.radians(degrees)))
    return np.array(planes, np.complex64)


def _wall(distance: float, camera: Camera, rng: np.random.Generator) -> list[Complexes]:
    room = Scene((5, 4, 2.6), Material(0.6), Material(0.3), Pose((5 - distance, 2, 1.3)))
    v = _flawed(render(room, camera, FREQUENCIES_HZ, stride=4).v)
    return [KINECT.measure(v, rng) for _ in range(_WALL_FRAMES)]


def _recording(frames: list[Complexes], camera: Camera | None) -> Recording:
    captures = (Capture(0, "", RawFrame.from_complex(v), camera) for v in frames)
    return read_recording(captures, Settings(), SensorSettings())
