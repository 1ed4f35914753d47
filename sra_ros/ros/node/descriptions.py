"""The inputs that describe the frames: camera info and P0 tables."""

import functools
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image

from sra_ros.ros.node.inbox import Inbox
from sra_ros.ros.node.inputs import Input
from sra_ros.ros.qos import QosOverrides
from sra_ros.sensors.camera import Camera
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_P0_TABLES_TOPIC
from sra_ros.support.errors import InputError


class Descriptions:
    """Keeps the inbox's state up to date."""

    def __init__(
        self, node: Node, qos: QosOverrides, inbox: Inbox, warn: Callable[[str], object]
    ) -> None:
        self._inbox, self._warn = inbox, warn

        def listen(kind: type, topic: str, receive: Callable[[Any], None], flag: str) -> Input:
            expect = functools.partial(inbox.update, **{flag: True})
            return Input(node, qos, kind, topic, receive, depth=1, on_new_publisher=expect)

        self._cameras = listen(CameraInfo, RAW_CAMERA_INFO_TOPIC, self._on_camera, "awaits_camera")
        self._tables = listen(Image, RAW_P0_TABLES_TOPIC, self._on_p0_tables, "awaits_p0_tables")
        self.inputs = [self._cameras, self._tables]

    def match(self) -> None:
        for source in self.inputs:
            source.match()

    def _on_camera(self, message: CameraInfo) -> None:
        try:
            camera = Camera.from_message(message)
            self._inbox.update(camera=camera, camera_info=message, awaits_camera=False)
        except InputError as error:
            self._inbox.update(camera=None, camera_info=None, awaits_camera=False)
            self._warn(f"Cannot use {RAW_CAMERA_INFO_TOPIC}: {error}")

    def _on_p0_tables(self, message: Image) -> None:
        tables, known = message.data.tobytes(), self._inbox.state.p0_tables
        # A repeat leaves the same object in place, which no later comparison has to read.
        self._inbox.update(p0_tables=known if tables == known else tables, awaits_p0_tables=False)
