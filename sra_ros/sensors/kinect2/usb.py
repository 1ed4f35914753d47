"""What Linux says of the Kinects on USB, read without opening one."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path("/")
USBFS_MEMORY = "/sys/module/usbcore/parameters/usbfs_memory_mb"
USB_3_MEGABITS = 5000
USBFS_MB_EACH = 16
"""libfreenect2 keeps 15.8 MB of transfers waiting for one sensor."""

_VENDOR, _PRODUCTS = "045e", ("02c4", "02d8")


@dataclass(frozen=True)
class UsbKinect:
    serial: str
    megabits: float
    """The link's speed: 480 for USB 2, 5000 or more for USB 3."""
    device_file: Path
    in_use: bool
    """Whether any program has claimed it, in this container or outside."""


def list_kinects() -> list[UsbKinect]:
    found = []
    for folder in sorted((ROOT / "sys/bus/usb/devices").glob("*")):
        if _read(folder / "idVendor") == _VENDOR and _read(folder / "idProduct") in _PRODUCTS:
            bus, address = (_read(folder / name).zfill(3) for name in ("busnum", "devnum"))
            speed = _read(folder / "speed")
            # Its microphones have a kernel driver too; a program's claim shows as usbfs.
            drivers = [link.resolve().name for link in folder.glob("*:1.[01]/driver")]
            found.append(
                UsbKinect(
                    _read(folder / "serial"),
                    float(speed) if speed.isdigit() else 0.0,
                    ROOT / "dev/bus/usb" / bus / address,
                    "usbfs" in drivers,
                )
            )
    return found


def usbfs_megabytes() -> int | None:
    """The kernel's limit on all programs' USB transfers: 0 for no limit, None if it is unknown."""
    text = _read(ROOT / USBFS_MEMORY.lstrip("/"))
    return int(text) if text.isdigit() else None


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:  # not a device, or just unplugged
        return ""
