"""The real shim and the real libfreenect2, down to libusb, on a simulated sensor."""

import fcntl
import itertools
import time

import numpy as np
import pytest
from sensors.kinect2.factory import COLOR_VALUES, DEPTH_CAMERA
from sensors.kinect2.freenect2 import usb_kinect
from sensors.kinect2.freenect2.usb_kinect import USED_BYTES, UsbKinect, exposure_ns

from sra_ros.sensors.kinect2.clock import PERIOD_NS
from sra_ros.sensors.kinect2.color import color_camera_from_device
from sra_ros.sensors.kinect2.compiler import DriverError, build_shim
from sra_ros.sensors.kinect2.connection import Connection
from sra_ros.sensors.kinect2.stream import Stamper


@pytest.fixture
def kinect(tmp_path, monkeypatch):
    kinect = UsbKinect(tmp_path)
    for name, value in kinect.env.items():
        monkeypatch.setenv(name, value)
    return kinect


def connect(color=False):
    return Connection([build_shim()], color)


def frames_late(packets):
    return np.array([packet.stamp_ns - exposure_ns(packet.data) for packet in packets]) / PERIOD_NS


def test_depth_and_colour_arrive_unchanged_and_stamped_with_their_exposure(kinect):
    kinect.set(color_every=2)
    with connect(color=True) as connection:
        sensor = connection.start("")
        exposures = list(itertools.islice(Stamper().exposures(connection.frames()), 24))
    assert kinect.events == ["reset", "stop", "release"]
    assert (sensor.serial, sensor.p0_tables, sensor.troubles) == (
        kinect.serial,
        usb_kinect.TABLES,
        (),
    )
    np.testing.assert_allclose(sensor.camera.k, DEPTH_CAMERA.k)
    np.testing.assert_allclose(sensor.camera.distortion, DEPTH_CAMERA.distortion, rtol=1e-6)
    color = color_camera_from_device(COLOR_VALUES, DEPTH_CAMERA)
    np.testing.assert_allclose(sensor.color.p, color.p, atol=0.05)

    packets = [exposure for exposure in exposures if not exposure.is_color]
    jpegs = [exposure for exposure in exposures if exposure.is_color]
    assert {packet.data[:USED_BYTES] for packet in packets} == {usb_kinect.PACKET[:USED_BYTES]}
    assert {jpeg.data for jpeg in jpegs} == {usb_kinect.JPEG}
    assert 0 < frames_late(packets).min() < 0.9
    apart = (jpegs[-1].stamp_ns - packets[-1].stamp_ns) / PERIOD_NS
    assert abs(apart - round(apart)) < 0.2  # the two cameras expose together


@pytest.mark.parametrize("fault", ["sub-images", "whole frames"])
def test_lost_packets_are_counted(kinect, fault):
    kinect.set(whole_every=3, fault=fault)
    stamper = Stamper()
    with connect() as connection:
        assert connection.start("").color is None
        packets = list(itertools.islice(stamper.exposures(connection.frames()), 4))
    counts = stamper.counts
    assert (counts.packets, counts.jpegs) == (4, 0) and counts.lost >= 8
    assert (counts.packets + counts.lost + counts.dropped) % 3 == 0
    assert frames_late(packets).min() > 0


def test_a_slow_reader_gets_the_newest_and_is_told_apart_from_usb(kinect):
    stamper = Stamper()
    with connect(color=True) as connection:
        connection.start("")
        exposures = stamper.exposures(connection.frames())
        next(exposures)
        while not (stamper.counts.dropped and stamper.counts.jpegs):
            time.sleep(0.12)
            next(exposures)
    assert "too busy" in stamper.counts.losses()[-1]


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"serial": ""}, "no Kinect v2 found. Connect it to a USB 3 port and to its power$"),
        ({"fault": "no usb"}, "USB is not available"),
        ({"fault": "no permission"}, "90-kinect2.rules"),
        ({"fault": "usb 2"}, "needs USB 3"),
        ({"fault": "stall"}, "failed to set isochronous delay! LIBUSB_ERROR_PIPE"),
        ({"usbfs_kb": 100}, "sudo tee /sys/module/usbcore/parameters/usbfs_memory_mb"),
    ],
)
def test_a_failure_names_its_cause(kinect, state, message):
    kinect.set(**state)
    with connect() as connection, pytest.raises(DriverError, match=message):
        connection.start("")


def test_a_sensor_that_takes_its_place_during_the_reset_is_not_started(kinect):
    kinect.set(fault="swapped")
    with connect() as connection, pytest.raises(DriverError, match="changed places"):
        connection.start(kinect.serial)
    assert kinect.events == ["reset", "release"]


def test_a_claim_by_another_program_is_named(kinect):
    with (kinect.folder / "claim").open("w") as claim, connect() as connection:
        fcntl.flock(claim, fcntl.LOCK_EX)
        with pytest.raises(DriverError, match="another program"):
            connection.start("")


def test_a_start_with_only_some_of_its_transfers_is_a_trouble(kinect):
    kinect.set(usbfs_kb=1000)
    with connect() as connection:
        (trouble,) = connection.start("").troubles
    assert "usbfs_memory_mb" in trouble


def test_a_second_driver_leaves_the_sensor_alone_and_an_unplug_ends_the_stream(kinect):
    with connect() as first:
        first.start("")
        with connect() as second, pytest.raises(DriverError, match="another sra driver"):
            second.start("")
        frames = first.frames()
        assert len(list(itertools.islice(frames, 3))) == 3 and kinect.events == ["reset"]
        kinect.set(serial="")
        with pytest.raises(DriverError, match=r"sends no frames.*LIBUSB_ERROR_NO_DEVICE"):
            list(frames)
