"""Holding back frames until those who want them can take them."""

import logging
import time
from collections.abc import Collection

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo

from sra_ros.ros.player.playlists import Feed
from sra_ros.ros.qos import profile
from sra_ros.ros.session import Session

log = logging.getLogger(__name__)

_SUBSCRIBER_WAIT_S = 5.0
_VIEWER_WAIT_S = 20.0
# Fast DDS's programs announce themselves every 3 s, and a new one may not know of them till then.
_DISCOVERY_S = 3.3
# For the other subscribers to connect, and for the node to prepare for this camera.
_SETTLING_S = 0.5
_PATIENCE_S = 2.0
# One answer may be lost while DDS connects. After two, the node is refusing these frames.
_MOST_IN_A_ROW = 2
# A node with a max_rate leaves frames unanswered all the time, and has room to spare.
_MOST_WAITS_IN_VAIN = 3


def wait_for_launch(session: Session, node: Node, corrector: str, viewer: str = "") -> None:
    """Wait for the nodes of these names, which start with the player, and for their subscribers."""

    def subscribes(name: str, topic: str) -> bool:
        found = node.get_subscriptions_info_by_topic(node.resolve_topic_name(topic))
        return any(each.node_name == name for each in found)

    session.spin(lambda: subscribes(corrector, Feed().p0_tables))
    discovered_at = time.monotonic() + _DISCOVERY_S
    session.spin(lambda: subscribes(corrector, Feed().frames))
    is_viewed = not viewer or session.spin(
        lambda: subscribes(viewer, "points") or subscribes(viewer, "points_color"), _VIEWER_WAIT_S
    )
    if not (is_viewed or session.stopping):
        log.warning("Playing without %s, which has not subscribed to the clouds", viewer)
    session.spin(timeout=discovered_at - _SETTLING_S - time.monotonic())


def wait_for_audience(
    session: Session, node: Node, feeds: list[Feed], topics: Collection[str]
) -> None:
    """Wait a little for anyone, and for as long as it takes for a node that is starting."""

    def subscribers(topic: str) -> int:
        return int(node.count_subscribers(node.resolve_topic_name(topic)))

    def is_starting(feed: Feed) -> bool:
        # The node subscribes to P0 tables at once, and to frames when its table is ready.
        return subscribers(feed.p0_tables) > subscribers(feed.frames)

    wanted = [feed.frames for feed in feeds] or topics
    session.spin(
        lambda: any(map(subscribers, wanted)) or any(map(is_starting, feeds)), _SUBSCRIBER_WAIT_S
    )
    if starting := [feed.frames for feed in feeds if is_starting(feed)]:
        log.info("Waiting until the node is ready for %s", ", ".join(starting))
        session.spin(lambda: not any(map(is_starting, feeds)))
    session.spin(timeout=_SETTLING_S)


class Pacer:
    """Lets simulated time wait for a node that falls behind.

    The node publishes camera info as it takes up a frame, and then has room for the next.
    """

    def __init__(self, session: Session, node: Node, topic: str) -> None:
        self._session, self._node = session, node
        self._name = node.resolve_topic_name(topic)
        self._has_room = True
        self._waits_in_vain = self._in_a_row = 0
        node.create_subscription(CameraInfo, topic, self._on_answer, profile(3, reliable=False))

    def wait_for_room(self) -> None:
        """Call before each frame."""
        is_worth_it = self._in_a_row < _MOST_IN_A_ROW and self._waits_in_vain < _MOST_WAITS_IN_VAIN
        if is_worth_it and has_other_publisher(self._node, self._name):
            is_in_vain = not self._session.spin(lambda: self._has_room, _PATIENCE_S)
            self._in_a_row += is_in_vain
            self._waits_in_vain += is_in_vain
        self._has_room = False

    def _on_answer(self, _: CameraInfo) -> None:
        self._has_room, self._in_a_row = True, 0


def has_other_publisher(node: Node, full_name: str) -> bool:
    offers = node.get_publishers_info_by_topic(full_name)
    return any(offer.node_name != node.get_name() for offer in offers)
