"""Arrays and frames as ROS messages.

Outputs go through cv_bridge and sensor_msgs_py where they are installed. Without them the same
bytes come from NumPy views.
"""

import functools
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, PointField
from std_msgs.msg import Header

from sra_ros.sensors.camera import Camera
from sra_ros.sensors.frame import RawFrame
from sra_ros.support.arrays import Array

STATUS_SUFFIX = ": multipath removal"
"""After the node's name, in its status on /diagnostics."""

_POINT_NAMES = ("x", "y", "z", "intensity")
_POINT = np.dtype([(name, np.float32) for name in _POINT_NAMES])
_POINT_FIELDS = [
    PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
    for index, name in enumerate(_POINT_NAMES)
]
_BIG_ENDIAN = sys.byteorder == "big"


def make_header(stamp_ns: int, frame_id: str) -> Header:
    seconds, nanoseconds = divmod(int(stamp_ns), 10**9)
    return Header(stamp=Time(sec=seconds, nanosec=nanoseconds), frame_id=frame_id)


def stamp_of(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


def raw_message(header: Header, frame: RawFrame) -> Image:
    message = Image(
        header=header,
        height=int(frame.height),
        width=int(frame.width),
        encoding=frame.encoding,
        step=int(frame.step),
        is_bigendian=int(frame.is_bigendian),
    )
    # Assigning to `data` instead would check each byte in Python.
    message.data.frombytes(np.frombuffer(frame.data, np.uint8).data)
    return message


def p0_message(header: Header, response: bytes) -> Image:
    size = len(response)
    return raw_message(header, RawFrame(1, size, "8UC1", size, False, response))


def camera_message(header: Header, camera: Camera) -> CameraInfo:
    return CameraInfo(
        header=header,
        height=int(camera.height),
        width=int(camera.width),
        distortion_model=camera.distortion_model,
        d=[float(value) for value in camera.distortion] or [0.0] * 5,
        k=camera.k,
        r=camera.r,
        p=camera.p,
    )


def image_message(header: Header, image: Array, encoding: str) -> Image:
    """`image` is (H, W), in the type that `encoding` names."""
    image = np.ascontiguousarray(image)
    if bridge := _cv_bridge():
        message = bridge.cv2_to_imgmsg(image)
        message.header, message.encoding = header, encoding
        return message
    height, width = image.shape
    frame = RawFrame(height, width, encoding, width * image.itemsize, _BIG_ENDIAN, image)
    return raw_message(header, frame)


def cloud_message(header: Header, points: Array) -> PointCloud2:
    """An organised cloud from (H, W, 4) float32: x, y, z, intensity."""
    height, width, _ = points.shape
    # Flat, because releases of create_cloud disagree on which axis is the width.
    records = np.ascontiguousarray(points).reshape(-1).view(_POINT)
    if create_cloud := _create_cloud():
        message = create_cloud(header, _POINT_FIELDS, records)
    else:
        message = PointCloud2(
            header=header,
            fields=_POINT_FIELDS,
            point_step=_POINT.itemsize,
            is_bigendian=_BIG_ENDIAN,
            is_dense=False,
        )
        message.data.frombytes(records.view(np.uint8).data)
    message.height, message.width, message.row_step = height, width, width * _POINT.itemsize
    return message


def load_converters() -> None:
    """Import the optional libraries now, so that the first frame does not wait for OpenCV."""
    _cv_bridge()
    _create_cloud()


@functools.cache
def _cv_bridge() -> Any:
    try:
        bridge = import_module("cv_bridge").CvBridge()
        bridge.cv2_to_imgmsg(np.zeros((1, 1), np.uint16))
    except Exception:  # absent, built for another NumPy, or the ROS 1 package from PyPI
        return None
    return bridge


@functools.cache
def _create_cloud() -> Callable[..., PointCloud2] | None:
    try:
        create: Callable[..., PointCloud2] = import_module(
            "sensor_msgs_py.point_cloud2"
        ).create_cloud
    except ImportError:
        return None
    return create
