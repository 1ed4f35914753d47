import itertools
import json
import sys

import numpy as np
import pytest
from sensors.kinect2.freenect2 import scripted_shim
from sensors.kinect2.freenect2.replay import prepare_replay, require_library

from sra_ros.sensors.camera import Camera
from sra_ros.sensors.kinect2.facts import PACKET_BYTES
from sra_ros.sensors.kinect2.freenect2.compiler import DriverError, build_shim
from sra_ros.sensors.kinect2.freenect2.connection import Connection
from sra_ros.sim.packets import make_p0_response

SERIALS = ["012345670123", "500123456742"]


@pytest.fixture
def start(tmp_path):
    def start(wanted, **script):
        (tmp_path / "script").write_text(json.dumps(script))
        with Connection([sys.executable, scripted_shim.__file__, tmp_path / "script"]) as shim:
            return shim.start(wanted)

    return start


@pytest.mark.parametrize(
    ("wanted", "index"),
    [(SERIALS[0], 0), (0o12345670123, 0), (12345670123.0, 0), (500123456742, 1)],
)
def test_a_serial_number_selects_however_ros_parsed_it(start, wanted, index):
    assert start(wanted, serials=SERIALS, tables=1).serial == SERIALS[index]


@pytest.mark.parametrize(
    ("wanted", "serials", "log", "message"),
    [
        ("", [], [], "no Kinect v2 found. Connect it to a USB 3 port"),
        ("", [], ["failed to open Kinect v2: @2:5 LIBUSB_ERROR_ACCESS"], "90-kinect2.rules"),
        ("", SERIALS, [], "set serial to one of 012345670123, 500123456742"),
        ("7", SERIALS, [], "has the serial number 7; found 012345670123"),
        ("", SERIALS[:1], ["failed to claim interface! LIBUSB_ERROR_BUSY"], "another program"),
        ("", SERIALS[:1], ["max iso packet size for endpoint 0x84 too small!"], "needs USB 3"),
        ("", SERIALS[:1], ["something new"], r"did not start \(libfreenect2: something new\)"),
    ],
)
def test_a_failure_says_what_to_do(start, wanted, serials, log, message):
    with pytest.raises(DriverError, match=message):
        start(wanted, serials=serials, log=log)


def test_a_shim_that_hangs_is_ended():
    with Connection([sys.executable, "-c", "import time; time.sleep(600)"]) as connection:
        pass
    assert connection._process.poll() is not None


def test_the_real_shim_reports_an_absent_sensor():
    require_library()
    with Connection([build_shim()]) as shim, pytest.raises(DriverError) as failure:
        shim.start("no such serial")
    assert "Kinect v2" in str(failure.value)
    assert "Freenect2Impl] found" not in str(failure.value)


def test_the_real_shim_streams_a_replay_until_it_falls_silent(tmp_path, monkeypatch):
    packet, tables = np.random.default_rng(0).bytes(PACKET_BYTES), make_p0_response()
    for name, value in prepare_replay(tmp_path, packet, tables, count=8).items():
        monkeypatch.setenv(name, value)
    received = []
    with Connection([build_shim()]) as shim:
        sensor = shim.start("")
        with pytest.raises(DriverError, match="sends no frames"):
            for ticks, data in shim.packets():
                received.append(ticks)
                assert data == packet
    assert sensor.p0_tables == tables
    lens = (0.125, -0.25, 0.5, -0.75, 0.0625)
    assert sensor.camera == Camera(512, 424, 360, 361, 251.5, 199.5, lens)
    assert all(earlier < later for earlier, later in itertools.pairwise(received))
    assert received[-1] == 1000 + 266 * 7
    assert (tmp_path / "closed").exists()
