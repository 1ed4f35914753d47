"""libfreenect2's own CPU decoder, in a process of its own, for `sra bench` to compare with."""

import contextlib
import struct
import subprocess
from pathlib import Path

import numpy as np

from sra_ros.sensors.kinect2.compiler import DriverError, build_shim, find_library
from sra_ros.sensors.kinect2.facts import HEIGHT, WIDTH
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Floats

_ANSWER = np.dtype([("seconds", "f8"), ("millimetres", "f4", (HEIGHT, WIDTH))])


class CpuDecoder(contextlib.AbstractContextManager["CpuDecoder"]):
    def __init__(self, camera: Camera, p0_tables: bytes, filters: bool = False) -> None:
        find_library()
        try:
            program = build_shim(Path(__file__).with_suffix(".cpp"))
        except DriverError as error:
            need = "timing libfreenect2 needs its release 0.2.1 or later, and a C++ compiler"
            raise DriverError(f"{need}: {error}") from None
        command = [str(program), *["filters"] * filters]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        k1, k2, p1, p2, k3 = camera.distortion
        centre = WIDTH - 0.5 - camera.cx, camera.cy + 0.5  # of the mirrored image
        self._send(struct.pack("9f", camera.fx, camera.fy, *centre, k1, k2, k3, p1, -p2))
        self._send(p0_tables)

    def decode(self, packet: bytes) -> tuple[float, Floats]:
        """Its processor time in seconds, and Z in metres: not mirrored, and 0 for none."""
        self._send(packet)
        assert self._process.stdout
        data = self._process.stdout.read(_ANSWER.itemsize)
        if len(data) < _ANSWER.itemsize:
            raise DriverError(f"libfreenect2's decoder ended with status {self._process.wait()}")
        (answer,) = np.frombuffer(data, _ANSWER)
        return float(answer["seconds"]), answer["millimetres"][:, ::-1] / 1000

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def _send(self, data: bytes) -> None:
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):  # the missing answer is reported
            self._process.stdin.write(struct.pack("Q", len(data)) + data)
            self._process.stdin.flush()
