from sensors.kinect2.sysfs import plug_in, set_usbfs_memory

from sra_ros.sensors.kinect2 import usb


def test_kinects_are_told_from_other_devices(tmp_path, monkeypatch):
    monkeypatch.setattr(usb, "ROOT", tmp_path)
    assert (usb.list_kinects(), usb.usbfs_megabytes()) == ([], None)
    slow = plug_in(tmp_path, "1", speed=480)
    held = plug_in(tmp_path, "2", driver="usbfs", product="02d8", port="2-2")
    plug_in(tmp_path, "its hub", product="02d9", port="2-3")
    set_usbfs_memory(tmp_path, 16)
    kinects = [usb.UsbKinect("1", 480, slow, False), usb.UsbKinect("2", 5000, held, True)]
    assert (usb.list_kinects(), usb.usbfs_megabytes()) == (kinects, 16)
