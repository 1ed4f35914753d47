"""One recording of a wall, decoded and averaged, and the pixels of it that a fit can use."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from sra_ros.core.settings import Settings
from sra_ros.sensors.calibration.pattern import pixel_positions
from sra_ros.sensors.calibration.wall import Wall, measure_wall
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.errors import InputError

MOST_FRAMES = 60
_FEWEST_PIXELS = 200
_LEAST_SNR = 60  # of a pixel's mean
HOW_TO_RECORD = (
    "Record a matte wall that fills the image, from about 0.6 m, away from corners and the floor"
)


@dataclass(frozen=True, eq=False)
class Recording:
    wall: Wall
    p0_tables: Array | None
    """For Kinect v2 packets, in the wall's orientation, and with the sign of its phases."""
    camera: Camera | None
    emitter_offset: float


@dataclass(frozen=True, eq=False)
class WallPixels:
    """The bright pixels of a recording that the fit uses. Pixels are the last axis."""

    raw: Complexes
    v: Complexes
    """With the right P0 scale."""
    variance: Floats
    position: Floats
    rays: Floats | None


def read_recording(
    captures: Iterable[Capture], settings: Settings, sensor: SensorSettings
) -> Recording:
    """Average the first frames that can be decoded with the same P0 tables."""
    decoder = Decoder(settings.frequencies_hz, sensor)
    kept: list[Capture] = []

    def frames() -> Iterator[Complexes]:
        for capture in itertools.islice(_once_ready(captures), MOST_FRAMES):
            if kept and capture.p0_tables != kept[0].p0_tables:
                return
            kept[:] = [capture]
            decoder.set_p0_tables(capture.p0_tables)
            yield decoder.decode(capture.frame, capture.camera)

    wall = measure_wall(frames(), settings.frequencies_hz)
    camera = kept[0].camera
    if camera and (camera.height, camera.width) != wall.mean.shape[1:]:
        camera = None
    if not (kept[0].frame.is_packet and kept[0].p0_tables):
        return Recording(wall, None, camera, sensor.emitter_offset)
    planes = [kinect2.FREQUENCIES_HZ.index(hz) for hz in settings.frequencies_hz]
    tables = kinect2.read_p0_tables(kept[0].p0_tables)[planes, :, ::-1].astype(np.int32)
    signed = -tables if sensor.invert_phase else tables
    return Recording(wall, signed, camera, kinect2.EMITTER_OFFSET)


def _once_ready(captures: Iterable[Capture]) -> Iterator[Capture]:
    """Skip packets from before the P0 tables; if those never come, let the decoder say so."""
    skipped = None
    for capture in captures:
        waiting = capture.frame.is_packet and capture.p0_tables is None
        skipped = capture if waiting else None
        if not waiting:
            yield capture
    if skipped:
        yield skipped


def bright_pixels(recording: Recording, p0_error: float, most: int) -> WallPixels:
    wall = recording.wall
    noise = np.sqrt(2 * wall.variance.sum(0) / wall.frames)
    bright = (np.linalg.norm(wall.mean, axis=0) > _LEAST_SNR * noise) & wall.mean.all(0)
    rays = recording.camera.rays().transpose(2, 0, 1) if recording.camera else None
    if bright.sum() < _FEWEST_PIXELS:
        raise InputError(
            f"only {bright.sum()} pixels are well above the noise and never saturated, and it "
            f"takes {_FEWEST_PIXELS}. {HOW_TO_RECORD}"
        )
    chosen = np.random.default_rng(0).permutation(bright.sum())[:most]
    where = (slice(None), *(index[chosen] for index in np.nonzero(bright)))
    raw = wall.mean[where]
    p0 = 0 if recording.p0_tables is None else recording.p0_tables[where]
    v, position = raw * np.exp(-1j * np.pi * p0_error * p0), pixel_positions(bright.shape)[where]
    return WallPixels(
        raw, v, wall.variance[where], position, None if rays is None else rays[where].T
    )
