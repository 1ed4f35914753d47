"""One Kinect v2 frame in a file without a header, and the P0 tables that belong to it."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from sra_ros.recordings.bags.timeline import p0_tables_in
from sra_ros.recordings.kinds import is_bag
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.facts import HEIGHT, STEPS, WIDTH, pack_samples
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array, Complexes
from sra_ros.support.errors import InputError

_BARE_TABLES_BYTES = 3 * HEIGHT * WIDTH * 2
_MOST_P0_BYTES = 64 * _BARE_TABLES_BYTES
P0_NAMES = ("p0.bin", "p0tables.dat", "calibration/p0.bin")

_FLAT_FOCAL_LENGTH = (WIDTH - 1) / 2 / math.tan(math.radians(70 / 2))
FLAT_CAMERA = Camera(
    WIDTH, HEIGHT, _FLAT_FOCAL_LENGTH, _FLAT_FOCAL_LENGTH, (WIDTH - 1) / 2, (HEIGHT - 1) / 2
)
_FLAT_CLIP = 3500
_FLAT_TABLES = tuple(f"trig_table{k}" for k in range(3))
_FLAT_TABLE_BYTES = HEIGHT * WIDTH * 6 * 4


def read_bounded(path: Path, limit: int) -> bytes:
    if not path.is_file():
        raise InputError(f"{path} is not a file")
    if (size := path.stat().st_size) > limit:
        raise InputError(f"{path} has {size:,} bytes, more than the {limit:,} that it can have")
    return path.read_bytes()


def find_p0_tables(frame_path: Path) -> Path:
    """Beside the frame or, as the programs that write them do it, up to two folders above."""
    folders = list(frame_path.absolute().parents)[:3]
    if found := _first_file(folder / name for folder in folders for name in P0_NAMES):
        return found
    raise InputError(
        f"{frame_path} means nothing without the P0 tables of its recording. Name them with "
        "--p0-tables, or put them beside it as p0.bin or p0tables.dat"
    )


def read_p0_response(path: Path) -> bytes:
    """The device's response, from a bag, a copy of it, or bare tables stored upside down."""
    if is_bag(path):
        first, *later = p0_tables_in(path)
        if later:
            raise InputError(
                f"{path} holds {1 + len(later)} different P0 tables; name a part with one"
            )
        return first.value
    data = read_bounded(path, _MOST_P0_BYTES)
    if data and len(data) % _BARE_TABLES_BYTES == 0:
        # The program that writes these appends on every run.
        newest = np.frombuffer(data[-_BARE_TABLES_BYTES:], "<u2").reshape(3, HEIGHT, WIDTH)
        return kinect2.write_p0_tables(newest[:, ::-1])
    try:
        kinect2.read_p0_tables(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return data


def is_flat(samples: Array) -> bool:
    """Whether int32 samples are FLAT's (424, 512, 9) and not a fork's (9, 424, 512)."""
    if not samples.reshape(-1, WIDTH)[:, :: WIDTH - 1].any():
        return False  # libfreenect2 leaves its outer columns empty
    # The nearest like sample is the next one in a plane, and the ninth among channels.
    values = samples.astype(np.float32)
    next_one, ninth = (np.abs(values[lag:] - values[:-lag]).mean() for lag in (1, 9))
    return bool(next_one > 1.2 * ninth)


def fork_frame(samples: Array) -> RawFrame:
    """The packet that libfreenect2 unpacked to these samples, which it holds upside down."""
    return RawFrame.from_packet(pack_samples(samples.reshape(9, HEIGHT, WIDTH)[:, ::-1]))


def find_flat_tables(frame_path: Path) -> Path:
    """FLAT keeps params/kinect beside the folder that holds kinect/full and its like."""
    folders = list(frame_path.absolute().parents)[:4]
    names = (_FLAT_TABLES[0], f"params/kinect/{_FLAT_TABLES[0]}")
    if found := _first_file(folder / name for folder in folders for name in names):
        return found.parent
    raise InputError(
        f"{frame_path} is a frame of the FLAT data set, whose phases mean nothing without "
        "trig_table0 to 2. Unpack FLAT's params.zip, and name params/kinect with --p0-tables"
    )


def read_flat_gains(folder: Path) -> Complexes:
    """Each pixel's gain and P0 rotation, which also undoes the signs that FLAT gives its rows."""
    if folder.name in _FLAT_TABLES:
        folder = folder.parent
    rotations = []
    for name in _FLAT_TABLES:
        data = read_bounded(folder / name, _FLAT_TABLE_BYTES)
        if len(data) != _FLAT_TABLE_BYTES:
            raise InputError(f"{folder / name} has {len(data):,} bytes, not {_FLAT_TABLE_BYTES:,}")
        # Three cosines, then three sines; those of the first step are the rotation itself.
        table = np.frombuffer(data, "<f4").reshape(HEIGHT, WIDTH, 6)[..., ::STEPS]
        if not (np.abs(table) <= 1.001).all():
            raise InputError(f"{folder / name} does not hold cosines and sines")
        rotations.append(table[..., 0] + 1j * table[..., 1])
    return np.asarray(np.array(rotations) * np.reshape(kinect2.GAINS, (-1, 1, 1)))


def flat_frame(samples: Array, gains: Complexes) -> RawFrame:
    """Not turned or mirrored, so that its pixels match the data set's true depth."""
    steps = samples.reshape(HEIGHT, WIDTH, -1, STEPS)
    v = np.fft.rfft(steps)[..., 1].transpose(2, 0, 1) * (2 / STEPS) * gains
    saturated = np.isin(np.abs(steps), (_FLAT_CLIP, kinect2.SATURATED_SAMPLE))
    v[saturated.transpose(2, 0, 1, 3).any(-1)] = np.inf
    return RawFrame.from_complex(v)


def _first_file(paths: Iterable[Path]) -> Path | None:
    return next(filter(Path.is_file, paths), None)
