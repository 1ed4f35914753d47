"""Contents as messages of rclpy.

Outputs go through cv_bridge and sensor_msgs_py where they are installed. Without them the same
bytes come from NumPy views.
"""

import functools
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from std_msgs.msg import Header

from sra_ros.diagnosis.finding import Finding, Grade
from sra_ros.pipeline.contents import (
    CLOUD,
    IMAGE,
    Content,
    camera_content,
    p0_content,
    raw_content,
    split_stamp,
)
from sra_ros.sensors.frame import RawFrame, as_bytes
from sra_ros.sensors.lenses.camera import Camera

STATUS_SUFFIX = ": multipath removal"
"""After the node's name, in its status on /diagnostics."""
_LEVELS = {
    Grade.OK: DiagnosticStatus.OK,
    Grade.WARNING: DiagnosticStatus.WARN,
    Grade.FAILURE: DiagnosticStatus.ERROR,
}


def make_header(stamp_ns: int, frame_id: str) -> Header:
    return Header(stamp=Time(**split_stamp(stamp_ns)), frame_id=frame_id)


def stamp_of(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


def message_class(name: str) -> Any:
    """Raises ImportError if its package is not installed."""
    package, _, kind = name.rpartition("/")
    return getattr(import_module(package.replace("/", ".")), kind)


def make_message(header: Header | None, content: Content) -> Any:
    kind, data = content.type, content.data
    fields = ({"header": header} if header else {}) | _for_rclpy(content.fields)
    if data is None:
        return message_class(kind)(**fields)
    if kind == IMAGE and data.ndim > 1 and (bridge := _cv_bridge()):
        message = bridge.cv2_to_imgmsg(data)
    elif kind == CLOUD and (create_cloud := _create_cloud()):
        point = np.dtype([(field.name, np.float32) for field in fields["fields"]])
        # Flat, because releases of create_cloud disagree on which axis is the width.
        message = create_cloud(header, fields["fields"], data.reshape(-1).view(point))
    else:
        message = message_class(kind)()
        # Assigning to `data` instead would check each byte in Python.
        message.data.frombytes(as_bytes(data).data)
    for name, value in fields.items():
        setattr(message, name, value)
    return message


def _for_rclpy(value: Any) -> Any:
    if isinstance(value, Content):
        return message_class(value.type)(**_for_rclpy(value.fields))
    if isinstance(value, dict):
        return {name: _for_rclpy(field) for name, field in value.items()}
    return [_for_rclpy(item) for item in value] if isinstance(value, list) else value


def raw_message(header: Header, frame: RawFrame) -> Image:
    return make_message(header, raw_content(frame))


def p0_message(header: Header, response: bytes) -> Image:
    return make_message(header, p0_content(response))


def camera_message(header: Header, camera: Camera) -> CameraInfo:
    return make_message(header, camera_content(camera))


def status_message(node: Node, suffix: str, finding: Finding) -> DiagnosticArray:
    status = DiagnosticStatus(
        level=_LEVELS[finding.grade],
        name=node.get_fully_qualified_name().lstrip("/") + suffix,
        hardware_id=finding.subject,
        message=finding.text,
        values=[KeyValue(key=key, value=value) for key, value in finding.values.items()],
    )
    return DiagnosticArray(header=Header(stamp=node.get_clock().now().to_msg()), status=[status])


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
