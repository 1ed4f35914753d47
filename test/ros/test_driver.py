import contextlib
import json
import os
import shlex
import signal
import sys

import numpy as np
import pytest
from colored_wall import assert_sides, jpeg, unpacked
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from ros.dds import points
from ros.rig import wall
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2
from sensors.kinect2.freenect2 import scripted_shim
from sensors.kinect2.freenect2.usb_kinect import JPEG, PACKET, TABLES, USED_BYTES, UsbKinect

from sra_ros.ros import driver as module
from sra_ros.ros.driver import Driver, DriverSettings
from sra_ros.ros.messages import stamp_of
from sra_ros.sensors.kinect2.color import KINECT2_COLOR_CAMERA
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera
from sra_ros.sensors.lenses.mounting import color_pose
from sra_ros.sim.camera import encode_packet

SERIAL = f"09{os.getpid():010}"  # drivers lock it on the whole machine


def executable(path, *lines):
    path.write_text("\n".join(["#!/bin/sh", *lines, ""]))
    path.chmod(0o755)
    return str(path)


@pytest.fixture
def scripted(tmp_path):
    """An environment whose compiler yields the scripted shim, and a way to change the script."""
    for name in ("include/libfreenect2/libfreenect2.hpp", "lib/libfreenect2.so"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    command = shlex.join([sys.executable, scripted_shim.__file__, str(tmp_path / "script")])
    shim = executable(tmp_path / "shim", f"exec {command}")
    compiler = executable(tmp_path / "c++", f'for out; do :; done; cp "{shim}" "$out"')

    def plug(**script):
        (tmp_path / "next").write_text(json.dumps(script))
        (tmp_path / "next").replace(tmp_path / "script")

    places = dict.fromkeys(("CMAKE_PREFIX_PATH", "SRA_ROS_CACHE"), str(tmp_path))
    return {**places, "CXX": shlex.quote(compiler)}, plug


def test_it_waits_for_a_sensor_and_reconnects_with_fresh_tables(peer, sra, scripted):
    env, plug = scripted
    plug(serials=[])
    settings = ("-p", f"serial:={SERIAL}", "-p", "frame_id:=front")
    driver = sra("kinect2_raw", *peer.ros_args, *settings, env=env)
    driver.wait_for("No Kinect v2 found")

    packets = peer.listen(Image, "raw/image", depth=2)
    plug(serials=["500000000042", SERIAL], tables=1)
    peer.wait(lambda: packets)
    assert driver.says(f"serial number {SERIAL}")
    tables = peer.listen(Image, "raw/p0_tables", latched=True)
    cameras = peer.listen(CameraInfo, "raw/camera_info", latched=True)
    peer.wait(lambda: tables and cameras)
    assert (packets[0].encoding, packets[0].width, packets[0].height) == ("8UC1", 704, 4240)
    assert {topic[0].header.frame_id for topic in (packets, tables, cameras)} == {"front"}
    # Like a later part of a split recording, this gets nothing that was latched.
    repeats = peer.listen(Image, "raw/p0_tables")
    peer.wait(lambda: len(repeats) > 1)
    assert repeats[0] == repeats[1] == tables[0]

    plug(serials=[])
    driver.wait_for("sends no frames")
    plug(serials=[SERIAL], tables=2)
    peer.wait(lambda: packets[-1].data[0] == tables[-1].data[0] == 2)
    assert stamp_of(packets[0]) < stamp_of(tables[-1]) < stamp_of(packets[-1])
    assert driver.stop(signal.SIGTERM) == 0
    assert "Traceback" not in driver.output


def test_a_shim_that_cannot_be_built_ends_the_node(peer, sra, scripted):
    driver = sra("kinect2_raw", *peer.ros_args, env={**scripted[0], "CXX": "no-such-compiler"})
    assert driver.wait() == 1
    assert driver.says("needs a C++ compiler")
    assert "Traceback" not in driver.output


def test_a_sensor_on_usb_with_colour_losses_and_a_second_driver(peer, sra, tmp_path):
    kinect = UsbKinect(tmp_path)
    packets = peer.listen(Image, "raw/image", depth=2)
    jpegs = peer.listen(CompressedImage, "raw/color/image/compressed", depth=2)
    colors = peer.listen(CameraInfo, "raw/color/camera_info")
    reports = peer.listen(DiagnosticArray, "/diagnostics")
    first = sra("kinect2_raw", *peer.ros_args, "-p", "color:=true", env=kinect.env)
    peer.wait(lambda: packets and jpegs and len(colors) > 1)
    second = sra("kinect2_raw", *peer.ros_args, "-r", "__node:=second", env=kinect.env)
    assert bytes(packets[0].data)[:USED_BYTES] == PACKET[:USED_BYTES]
    assert packets[0].header.frame_id == "kinect2_ir_optical_frame"
    assert (bytes(jpegs[0].data), jpegs[0].format) == (JPEG, "jpeg")
    assert jpegs[0].header.frame_id == colors[0].header.frame_id == "kinect2_rgb_optical_frame"
    assert color_pose(Camera.from_message(colors[0]))[1][0] == pytest.approx(0.053, abs=0.001)

    def reported(node, level, text):
        name = f"{peer.namespace[1:]}/{node}: Kinect v2"
        found = [report.status[0] for report in reports if report.status[0].name == name]
        return [status for status in found if status.level == level and text in status.message]

    peer.wait(lambda: reported("second", DiagnosticStatus.ERROR, "Another sra driver is using"))
    assert kinect.events == ["reset"]
    kinect.set(whole_every=3)
    assert first.stop() == 0
    status = peer.wait(lambda: reported("second", DiagnosticStatus.WARN, "USB lost"))[0]
    values = {pair.key: float(pair.value) for pair in status.values}
    assert values["packets lost on USB"] >= 2 * values["packets received"] > 0
    assert status.hardware_id == kinect.serial and second.says("USB lost")
    assert kinect.events == ["reset", "stop", "release", "reset"]


class Heard(list):
    def on_start(self, stamp_ns, sensor):
        self.sensor = sensor

    def on_packet(self, stamp_ns, packet):
        self.append(packet)


def test_inside_a_process_it_makes_no_message_until_one_is_wanted(peer, scripted, monkeypatch):
    env, plug = scripted
    plug(serials=[SERIAL], tables=3)
    for name, value in env.items():
        monkeypatch.setenv(name, value)
    made, raw_message = [], module.raw_message
    monkeypatch.setattr(module, "raw_message", lambda *given: made.append(1) or raw_message(*given))
    heard, reports = Heard(), peer.listen(DiagnosticArray, "/diagnostics")
    with contextlib.closing(Driver(peer.session, peer.node, DriverSettings(color=True), heard)):
        peer.wait(lambda: any("no colour" in report.status[0].message for report in reports))
        assert heard[0].is_packet and heard[0].data[0] == heard.sensor.p0_tables[0] == 3
        assert not made
        peer.listen(Image, "raw/image", depth=2)
        peer.wait(lambda: made)


def test_inside_the_node_packets_cross_dds_only_for_a_subscriber(peer, sra, scripted, warm):
    env, plug = scripted
    del env["SRA_ROS_CACHE"]  # which holds the table
    plug(serials=[SERIAL], tables=3)
    depths = peer.listen(Image, "depth/image", depth=2)
    best_effort = "qos_overrides.raw/image.publisher.reliability:=best_effort"
    settings = ["-r", "__node:=renamed", "-p", "kinect2_raw:frame_id:=front", "-p", best_effort]
    node = sra("node", "--driver", *peer.ros_args, *settings, env=env)
    assert peer.wait(lambda: depths)[0].header.frame_id == "front"
    topic = f"{peer.namespace}/raw/image"
    (offer,) = peer.wait(lambda: peer.node.get_publishers_info_by_topic(topic))
    assert (offer.node_name, offer.qos_profile.reliability.name) == ("kinect2_raw", "BEST_EFFORT")
    assert not peer.node.count_subscribers(topic)
    packets = peer.listen(Image, "raw/image", depth=2, reliable=False)
    peer.wait(lambda: {*map(stamp_of, packets)} & {*map(stamp_of, depths)})
    assert node.stop() == 0
    assert "qos_overrides" not in node.output and "other nodes" not in node.output


def test_a_sensor_on_usb_gives_the_node_a_coloured_wall(peer, sra, tmp_path, warm):
    kinect = UsbKinect(tmp_path)
    size = KINECT2_COLOR_CAMERA.width, KINECT2_COLOR_CAMERA.height
    kinect.set(packet=encode_packet(wall(KINECT2_CAMERA), TABLES), jpeg=jpeg(size=size))
    kinect.set(color_every=2)
    clouds = peer.listen(PointCloud2, "points_color", depth=2)
    sra("node", "--driver", *peer.ros_args, "-p", "color:=true", env=kinect.env)
    cloud = points(peer.wait(lambda: clouds)[0])
    assert np.nanmedian(cloud[..., 2]) == pytest.approx(1.5, abs=0.02)
    assert_sides(unpacked(cloud))
