import contextlib
import os
import select
import socket
import sys

import pytest
from ros.dds import Command
from sensors.kinect2.sysfs import plug_in, set_usbfs_memory

from sra_ros.core.settings import Settings
from sra_ros.diagnosis import doctor
from sra_ros.ros import transport
from sra_ros.ros.doctor import check_dds
from sra_ros.sensors.kinect2 import usb


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(usb, "ROOT", tmp_path)


def report(serial=""):
    return "\n".join(map(str, doctor.check_usb(serial)))


def test_a_good_set_up_passes_and_an_unknown_one_is_not_judged(tmp_path):
    assert report() == ""
    plug_in(tmp_path, "1")
    for limit in (16, 0):
        set_usbfs_memory(tmp_path, limit)
        assert [line[:2] for line in report().splitlines()] == ["ok"] * 3


def test_each_usb_fault_has_its_remedy(tmp_path, monkeypatch):
    plug_in(tmp_path, "1", speed=480)
    plug_in(tmp_path, "2", port="2-2").unlink()
    set_usbfs_memory(tmp_path, 16)
    assert "FAIL  USB speed    1 at 480 Mbit/s: the Kinect v2 is on a USB 2 port" in report()
    assert "pass /dev/bus/usb through" in report("2") and "USB 2" not in report("2")
    assert "warn  USB memory   16 MB" in report() and "echo 64 | sudo tee" in report()
    set_usbfs_memory(tmp_path, 8)
    assert "FAIL  USB memory" in report()
    monkeypatch.setattr(os, "access", lambda _, mode: mode == os.F_OK)  # root may open anything
    assert "90-kinect2.rules" in report("1")


def test_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SRA_ROS_CACHE", str(tmp_path / "place/cache"))
    monkeypatch.setattr(doctor, "_CACHE_MB", 0)
    assert "the first start builds the table" in str(doctor.check_cache(Settings()))
    monkeypatch.setattr(doctor, "_CACHE_MB", 10**12)
    assert "MB free. Set SRA_ROS_CACHE" in str(doctor.check_cache(Settings()))
    (tmp_path / "place").touch()
    assert str(doctor.check_cache(Settings())).startswith("FAIL")


def test_too_little_shared_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(transport, "SHARED_MEMORY", tmp_path / "absent")
    dds, room, *_ = map(str, check_dds())
    assert dds.startswith("ok") and "rmw_" in dds
    assert room.startswith("warn") and "--shm-size" in room


PEER_PROFILE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="mine" is_default_profile="true"><rtps><builtin><initialPeersList>
    <locator><udpv4><address>127.0.0.1</address><port>{port}</port></udpv4></locator>
  </initialPeersList></builtin></rtps></participant>
</profiles>"""


def test_the_users_middleware_settings_do_not_lead_the_check_off_this_computer(tmp_path):
    """A socket of ours stands in for the robot that the user's profiles name as a peer."""
    check = "from sra_ros.ros.doctor import check_dds; print(next(check_dds()))"
    with socket.socket(type=socket.SOCK_DGRAM) as robot:
        robot.bind(("127.0.0.1", 0))
        profile = tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml"
        profile.write_text(PEER_PROFILE.format(port=robot.getsockname()[1]))
        env = {"FASTRTPS_DEFAULT_PROFILES_FILE": str(profile), "SKIP_DEFAULT_XML_FILE": "0"}
        env |= {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}
        doctor = Command(sys.executable, "-c", check, env=env, cwd=tmp_path)
        with contextlib.closing(doctor):
            assert doctor.wait() == 0
            assert "a node starts, on rmw_fastrtps_cpp. Your rmw_zenoh_cpp" in doctor.output
        assert not select.select([robot], [], [], 0)[0]
