"""Raw frames from files that are not bags: one file, or a folder of them."""

import functools
import logging
import os
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from sra_ros.recordings.kinds import (
    METAL_DEPTH_FOLDER,
    is_metal_recording,
    is_raw_file,
    visible_files,
)
from sra_ros.recordings.kinds import is_raw_input as is_raw_input
from sra_ros.recordings.raw_files import kinect_files, metal_recording
from sra_ros.recordings.raw_files.numpy_files import read_numpy
from sra_ros.sensors.camera import KINECT2_CAMERA, Camera
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.clock import elapsed_ns
from sra_ros.sensors.kinect2.facts import PACKET_BYTES
from sra_ros.sensors.kinect2.intrinsics import FRAME_ID
from sra_ros.support.errors import InputError

log = logging.getLogger(__name__)

AnyPath: TypeAlias = "str | os.PathLike[str]"

# Files have no time of day. Zero would mean "the latest" to tf2, so they start at one second.
_FIRST_STAMP_NS = 10**9
_PERIOD_NS = 10**9 // 30
_LONGEST_GAP_NS = 3600 * 10**9
_NUMPY_SUFFIXES = (".npy", ".npz")
_TIMED_NAME = re.compile(r".*_(\d{1,10})_\d+\.depth", re.ASCII)


def read_raw(path: AnyPath, p0_path: "AnyPath | None" = None) -> Iterator[Capture]:
    """`p0_path` names a Kinect's P0 tables, or FLAT's params/kinect, if they are not nearby."""
    try:
        yield from _read_any(Path(path), Path(p0_path) if p0_path else None)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from None


def _read_any(path: Path, p0_path: Path | None) -> Iterator[Capture]:
    camera, files = None, None
    if is_metal_recording(path):
        camera, own_tables = metal_recording.read_manifest(path)
        p0_path = p0_path or own_tables
        if (path / metal_recording.JOURNAL).is_file():
            files = metal_recording.read_journal(path)
        path /= METAL_DEPTH_FOLDER
    reader = _Reader(p0_path, camera)
    if not (yield from _stamped(files or _list_files(path), reader.read)):
        raise InputError(f"{path} holds no raw frames (.depth, .ir, .npy, .npz or FLAT files)")


def _list_files(path: Path) -> Iterator[tuple[Path, int | None]]:
    """In the order that a person would give them, each with the device time in its name."""
    path.stat()  # a missing path is named as such
    files = filter(is_raw_file, visible_files(path)) if path.is_dir() else [path]
    for file in files:
        timed = _TIMED_NAME.fullmatch(file.name)
        yield file, int(timed[1]) if timed else None


def _stamped(
    files: Iterable[tuple[Path, int | None]], read: Callable[[Path], Iterator[Capture]]
) -> Generator[Capture, None, int]:
    """Device time where it is known and runs forwards, else 30 Hz. Returns the frame count."""
    count, stamp_ns, last_ticks = 0, _FIRST_STAMP_NS, None
    for file, ticks in files:
        gap_ns = 0 if ticks is None or last_ticks is None else elapsed_ns(last_ticks, ticks)
        last_ticks = ticks
        for capture in read(file):
            if count:
                stamp_ns += gap_ns if 0 < gap_ns < _LONGEST_GAP_NS else _PERIOD_NS
            count += 1
            yield replace(capture, stamp_ns=stamp_ns)
    return count


class _Reader:
    """Reads the files of one recording, and the tables that they share only once."""

    def __init__(self, p0_path: Path | None, camera: Camera | None) -> None:
        self._p0_path = p0_path
        self._camera = camera
        self._read_p0_response = functools.cache(kinect_files.read_p0_response)
        self._read_flat_gains = functools.cache(kinect_files.read_flat_gains)

    def read(self, path: Path) -> Iterator[Capture]:
        if path.suffix.lower() in _NUMPY_SUFFIXES:
            for frame, camera in read_numpy(path):
                yield Capture(0, FRAME_ID, frame, camera)
        else:
            yield self._headerless(path)

    def _headerless(self, path: Path) -> Capture:
        size = path.stat().st_size
        if size not in (PACKET_BYTES, kinect_files.SAMPLES_BYTES):
            raise InputError(
                f"{path} has {size:,} bytes, but a Kinect v2 packet has {PACKET_BYTES:,} and "
                f"its nine planes of int32 have {kinect_files.SAMPLES_BYTES:,}"
            )
        if size == PACKET_BYTES:
            return self._packet(path, RawFrame.from_packet(path.read_bytes()))
        samples = np.frombuffer(path.read_bytes(), "<i4")
        if not kinect_files.is_flat(samples):
            return self._packet(path, kinect_files.fork_frame(samples))
        gains = self._read_flat_gains(self._p0_path or kinect_files.find_flat_tables(path))
        frame = kinect_files.flat_frame(samples, gains)
        return Capture(0, FRAME_ID, frame, kinect_files.FLAT_CAMERA)

    def _packet(self, path: Path, frame: RawFrame) -> Capture:
        tables = self._read_p0_response(self._p0_path or kinect_files.find_p0_tables(path))
        if self._camera is None:
            log.info("%s comes without intrinsics; using those of a typical Kinect v2", path)
            self._camera = KINECT2_CAMERA
        return Capture(0, FRAME_ID, frame, self._camera, tables)
