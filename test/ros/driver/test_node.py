import json
import shlex
import signal
import sys

import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo, Image
from sensors.kinect2.freenect2 import scripted_shim
from sensors.kinect2.freenect2.replay import prepare_replay

from sra_ros.ros.messages import stamp_of
from sra_ros.sensors.kinect2.facts import PACKET_BYTES
from sra_ros.sim.packets import make_p0_response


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
    settings = ("-p", "serial:=012345678901", "-p", "frame_id:=front")
    driver = sra("kinect2_raw", *peer.ros_args, *settings, env=env)
    driver.wait_for("No Kinect v2 found")

    packets = peer.listen(Image, "raw/image", depth=2)
    plug(serials=["500000000042", "012345678901"], tables=1)
    peer.wait(lambda: packets)
    assert driver.says("serial number 012345678901")
    tables = peer.listen(Image, "raw/p0_tables", latched=True)
    cameras = peer.listen(CameraInfo, "raw/camera_info", latched=True)
    peer.wait(lambda: tables and cameras)
    assert (packets[0].encoding, packets[0].width, packets[0].height) == ("8UC1", 704, 4240)
    assert {topic[0].header.frame_id for topic in (packets, tables, cameras)} == {"front"}

    plug(serials=[])
    driver.wait_for("sends no frames")
    plug(serials=["012345678901"], tables=2)
    peer.wait(lambda: packets[-1].data[0] == tables[-1].data[0] == 2)
    assert stamp_of(tables[-1]) < stamp_of(packets[-1])
    assert driver.stop(signal.SIGTERM) == 0
    assert "Traceback" not in driver.output


def test_a_shim_that_cannot_be_built_ends_the_node(peer, sra, scripted):
    driver = sra("kinect2_raw", *peer.ros_args, env={**scripted[0], "CXX": "no-such-compiler"})
    assert driver.wait() == 1
    assert driver.says("needs a C++ compiler")
    assert "Traceback" not in driver.output


def test_a_replay_through_the_real_library_arrives_unchanged(peer, sra, tmp_path):
    packet, response = np.random.default_rng(0).bytes(PACKET_BYTES), make_p0_response()
    env = prepare_replay(tmp_path, packet, response, count=40)
    packets = peer.listen(Image, "raw/image", depth=2)
    tables = peer.listen(Image, "raw/p0_tables", latched=True)
    driver = sra("kinect2_raw", *peer.ros_args, env=env)
    peer.wait(lambda: len(packets) > 2 and tables)
    assert (bytes(packets[0].data), bytes(tables[0].data)) == (packet, response)
    assert packets[0].header.frame_id == "kinect2_ir_optical_frame"
    assert driver.stop() == 0
