"""What needs no libfreenect2. test_device_path.py has the rest."""

import json
import os
import sys

import pytest
from sensors.kinect2.freenect2 import scripted_shim
from sensors.kinect2.sysfs import plug_in

from sra_ros.sensors.kinect2 import connection, usb
from sra_ros.sensors.kinect2.compiler import DriverError
from sra_ros.sensors.kinect2.connection import Connection

# Drivers lock a serial number on the whole machine, where other tests may run.
SERIALS = [f"01{os.getpid():010o}", f"5{os.getpid():011}"]
CLAIM = "failed to claim interface with {}! LIBUSB_ERROR_BUSY"


@pytest.fixture
def shim(tmp_path, monkeypatch):
    monkeypatch.setattr(usb, "ROOT", tmp_path)

    def shim(color=False, **script):
        (tmp_path / "script").write_text(json.dumps({"serials": SERIALS[:1], **script}))
        return Connection(
            [sys.executable, "-S", scripted_shim.__file__, tmp_path / "script"], color
        )

    return shim


@pytest.mark.parametrize(
    ("wanted", "index"),
    [(SERIALS[0], 0), (int(SERIALS[0], 8), 0), (float(SERIALS[0]), 0), (int(SERIALS[1]), 1)],
    ids=["text", "octal", "float", "integer"],
)
def test_a_serial_number_selects_however_ros_parsed_it(shim, wanted, index):
    with shim(serials=SERIALS, tables=1) as started:
        assert started.start(wanted).serial == SERIALS[index]


@pytest.mark.parametrize(
    ("wanted", "count", "log", "message"),
    [
        ("", 0, [], "no Kinect v2 found. Connect it to a USB 3 port"),
        ("", 2, [], r"set serial to one of 01\d+, 5\d+"),
        ("7", 2, [], "has the serial number 7; found 01"),
        ("", 1, ["failed to open Kinect v2: @2:5 LIBUSB_ERROR_ACCESS"], "90-kinect2.rules"),
        ("", 1, [CLAIM.format("ControlAndRgbInterfaceId(=0)")], "another program"),
        ("", 1, [CLAIM.format("IrInterfaceId(=1)")], "needs USB 3"),
        ("", 1, ["max iso packet size for endpoint 0x84 too small!"], "needs USB 3"),
        ("", 1, ["failed to submit transfer: LIBUSB_ERROR_NO_MEM"], "64 .*usbfs_memory_mb"),
        ("", 1, ["new", *map(str, range(40))], r"did not start \(libfreenect2: new\)"),
    ],
)
def test_a_failure_says_what_to_do(shim, wanted, count, log, message):
    with (
        shim(serials=SERIALS[:count], log=log) as failing,
        pytest.raises(DriverError, match=message),
    ):
        failing.start(wanted)


def test_only_one_driver_at_a_time_gets_a_sensor(shim):
    with shim(tables=1) as first, shim(tables=1) as second:
        first.start("")
        with pytest.raises(DriverError, match="another sra driver is using"):
            second.start("")
    with shim(tables=1) as third:
        assert third.start("").serial == SERIALS[0]


def test_a_sensor_that_another_program_holds_is_not_opened(shim, tmp_path):
    plug_in(tmp_path, SERIALS[0], driver="usbfs")
    with shim(tables=1) as refused, pytest.raises(DriverError, match="another program"):
        refused.start("")
    with shim(serials=SERIALS, tables=1) as other:
        assert other.start(SERIALS[1]).serial == SERIALS[1]


def test_an_unusable_colour_calibration_does_not_cost_the_depth(shim):
    with shim(color=True, tables=1) as started:
        sensor = started.start("")
        assert next(started.frames()).payload[0] == 1
    assert sensor.color is None and "colour cannot be aligned" in sensor.troubles[0]


def test_a_shim_that_hangs_is_ended(monkeypatch):
    monkeypatch.setattr(connection, "_STOP_LIMIT_S", 0.05)
    with Connection([sys.executable, "-c", "import time; time.sleep(600)"]) as hanging:
        pass
    assert hanging._process.poll() is not None
