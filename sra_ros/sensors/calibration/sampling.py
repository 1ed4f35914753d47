"""One recording of a wall: each pixel's mean and noise, and the pixels that a fit can use."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sra_ros.core.model import wavenumbers
from sra_ros.core.settings import Settings
from sra_ros.sensors.calibration.pattern import pixel_positions
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.errors import InputError

FEWEST_FRAMES = 5
_MOST_MOTION = 0.01
_BLOCKS = 8
_MOTION_SIGMAS = 6
_BRIGHTNESS_BINS = 8
_LEAST_BRIGHTNESS_RATIO = 2.0
_LEAST_DARK_SHARE = 0.1
MOST_FRAMES = 60
_FEWEST_PIXELS = 200
_LEAST_SNR = 60  # of a pixel's mean
HOW_TO_RECORD = (
    "Record a matte wall that fills the image, from about 0.6 m, away from corners and the floor"
)


@dataclass(frozen=True, eq=False)
class Wall:
    """Arrays are (frequencies, height, width). A pixel that was ever unusable has a mean of 0."""

    mean: Complexes
    variance: Floats
    """Of each real component, in one frame."""
    frames: int


def measure_wall(frames: Iterable[Complexes], frequencies_hz: Sequence[float]) -> Wall:
    """Refuses a recording that is too short, or in which anything moves."""
    count = 0
    for count, frame in enumerate(frames, 1):
        finite = np.isfinite(frame).all(0)
        v = np.where(finite, frame, 0).astype(complex)
        if count == 1:
            first, previous, usable = v, v, finite
            total, steps = np.zeros_like(v), np.zeros(v.shape)
        if v.shape != first.shape:
            raise InputError(f"the frames change their size at frame {count}")
        if (shift := _shift(first, v, frequencies_hz)) > _MOST_MOTION:
            raise InputError(
                f"the recording moves: by frame {count} part of the image is {100 * shift:.1f} cm "
                "from where it began. Fix the camera in place, and keep everything in view still"
            )
        usable = usable & finite
        total += v
        # Steps between frames, which a slow drift with temperature does not inflate.
        steps += np.abs(v - previous) ** 2
        previous = v
    if count < FEWEST_FRAMES:
        raise InputError(f"measuring the noise needs {FEWEST_FRAMES} frames, and there are {count}")
    return Wall(total * usable / count, steps / (4 * (count - 1)), count)


def _shift(first: Complexes, v: Complexes, frequencies_hz: Sequence[float]) -> float:
    """The largest change of distance in any block of the image, less what noise explains."""
    turn = v * first.conj()
    total = _block_sums(turn)
    size = np.maximum(np.abs(total), np.finfo(np.float32).tiny)
    # The scatter at right angles to each block's sum.
    along = (_block_sums(turn**2) * (total.conj() / size) ** 2).real
    scatter = np.sqrt(np.maximum(_block_sums(np.abs(turn) ** 2) - along, 0) / 2) / size
    # A block of noise alone has any angle at all, so the allowance grows without bound.
    excess = np.abs(np.angle(total)) - _MOTION_SIGMAS * scatter * (1 + 100 * scatter**2)
    return float((excess.max(axis=(1, 2)) / wavenumbers(frequencies_hz)).max())


def _block_sums(planes: Array) -> Array:
    for axis in (1, 2):
        length = planes.shape[axis]
        planes = np.add.reduceat(planes, np.arange(0, length, max(length // _BLOCKS, 6)), axis)
    return planes


def estimate_noise(amplitude: Floats, variance: Floats) -> tuple[Floats, float]:
    """σ for each frequency and the one `shot` in variance = σ² + shot · amplitude."""
    order = np.argsort(amplitude, axis=1)
    level, spread = (
        np.transpose([_typical(part) for part in np.array_split(ranked, _BRIGHTNESS_BINS, axis=1)])
        for ranked in (np.take_along_axis(values, order, 1) for values in (amplitude, variance))
    )
    if (level[:, -1] < _LEAST_BRIGHTNESS_RATIO * level[:, 0]).any():
        return np.sqrt(spread.mean(1)), 0.0
    weight = spread**-2 / (spread**-2).sum(1, keepdims=True)
    mean_level, mean_spread = (weight * level).sum(1), (weight * spread).sum(1)
    lever = level - mean_level[:, None]
    slope = (lever / spread).sum() / ((lever / spread) ** 2).sum()
    # A bright wall says little about the dark, and too low a σ there would make phantoms.
    steepest = ((mean_spread - _LEAST_DARK_SHARE * spread[:, 0]) / mean_level).min()
    shot = max(min(slope, steepest), 0.0)
    return np.sqrt(mean_spread - shot * mean_level), float(shot)


def _typical(values: Floats) -> Floats:
    """Each row's mean without flickering pixels. A median would be too low for variances."""
    return np.asarray(np.minimum(values, 10 * np.median(values, axis=1, keepdims=True)).mean(1))


def estimate_p0_error(mean: Complexes, tables: Array) -> float:
    """By how much a Kinect's P0 scale was too large: its rows then zigzag in phase."""
    above, middle, below = mean[:, :-2], mean[:, 1:-1], mean[:, 2:]
    bend = np.angle(above * below * middle.conj() ** 2)
    lever = np.pi * np.diff(tables.astype(float), 2, axis=1)
    weight = np.minimum(np.abs(above), np.abs(below)) * np.abs(middle) * (np.abs(bend) < 1)
    # Tables whose rows do not alternate leave the scale unseen, and so unchanged.
    weight *= np.abs(lever) > np.pi * 2**14
    leverage = (weight * lever**2).sum()
    return float((weight * lever * bend).sum() / leverage) if leverage else 0.0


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
        for capture in itertools.islice(captures, MOST_FRAMES):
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
