"""A folder that looks like Linux's /sys and /dev with a Kinect on USB."""


def plug_in(root, serial, speed=5000, driver=None, product="02c4", port="2-1"):
    folder = root / "sys/bus/usb/devices" / port
    (folder / f"{port}:1.0").mkdir(parents=True)
    (folder / f"{port}:1.2").mkdir()
    (folder / f"{port}:1.2/driver").symlink_to("../../../drivers/snd-usb-audio")
    files = {"idVendor": "045e", "idProduct": product, "busnum": 2, "devnum": port[-1]}
    for name, value in (files | {"serial": serial, "speed": speed}).items():
        (folder / name).write_text(f"{value}\n")
    if driver:
        (root / "sys/bus/usb/drivers" / driver).mkdir(parents=True)
        (folder / f"{port}:1.0/driver").symlink_to(f"../../../drivers/{driver}")
    device = root / "dev/bus/usb/002" / port[-1].zfill(3)
    device.parent.mkdir(parents=True, exist_ok=True)
    device.touch()
    return device


def set_usbfs_memory(root, megabytes):
    path = root / "sys/module/usbcore/parameters/usbfs_memory_mb"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{megabytes}\n")
