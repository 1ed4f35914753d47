"""Letting simulated time wait for a node that falls behind."""

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo

from sra_ros.ros.qos import profile
from sra_ros.ros.session import Session

_PATIENCE_S = 2.0
# A node with a max_rate leaves frames unanswered all the time, and has room to spare.
_MOST_WAITS_IN_VAIN = 2


class Pacer:
    """The node publishes camera info as it takes up a frame, and then has room for the next."""

    def __init__(self, session: Session, node: Node, topic: str) -> None:
        self._session, self._node = session, node
        self._name = node.resolve_topic_name(topic)
        self._has_room = True
        self._is_answering = True
        self._waits_in_vain = 0
        node.create_subscription(CameraInfo, topic, self._on_answer, profile(3, reliable=False))

    def wait_for_room(self) -> None:
        """Call before each frame. A node that refuses them all holds the recording up only once."""
        is_worth_it = self._is_answering and self._waits_in_vain < _MOST_WAITS_IN_VAIN
        if is_worth_it and has_other_publisher(self._node, self._name):
            self._is_answering = self._session.spin(lambda: self._has_room, _PATIENCE_S)
            self._waits_in_vain += not self._is_answering
        self._has_room = False

    def _on_answer(self, _: CameraInfo) -> None:
        self._has_room = self._is_answering = True


def has_other_publisher(node: Node, full_name: str) -> bool:
    offers = node.get_publishers_info_by_topic(full_name)
    return any(offer.node_name != node.get_name() for offer in offers)
