"""Reading the Kinect v2 files of one recording, and the tables that they share only once."""

import functools
import logging
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from sra_ros.recordings.kinds import KINECT_FILE_BYTES
from sra_ros.recordings.raw_files import kinect_files
from sra_ros.recordings.raw_files.stored_arrays import NotFrames
from sra_ros.recordings.source import Source
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.facts import FRAME_ID, HEIGHT, PACKET_BYTES, WIDTH
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)

Tables = TypeVar("Tables")


class MissingTables(InputError):
    """No frame of the recording can be read, so there is no use in going on."""


def check_size(path: Path) -> None:
    if (size := path.stat().st_size) not in KINECT_FILE_BYTES:
        raise NotFrames(
            "{} has {:,} bytes, but a Kinect v2 packet has {:,} and its nine planes of int32 "
            "have {:,}".format(path, size, *KINECT_FILE_BYTES)
        )


class KinectReader:
    def __init__(self, source: Source, p0_path: Path | None, camera: Camera | None) -> None:
        self._p0_path = p0_path
        self._given = source.given_camera(WIDTH, HEIGHT) if source.intrinsics else None
        self._camera = self._given or camera
        self._read_p0_response = functools.cache(kinect_files.read_p0_response)
        self._read_flat_gains = functools.cache(kinect_files.read_flat_gains)

    def read(self, path: Path) -> Capture:
        check_size(path)
        data = path.read_bytes()
        if len(data) == PACKET_BYTES:
            return self._packet(path, RawFrame.from_packet(data))
        samples = np.frombuffer(data, "<i4")
        if not kinect_files.is_flat(samples):
            return self._packet(path, kinect_files.fork_frame(samples))
        gains = self._tables(path, kinect_files.find_flat_tables, self._read_flat_gains)
        frame = kinect_files.flat_frame(samples, gains)
        return Capture(0, FRAME_ID, frame, self._given or kinect_files.FLAT_CAMERA)

    def _packet(self, path: Path, frame: RawFrame) -> Capture:
        tables = self._tables(path, kinect_files.find_p0_tables, self._read_p0_response)
        if self._camera is None:
            _log.info("%s comes without intrinsics; using those of a typical Kinect v2", path)
            self._camera = KINECT2_CAMERA
        return Capture(0, FRAME_ID, frame, self._camera, tables)

    def _tables(
        self, path: Path, find: Callable[[Path], Path], read: Callable[[Path], Tables]
    ) -> Tables:
        try:
            return read(self._p0_path or find(path))
        except InputError as error:
            raise MissingTables(str(error)) from None
