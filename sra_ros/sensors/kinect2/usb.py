"""The Kinects on USB, as Linux lists them, and the remedy for each complaint of libfreenect2."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path("/")
USBFS_MEMORY = "/sys/module/usbcore/parameters/usbfs_memory_mb"
USB_3_MEGABITS = 5000
USBFS_MB_EACH = 16
"""libfreenect2 keeps 15.8 MB of transfers waiting for one sensor."""

_VENDOR, _PRODUCTS = "045e", ("02c4", "02d8")
NO_SENSOR = "no Kinect v2 found. Connect it to a USB 3 port and to its power"
NO_PERMISSION = (
    "no permission to open the Kinect v2. Copy libfreenect2's "
    "platform/linux/udev/90-kinect2.rules to /etc/udev/rules.d/ and plug the sensor in again"
)
IN_USE = "another program is using the Kinect v2; stop it"
USB_2 = "the Kinect v2 is on a USB 2 port, hub or cable; it needs USB 3"
NO_USB = (
    "no Kinect v2 found, because USB is not available here. "
    "In a container, pass /dev/bus/usb through"
)
SWAPPED = "the Kinects changed places on USB during a reset, so another one was opened and closed"

# A USB 2 link lacks the depth interface, which libfreenect2 then finds busy.
_SIGNS = {
    "opened another serial number": SWAPPED,  # from the shim
    "LIBUSB_ERROR_ACCESS": NO_PERMISSION,
    "IrInterfaceId(=1)! LIBUSB_ERROR_BUSY": USB_2,
    "max iso packet size": USB_2,
    "LIBUSB_ERROR_BUSY": IN_USE,
    "failed to create usb context": NO_USB,
}
# The kernel's lack of memory mostly reaches libfreenect2 as an I/O error.
_REFUSED_TRANSFERS = tuple(
    f"failed to submit transfer: LIBUSB_ERROR_{name}" for name in ("IO", "NO_MEM")
)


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


def explain(symptom: str, complaints: Sequence[str]) -> str:
    """The remedy, or else the symptom with the first complaint: later ones follow from it."""
    for sign, advice in _SIGNS.items():
        if any(sign in complaint for complaint in complaints):
            return advice
    return f"{symptom} (libfreenect2: {complaints[0]})" if complaints else symptom


def lacks_memory(complaints: Sequence[str]) -> bool:
    """Judged on the complaints of a start. Later, a bad cable gives the same words."""
    return any(sign in complaint for complaint in complaints for sign in _REFUSED_TRANSFERS)


def more_memory() -> str:
    enough = max(64, 2 * (usbfs_megabytes() or 0), 32 * len(list_kinects()))
    return (
        "the kernel has too little memory for USB transfers. "
        f"Run `echo {enough} | sudo tee {USBFS_MEMORY}`"
    )
