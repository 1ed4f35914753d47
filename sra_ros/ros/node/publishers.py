"""The node's output topics."""

from rclpy.node import Node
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
from sra_ros.ros.qos import STREAM


class Publishers:
    def __init__(self, node: Node) -> None:
        kinds = {CAMERA_INFO_TOPIC: CameraInfo}
        kinds |= dict.fromkeys(IMAGE_TOPICS, Image) | dict.fromkeys(CLOUD_TOPICS, PointCloud2)
        # The corrected outputs go first; the comparison can wait.
        topics = sorted(kinds, key=lambda topic: "uncorrected" in topic)
        self._publishers = {
            topic: node.create_publisher(kinds[topic], topic, STREAM) for topic in topics
        }

    def publish(self, outputs: Outputs, header: Header, camera_info: CameraInfo | None) -> None:
        """Compute and send only what has a subscriber."""
        for topic, publisher in self._publishers.items():
            possible = outputs.has_geometry or topic not in GEOMETRY_TOPICS
            if not (possible and publisher.get_subscription_count()):
                continue
            if topic in IMAGE_TOPICS:
                attribute, encoding = IMAGE_TOPICS[topic]
                publisher.publish(image_message(header, getattr(outputs, attribute), encoding))
            elif topic in CLOUD_TOPICS:
                publisher.publish(cloud_message(header, getattr(outputs, CLOUD_TOPICS[topic])))
            elif camera_info is not None:
                camera_info.header = header
                publisher.publish(camera_info)
