"""One run of the shim: choose a sensor, start it, and read frames until it falls silent."""

import contextlib
import errno
import fcntl
import logging
import socket
import struct
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import IO, NamedTuple, cast

from sra_ros.sensors.kinect2 import usb
from sra_ros.sensors.kinect2.color import COLOR_VALUES, color_camera_from_device
from sra_ros.sensors.kinect2.compiler import DriverError
from sra_ros.sensors.kinect2.facts import FIELDS, camera_from_device
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.errors import InputError

log = logging.getLogger(__name__)

_HEADER = struct.Struct("=6Q")
_PIPE_BYTES = 1 << 20
_STOP_LIMIT_S = 2.0
_COMPLAINTS_KEPT = 16


class Kind(IntEnum):
    """The records of shim.cpp."""

    LOG = 1
    SERIALS = 2
    INTRINSICS = 3
    COLOR_VALUES = 4
    P0_TABLES = 5
    PACKET = 6
    JPEG = 7


class ShimRecord(NamedTuple):
    kind: int
    payload: bytes
    arrival_ns: int
    """When libfreenect2 released the frame, on the monotonic clock."""
    ticks: int
    sequence: int
    replaced: int
    """How many of its kind the shim has dropped so far, because they were not read in time."""


@dataclass(frozen=True)
class Device:
    serial: str
    camera: Camera
    p0_tables: bytes
    color: Camera | None = None
    troubles: tuple[str, ...] = ()
    """What went wrong in a start that succeeded all the same."""


class Connection(contextlib.AbstractContextManager["Connection"]):
    def __init__(self, command: Sequence[str], color: bool = False) -> None:
        # In its own session, so that Ctrl-C reaches only us and the sensor is stopped in order.
        self._process = subprocess.Popen(
            [*command, "color"] if color else command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._color = color
        self._input = cast(IO[bytes], self._process.stdin)
        self._output = cast(IO[bytes], self._process.stdout)
        self._complaints: list[str] = []
        self._lacks_memory = False
        self._lock = socket.socket(socket.AF_UNIX)
        with contextlib.suppress(AttributeError, OSError):
            fcntl.fcntl(self._output, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def __exit__(self, *_: object) -> None:
        self.interrupt()
        self._output.close()
        with self._lock:
            try:
                self._process.wait(_STOP_LIMIT_S)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()

    def interrupt(self) -> None:
        """Ask the shim to stop the sensor and end. Safe in any thread."""
        with contextlib.suppress(OSError):
            self._input.close()

    def start(self, wanted: str | float) -> Device:
        """Start the sensor with that serial number or, if it is empty, the only one."""
        serial = self._choose(wanted, self._expect(Kind.SERIALS).decode().split())
        self._reserve(serial)
        self._complaints.clear()  # they were about other sensors
        with contextlib.suppress(OSError, ValueError):  # an early end is explained below
            self._input.write(f"{serial}\n".encode())
            self._input.flush()
        lens = struct.unpack(f"={len(FIELDS)}f", self._expect(Kind.INTRINSICS))
        color_values = struct.unpack(f"={COLOR_VALUES}f", self._expect(Kind.COLOR_VALUES))
        tables = self._expect(Kind.P0_TABLES)
        camera, color = camera_from_device(dict(zip(FIELDS, lens, strict=True))), None
        # libfreenect2 starts if the kernel takes even one of its transfers.
        self._lacks_memory = usb.lacks_memory(self._complaints)
        troubles = [usb.more_memory()] if self._lacks_memory else []
        try:
            color = color_camera_from_device(color_values, camera) if self._color else None
        except InputError as error:
            troubles.append(f"{error}, so colour cannot be aligned")
        self._complaints.clear()
        return Device(serial, camera, tables, color, tuple(troubles))

    def frames(self) -> Iterator[ShimRecord]:
        """Packets and JPEGs. Ends with a DriverError that says why."""
        heard = False
        while record := self._read():
            heard |= record.kind == Kind.PACKET
            yield record
        if self._lacks_memory and not heard:
            raise DriverError(usb.more_memory())
        raise self._failure("the Kinect v2 sends no frames; check its cable and its power supply")

    def _choose(self, wanted: str | float, serials: list[str]) -> str:
        matches = [serial for serial in serials if is_wanted(serial, wanted)]
        if len(matches) == 1:
            return matches[0]
        if not serials:
            raise self._failure(usb.NO_SENSOR)
        found = ", ".join(serials)
        if matches:
            raise DriverError(f"several Kinects are connected; set serial to one of {found}")
        raise self._failure(f"no Kinect v2 has the serial number {wanted}; found {found}")

    def _reserve(self, serial: str) -> None:
        """Opening resets a sensor, which would take it from whoever is using it."""
        try:
            # A name outside the file system: every user sees it, and no crash leaves it behind.
            self._lock.bind(f"\0sra_ros/kinect2/{serial}")
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise DriverError(f"another sra driver is using the Kinect v2 {serial}") from None
        if any(kinect.in_use and kinect.serial == serial for kinect in usb.list_kinects()):
            raise DriverError(usb.IN_USE)

    def _expect(self, kind: Kind) -> bytes:
        record = self._read()
        if record and record.kind == kind:
            return record.payload
        if usb.lacks_memory(self._complaints):
            raise DriverError(usb.more_memory())
        raise self._failure("the Kinect v2 did not start")

    def _read(self) -> ShimRecord | None:
        while len(header := self._output.read(_HEADER.size)) == _HEADER.size:
            kind, size, *timing = _HEADER.unpack(header)
            payload = self._output.read(size)
            if kind != Kind.LOG:
                return ShimRecord(kind, payload, *timing) if len(payload) == size else None
            complaint = payload.decode(errors="replace")
            log.debug("libfreenect2: %s", complaint)
            if complaint not in self._complaints and len(self._complaints) < _COMPLAINTS_KEPT:
                self._complaints.append(complaint)
        return None

    def _failure(self, symptom: str) -> DriverError:
        return DriverError(usb.explain(symptom, self._complaints))


def is_wanted(serial: str, wanted: str | float) -> bool:
    """An unquoted serial number reaches a node as a number, and as octal if it starts with 0."""
    readings: list[str | float] = ["", serial]
    for base in (10, 8) if serial.startswith("0") else (10,):
        with contextlib.suppress(ValueError):
            readings.append(int(serial, base))
    return wanted in readings
