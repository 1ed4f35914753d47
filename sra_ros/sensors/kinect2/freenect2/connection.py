"""One run of the shim: choose a sensor, start it, and read packets until it falls silent."""

import contextlib
import fcntl
import logging
import struct
import subprocess
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import IO, cast

from sra_ros.sensors.camera import Camera
from sra_ros.sensors.kinect2.freenect2.compiler import DriverError
from sra_ros.sensors.kinect2.intrinsics import FIELDS, camera_from_device

log = logging.getLogger(__name__)

HEADER = struct.Struct("=III")
INTRINSICS = struct.Struct(f"={len(FIELDS)}f")
_PIPE_BYTES = 1 << 20
_STOP_LIMIT_S = 2.0

# What libfreenect2 logs, and what its user should do about it.
_ADVICE = {
    "LIBUSB_ERROR_ACCESS": (
        "no permission to open the Kinect v2. Copy libfreenect2's "
        "platform/linux/udev/90-kinect2.rules to /etc/udev/rules.d/ and plug the sensor in again"
    ),
    "LIBUSB_ERROR_BUSY": "another program is using the Kinect v2; stop it",
    "max iso packet size": "the Kinect v2 is on a USB 2 port; it needs USB 3",
    "LIBUSB_ERROR_NO_MEM": (
        "the kernel has too little memory for USB transfers; "
        "raise /sys/module/usbcore/parameters/usbfs_memory_mb to 64"
    ),
    "failed to create usb context": (
        "no Kinect v2 found, because USB is not available here. "
        "In a container, pass /dev/bus/usb through"
    ),
}


class Kind(IntEnum):
    """The records of shim.cpp."""

    LOG = 1
    SERIALS = 2
    INTRINSICS = 3
    P0_TABLES = 4
    PACKET = 5


@dataclass(frozen=True)
class Sensor:
    serial: str
    camera: Camera
    p0_tables: bytes


class Connection(contextlib.AbstractContextManager["Connection"]):
    def __init__(self, command: Sequence[str]) -> None:
        # In its own session, so that Ctrl-C reaches only us and the sensor is stopped in order.
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        self._input = cast(IO[bytes], self._process.stdin)
        self._output = cast(IO[bytes], self._process.stdout)
        self._complaints: deque[str] = deque(maxlen=8)
        with contextlib.suppress(AttributeError, OSError):
            fcntl.fcntl(self._output, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def __exit__(self, *_: object) -> None:
        self.interrupt()
        self._output.close()
        try:
            self._process.wait(_STOP_LIMIT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def interrupt(self) -> None:
        """Ask the shim to stop the sensor and end. Safe in any thread."""
        with contextlib.suppress(OSError):
            self._input.close()

    def start(self, wanted: str | float) -> Sensor:
        """Start the sensor with that serial number or, if it is empty, the only one."""
        serial = self._choose(wanted, self._expect(Kind.SERIALS).decode().split())
        with contextlib.suppress(OSError, ValueError):  # an early end is explained below
            self._input.write(f"{serial}\n".encode())
            self._input.flush()
        reported = dict(zip(FIELDS, INTRINSICS.unpack(self._expect(Kind.INTRINSICS)), strict=True))
        return Sensor(serial, camera_from_device(reported), self._expect(Kind.P0_TABLES))

    def packets(self) -> Iterator[tuple[int, bytes]]:
        """Each packet after its device time. Ends with a DriverError that says why."""
        while record := self._read(Kind.PACKET):
            yield record
        raise self._failure("the Kinect v2 sends no frames; check its cable and its power supply")

    def _choose(self, wanted: str | float, serials: list[str]) -> str:
        matches = [serial for serial in serials if wanted == "" or wanted in _readings(serial)]
        if len(matches) == 1:
            return matches[0]
        if not serials:
            raise self._failure("no Kinect v2 found. Connect it to a USB 3 port and to its power")
        found = ", ".join(serials)
        if matches:
            raise DriverError(f"several Kinects are connected; set serial to one of {found}")
        raise self._failure(f"no Kinect v2 has the serial number {wanted}; found {found}")

    def _expect(self, kind: Kind) -> bytes:
        record = self._read(kind)
        if record is None:
            raise self._failure("the Kinect v2 did not start")
        return record[1]

    def _read(self, wanted: Kind) -> tuple[int, bytes] | None:
        while len(header := self._output.read(HEADER.size)) == HEADER.size:
            kind, ticks, size = HEADER.unpack(header)
            payload = self._output.read(size)
            if kind == wanted and len(payload) == size:
                return ticks, payload
            if kind == Kind.LOG:
                self._complaints.append(payload.decode(errors="replace"))
                log.debug("libfreenect2: %s", self._complaints[-1])
        return None

    def _failure(self, symptom: str) -> DriverError:
        for sign, advice in _ADVICE.items():
            if any(sign in complaint for complaint in self._complaints):
                return DriverError(advice)
        detail = f" (libfreenect2: {self._complaints[-1]})" if self._complaints else ""
        return DriverError(symptom + detail)


def _readings(serial: str) -> list[str | float]:
    """An unquoted serial number reaches a node as a number, and as octal if it starts with 0."""
    readings: list[str | float] = [serial]
    for base in (10, 8) if serial.startswith("0") else (10,):
        with contextlib.suppress(ValueError):
            readings.append(int(serial, base))
    return readings
