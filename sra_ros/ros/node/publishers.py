"""The node's output topics."""

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy
from sensor_msgs.msg import CameraInfo
from std_msgs.msg import Header

from sra_ros.pipeline.contents import CAMERA_INFO
from sra_ros.pipeline.outputs import GEOMETRY_TOPICS, Outputs
from sra_ros.pipeline.published import DEPTH_TOPICS, depth_content
from sra_ros.ros.messages import make_message, message_class
from sra_ros.ros.qos import STREAM, QosOverrides, profile


class Publishers:
    def __init__(self, node: Node, overrides: QosOverrides) -> None:
        kinds = {topic: message_class(kind) for topic, kind in DEPTH_TOPICS.items()}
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
            if DEPTH_TOPICS[topic] != CAMERA_INFO:
                publisher.publish(make_message(header, depth_content(topic, outputs)))
            elif camera_info is not None:
                camera_info.header = header
                publisher.publish(camera_info)
