"""A recording for the real shim and the real libfreenect2 to play; see replayed_sensor.hpp."""

import shlex
import zlib
from pathlib import Path

import pytest

from sra_ros.sensors.kinect2.freenect2.compiler import DriverError, find_library


def require_library():
    try:
        find_library()
    except DriverError:
        pytest.skip("libfreenect2 is not installed")


def prepare_replay(folder, packet, p0_response, count):
    """Returns the environment in which the shim is built for, and plays, this recording."""
    require_library()
    (folder / "p0.bin").write_bytes(p0_response)
    (folder / "packet").write_bytes(packet)
    # The library takes the text before a path's first underscore for the device time.
    names = [f"{1000 + 266 * index}_ir_{index}.depth" for index in range(count)]
    for name in names:
        (folder / name).symlink_to("packet")
    (folder / "files").write_text("\n".join(names))
    header = Path(__file__).with_name("replayed_sensor.hpp")
    # The checksum makes a changed header miss the cache.
    flags = ["-include", str(header), f"-DREVISION={zlib.crc32(header.read_bytes())}"]
    return {"REPLAY": str(folder), "CXXFLAGS": shlex.join(flags)}
