"""The driver's parameters."""

from dataclasses import dataclass
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from sra_ros.sensors.kinect2.intrinsics import FRAME_ID
from sra_ros.support.declaration import Spec

DRIVER_NAME = "kinect2_raw"
DRIVER_PARAMETERS = {
    "serial": "The sensor to use. Empty: the only one.",
    "frame_id": "The depth camera's optical frame.",
    "color": "Stream the colour camera too.",
}


@dataclass(frozen=True)
class DriverSettings:
    serial: str | float = ""
    frame_id: str = FRAME_ID
    color: bool = False


def declare_settings(node: Node) -> DriverSettings:
    serial, frame_id, color = (_declare(node, name) for name in DRIVER_PARAMETERS)
    return DriverSettings(serial, str(frame_id), Spec(False, "").read("color", color))


def _declare(node: Node, name: str) -> Any:
    # Of any type, because a serial number without quotes arrives as a number.
    descriptor = ParameterDescriptor(
        description=DRIVER_PARAMETERS[name], read_only=True, dynamic_typing=True
    )
    return node.declare_parameter(name, getattr(DriverSettings, name), descriptor).value
