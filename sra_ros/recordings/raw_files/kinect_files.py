"""Kinect v2 dumps: frames without a header, their P0 tables, and libfreenect2-metal's lists."""

import functools
import json
import logging
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from sra_ros.recordings.bags.timeline import p0_tables_in
from sra_ros.recordings.kinds import KINECT_FILE_BYTES, is_bag
from sra_ros.recordings.source import Source
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.facts import (
    FRAME_ID,
    HEIGHT,
    PACKET_BYTES,
    STEPS,
    WIDTH,
    camera_from_device,
)
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera
from sra_ros.support.arrays import Array, Complexes
from sra_ros.support.errors import InputError, read_bounded

_log = logging.getLogger(__name__)

_BARE_TABLES_BYTES = 3 * HEIGHT * WIDTH * 2
_MOST_P0_BYTES = 64 * _BARE_TABLES_BYTES
P0_NAMES = ("p0.bin", "p0tables.dat", "calibration/p0.bin")

_FLAT_FOCAL_LENGTH = (WIDTH - 1) / 2 / math.tan(math.radians(70 / 2))
_FLAT_CAMERA = Camera(
    WIDTH, HEIGHT, _FLAT_FOCAL_LENGTH, _FLAT_FOCAL_LENGTH, (WIDTH - 1) / 2, (HEIGHT - 1) / 2
)
_FLAT_CLIP = 3500
_FLAT_TABLES = tuple(f"trig_table{k}" for k in range(3))
_FLAT_TABLE_BYTES = HEIGHT * WIDTH * 6 * 4
MANIFEST, JOURNAL = "manifest.json", "frames.ndjson"
_MAX_MANIFEST_BYTES = 1 << 20
_MAX_LINE_BYTES = 4096
_MALFORMED = (ValueError, TypeError, LookupError, OverflowError, RecursionError)


class MissingTables(InputError):
    """No frame of the recording can be read, so there is no use in going on."""


class KinectReader:
    """Reads the files of one recording, and the tables that they share only once."""

    def __init__(self, source: Source, p0_path: Path | None, camera: Camera | None) -> None:
        self._p0_path = p0_path
        self._given = source.given_camera(WIDTH, HEIGHT) if source.intrinsics else None
        self._camera = self._given or camera
        self._read_p0_response = functools.cache(read_p0_response)
        self._read_flat_gains = functools.cache(_read_flat_gains)

    def read(self, path: Path) -> Capture:
        data = read_bounded(path, max(KINECT_FILE_BYTES))
        if len(data) not in KINECT_FILE_BYTES:
            raise InputError(
                "{} has {:,} bytes, but a Kinect v2 packet has {:,} and its nine planes of int32 "
                "have {:,}".format(path, len(data), *KINECT_FILE_BYTES)
            )
        samples, is_packet = np.frombuffer(data, "<i4"), len(data) == PACKET_BYTES
        try:
            if not is_packet and _is_flat(samples):
                gains = self._read_flat_gains(self._p0_path or _find_flat_tables(path))
                return Capture(
                    0, FRAME_ID, _flat_frame(samples, gains), self._given or _FLAT_CAMERA
                )
            tables = self._read_p0_response(self._p0_path or _find_p0_tables(path))
        except InputError as error:
            raise MissingTables(str(error)) from None
        if self._camera is None:
            _log.info("%s comes without intrinsics; using those of a typical Kinect v2", path)
            self._camera = KINECT2_CAMERA
        # libfreenect2 holds the samples that it has unpacked upside down.
        packet = data if is_packet else kinect2.pack_samples(samples.reshape(9, -1, WIDTH)[:, ::-1])
        return Capture(0, FRAME_ID, RawFrame.from_packet(packet), self._camera, tables)


def _find_p0_tables(frame_path: Path) -> Path:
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


def _is_flat(samples: Array) -> bool:
    """Whether int32 samples are FLAT's (424, 512, 9) and not a fork's (9, 424, 512)."""
    if not samples.reshape(-1, WIDTH)[:, :: WIDTH - 1].any():
        return False  # libfreenect2 leaves its outer columns empty
    # The nearest like sample is the next one in a plane, and the ninth among channels.
    values = samples.astype(np.float32)
    next_one, ninth = (np.abs(values[lag:] - values[:-lag]).mean() for lag in (1, 9))
    return bool(next_one > 1.2 * ninth)


def _find_flat_tables(frame_path: Path) -> Path:
    """FLAT keeps params/kinect beside the folder that holds kinect/full and its like."""
    folders = list(frame_path.absolute().parents)[:4]
    names = (_FLAT_TABLES[0], f"params/kinect/{_FLAT_TABLES[0]}")
    if found := _first_file(folder / name for folder in folders for name in names):
        return found.parent
    raise InputError(
        f"{frame_path} is a frame of the FLAT data set, whose phases mean nothing without "
        "trig_table0 to 2. Unpack FLAT's params.zip, and name params/kinect with --p0-tables"
    )


def _read_flat_gains(folder: Path) -> Complexes:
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


def _flat_frame(samples: Array, gains: Complexes) -> RawFrame:
    """Not turned or mirrored, so that its pixels match the data set's true depth."""
    steps = samples.reshape(HEIGHT, WIDTH, -1, STEPS)
    v = np.fft.rfft(steps)[..., 1].transpose(2, 0, 1) * (2 / STEPS) * gains
    saturated = np.isin(np.abs(steps), (_FLAT_CLIP, kinect2.SATURATED_SAMPLE))
    v[saturated.transpose(2, 0, 1, 3).any(-1)] = np.inf
    return RawFrame.from_complex(v)


def _first_file(paths: Iterable[Path]) -> Path | None:
    return next(filter(Path.is_file, paths), None)


def read_manifest(folder: Path) -> tuple[Camera | None, Path]:
    """The sensor's lens, if the recording was closed, and the file of its P0 tables."""
    path = folder / MANIFEST
    if not path.exists():
        _log.warning("%s has no %s: the recording was interrupted", folder, MANIFEST)
        return None, folder / "calibration/p0.bin"
    text = read_bounded(path, _MAX_MANIFEST_BYTES)
    try:
        manifest = json.loads(text)
        if manifest["version"] not in (1, 2):
            raise InputError(f"its version is {manifest['version']!r:.40}, not 1 or 2")
        calibration = manifest["calibration"]
        return camera_from_device(calibration["ir"]), _inside(folder, calibration["p0"])
    except KeyError as error:
        raise InputError(f"cannot use {path}: it lacks {error}") from None
    except _MALFORMED as error:
        raise InputError(f"cannot use {path}: {error}") from None


def read_journal(folder: Path) -> Iterator[tuple[Path, int]]:
    """Each depth packet's file and device time, in the order of recording."""
    path = folder / JOURNAL
    with path.open("rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE_BYTES), b""), 1):
            try:
                entry = json.loads(line) if line.strip() else None
                if entry is not None and _is_depth(entry):
                    yield _inside(folder, entry["path"]), int(entry["device_timestamp"])
            except _MALFORMED as error:
                if line.endswith(b"\n") or file.read(1):
                    raise InputError(f"{path}, line {number} is damaged: {error}") from None
                _log.warning("%s ends in the middle of line %d; that frame is lost", path, number)


def _is_depth(entry: Any) -> bool:
    return entry["stream"] == "depth" or str(entry.get("path")).endswith(".depth")


def _inside(folder: Path, name: Any) -> Path:
    relative = PurePosixPath(name)
    if relative.is_absolute() or ".." in relative.parts or b"\0" in os.fsencode(name):
        raise InputError(f"the path {name!r:.80} leads out of the recording")
    return folder / relative
