import os

import pytest
from sensors.kinect2.sysfs import plug_in, set_usbfs_memory

from sra_ros.core.settings import Settings
from sra_ros.ros.doctor import computer
from sra_ros.sensors.kinect2 import usb


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(usb, "ROOT", tmp_path)


def report(serial=""):
    return "\n".join(map(str, computer.check_usb(serial)))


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
    monkeypatch.setattr(computer, "_CACHE_MB", 0)
    assert "the first start builds the table" in str(computer.check_cache(Settings()))
    monkeypatch.setattr(computer, "_CACHE_MB", 10**12)
    assert "MB free. Set SRA_ROS_CACHE" in str(computer.check_cache(Settings()))
    (tmp_path / "place").touch()
    assert str(computer.check_cache(Settings())).startswith("FAIL")


def test_too_little_shared_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(computer, "SHARED_MEMORY", tmp_path / "absent")
    dds, transport, *_ = map(str, computer.check_dds())
    assert dds.startswith("ok") and "rmw_" in dds
    assert transport.startswith("warn") and "--shm-size" in transport
