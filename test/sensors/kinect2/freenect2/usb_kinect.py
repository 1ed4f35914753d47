"""A simulated Kinect on USB, for the real shim and the real libfreenect2; see usb_kinect.cpp."""

import functools
import shlex
import struct
import subprocess
import uuid
import zlib
from pathlib import Path

import numpy as np
import pytest
from sensors.kinect2.factory import COLOR_VALUES, DEPTH_LENS

from sra_ros.sensors.kinect2.compiler import DriverError, find_library
from sra_ros.sensors.kinect2.facts import PACKET_BYTES
from sra_ros.sim.camera import make_p0_response

USED_BYTES = PACKET_BYTES * 9 // 10
PACKET = np.random.default_rng(0).bytes(PACKET_BYTES)
JPEG = b"\xff\xd8" + np.random.default_rng(1).bytes(200_001) + b"\xff\xd9"
TABLES = make_p0_response()


@functools.cache
def _why_not():
    try:
        find_library()
    except DriverError:
        return "libfreenect2 is not installed"
    probe = "#include <libusb-1.0/libusb.h>\n"
    failed = subprocess.run("c++ -E -x c -", shell=True, input=probe.encode(), capture_output=True)
    return "there is no C++ compiler with libusb's header" if failed.returncode else ""


def exposure_ns(packet):
    """When the simulated sensor really took this packet, by the system's clock."""
    return struct.unpack_from("=q", packet, USED_BYTES)[0]


class UsbKinect:
    """Only one frame in `whole_every` arrives whole, and one in `color_every` has colour."""

    def __init__(self, folder):
        if _why_not():
            pytest.skip(_why_not())
        self.folder = folder
        self.serial = f"{uuid.uuid4().int % 10**11 + 5 * 10**11}"  # drivers lock it, on the machine
        source = Path(__file__).with_suffix(".cpp")
        # The checksum makes a changed source miss the cache.
        revision = zlib.crc32(source.read_bytes() + source.with_suffix(".hpp").read_bytes())
        flags = shlex.join([str(source), "-O0", f"-DREVISION={revision}"])
        self.env = {"USB_KINECT": str(folder), "CXXFLAGS": flags}
        fx, fy, cx, cy, k1, k2, k3, p1, p2 = DEPTH_LENS
        depth_page = struct.pack("<10f52x", fx, fy, 0, cx, cy, k1, k2, p1, p2, k3)
        self.set(serial=self.serial, packet=PACKET, jpeg=JPEG, page2=TABLES, page3=depth_page)
        self.set(page4=self.color_page(COLOR_VALUES), events="")
        self.set(whole_every=1, color_every=1, usbfs_kb=16 * 1024)

    @staticmethod
    def color_page(values):
        return struct.pack("<B25f12880x", 1, *values[1:])

    def set(self, **files):
        for name, value in files.items():
            content = value if isinstance(value, bytes) else str(value).encode()
            (self.folder / "next").write_bytes(content)
            (self.folder / "next").replace(self.folder / name)

    @property
    def events(self):
        return (self.folder / "events").read_text().split()
