"""What libfreenect2 logs, and what its user should do about it."""

from collections.abc import Sequence

from sra_ros.sensors.kinect2 import usb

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
    enough = max(64, 2 * (usb.usbfs_megabytes() or 0), 32 * len(usb.list_kinects()))
    return (
        "the kernel has too little memory for USB transfers. "
        f"Run `echo {enough} | sudo tee {usb.USBFS_MEMORY}`"
    )
