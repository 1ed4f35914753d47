"""What can be checked without opening a sensor."""

import os
import shutil
from collections.abc import Iterator

from sra_ros.core.settings import Settings
from sra_ros.core.table_cache import needs_build
from sra_ros.diagnosis.finding import Finding, Grade
from sra_ros.sensors.kinect2 import usb
from sra_ros.sensors.kinect2.freenect2 import advice
from sra_ros.sensors.kinect2.freenect2.compiler import DriverError, build_shim, find_library
from sra_ros.support.cache import cache_directory

_CACHE_MB = 200


def check_cache(settings: Settings) -> Finding:
    folder = cache_directory()
    nearest = next(
        path for path in (folder, *folder.absolute().parents) if os.access(path, os.F_OK)
    )
    remedy = "Set SRA_ROS_CACHE to another folder"
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        return Finding("cache", f"{folder} cannot be written. {remedy}", Grade.FAILURE)
    if not needs_build(settings):
        return Finding("cache", f"{folder} holds the table")
    if (free := shutil.disk_usage(nearest).free // 10**6) < _CACHE_MB:
        return Finding("cache", f"{folder} has only {free} MB free. {remedy}", Grade.WARNING)
    return Finding("cache", f"{folder} is writable; the first start builds the table there")


def check_library() -> Finding:
    try:
        build_shim()
        return Finding("library", str(find_library()[1]))
    except DriverError as error:
        return Finding("library", str(error), Grade.FAILURE)


def check_usb(serial: str) -> Iterator[Finding]:
    """Says nothing of a sensor that Linux does not list: the attempt to open it will."""
    kinects = usb.list_kinects()
    for kinect in kinects:
        if serial in ("", kinect.serial):
            yield from _check_kinect(kinect)
    limit = usb.usbfs_megabytes()
    if limit and limit < usb.USBFS_MB_EACH * max(len(kinects), 1):
        # Of several sensors, one can still be tried.
        grade = Grade.FAILURE if limit < usb.USBFS_MB_EACH else Grade.WARNING
        yield Finding("USB memory", f"{limit} MB: {advice.more_memory()}", grade)
    elif limit is not None:
        size = f"{limit} MB" if limit else "no limit"
        yield Finding("USB memory", f"{size}; each sensor takes nearly {usb.USBFS_MB_EACH} MB")


def _check_kinect(kinect: usb.UsbKinect) -> Iterator[Finding]:
    speed = f"{kinect.serial} at {kinect.megabits:g} Mbit/s"
    if 0 < kinect.megabits < usb.USB_3_MEGABITS:
        yield Finding("USB speed", f"{speed}: {advice.USB_2}", Grade.FAILURE)
    else:
        yield Finding("USB speed", speed)
    if os.access(kinect.device_file, os.R_OK | os.W_OK):
        yield Finding("permission", f"{kinect.device_file} can be opened")
    elif os.access(kinect.device_file, os.F_OK):
        yield Finding("permission", advice.NO_PERMISSION, Grade.FAILURE)
    else:
        remedy = "In a container, pass /dev/bus/usb through"
        yield Finding("permission", f"{kinect.device_file} is missing. {remedy}", Grade.FAILURE)
