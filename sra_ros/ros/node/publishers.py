"""The node's output topics."""

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from std_msgs.msg import Header

from sra_ros.pipeline.outputs import (
    CAMERA_INFO_TOPIC,
    CLOUD_TOPICS,
    GEOMETRY_TOPICS,
    IMAGE_TOPICS,
    Outputs,
)
from sra_ros.ros.messages import cloud_message, image_message
from sra_ros.ros.qos import STREAM, QosOverrides, profile


class Publishers:
    def __init__(self, node: Node, overrides: QosOverrides) -> None:
        kinds = {CAMERA_INFO_TOPIC: CameraInfo}
        kinds |= dict.fromkeys(IMAGE_TOPICS, Image) | dict.fromkeys(CLOUD_TOPICS, PointCloud2)
        # The corrected outputs go first; the comparison can wait.
        topics = sorted(kinds, key=lambda topic: "uncorrected" in topic)
        self._publishers = {}
        for topic in topics:
            quality = profile(STREAM.depth, policies=overrides.policies(topic, "publisher"))
            self._publishers[topic] = node.create_publisher(kinds[topic], topic, quality)

    def publish(self, outputs: Outputs, header: Header, camera_info: CameraInfo | None) -> None:
        """Compute and send only what has a subscriber, or is latched for a later one."""
        for topic, publisher in self._publishers.items():
            possible = outputs.has_geometry or topic not in GEOMETRY_TOPICS
            is_latched = publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            if not (possible and (is_latched or publisher.get_subscription_count())):
                continue
            if topic in IMAGE_TOPICS:
                attribute, encoding = IMAGE_TOPICS[topic]
                publisher.publish(image_message(header, getattr(outputs, attribute), encoding))
            elif topic in CLOUD_TOPICS:
                publisher.publish(cloud_message(header, getattr(outputs, CLOUD_TOPICS[topic])))
            elif camera_info is not None:
                camera_info.header = header
                publisher.publish(camera_info)
