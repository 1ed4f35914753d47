"""The node's output topics."""

import logging
from collections.abc import Iterable

from rclpy.node import Node
from rclpy.publisher import Publisher, PublisherEventCallbacks
from rclpy.qos import DurabilityPolicy
from sensor_msgs.msg import CameraInfo
from std_msgs.msg import Header

from sra_ros.navigation.transforms import TF_STATIC_TOPIC
from sra_ros.pipeline.contents import TRANSFORMS, Content, transforms_content
from sra_ros.pipeline.outputs import DRIVING_TOPICS, INFO_TOPICS, Outputs
from sra_ros.pipeline.published import ALL_TOPICS
from sra_ros.ros.messages import make_message, message_class
from sra_ros.ros.qos import LATCHED, STREAM, QosOverrides, profile
from sra_ros.ros.wire import serialised
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.lenses.mounting import mounts

log = logging.getLogger(__name__)

_HOT_TOPICS = {"depth/image", "ir/image", "points", *DRIVING_TOPICS}
"""What a robot takes from every frame."""


class Publishers:
    def __init__(self, node: Node, overrides: QosOverrides) -> None:
        self._publishers = {}
        self._latched = set()
        for topic, kind in ALL_TOPICS.items():
            policies = overrides.policies(topic, "publisher")
            # rclpy goes through every event handler each time that it looks for work. Its default
            # ones warn of a mismatch, as the subscriber's own do; an override makes one likely.
            events = PublisherEventCallbacks(use_default_callbacks=bool(policies))
            quality = profile(STREAM.depth, policies=policies)
            if quality.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                self._latched.add(topic)
            self._publishers[topic] = node.create_publisher(
                message_class(kind), topic, quality, event_callbacks=events
            )

    def wanted(self, topics: Iterable[str]) -> list[str]:
        """Those that have a subscriber, or are latched for a later one."""
        return [
            topic
            for topic in topics
            if topic in self._latched or self._publishers[topic].get_subscription_count()
        ]

    def send(self, topic: str, header: Header, content: Content) -> None:
        make = serialised if topic in _HOT_TOPICS else make_message
        self._publishers[topic].publish(content.wire or make(header, content))

    def publish(self, outputs: Outputs, header: Header, camera_info: CameraInfo | None) -> None:
        """`camera_info` is passed on, if there is one."""
        for topic, content in outputs.contents.items():
            if topic in INFO_TOPICS and camera_info is not None:
                camera_info.header = header
                self._publishers[topic].publish(camera_info)
            else:
                self.send(topic, header, content)


class StaticTransforms:
    """The body frame, with the optical frames under it."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher: Publisher | None = None
        self._shown: tuple[str, Camera | None] = ("", None)

    def show(self, depth_frame: str, color: Camera | None) -> None:
        """An empty `depth_frame` takes them back, for whoever starts listening later."""
        shown = (depth_frame, color if depth_frame else None)
        if shown == self._shown:
            return
        self._shown = shown
        if not depth_frame:
            self._node.destroy_publisher(self._publisher)
            self._publisher = None
            return
        try:
            kind = message_class(TRANSFORMS)
        except ImportError:
            log.warning("publish_tf needs the ROS package tf2_msgs, which is not installed")
            return
        if self._publisher is None:
            self._publisher = self._node.create_publisher(kind, TF_STATIC_TOPIC, LATCHED)
        stamp_ns = self._node.get_clock().now().nanoseconds
        self._publisher.publish(make_message(None, transforms_content(stamp_ns, mounts(*shown))))
