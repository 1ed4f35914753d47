"""Holding back the first frame until those who want it can take it."""

import logging
from collections.abc import Collection

from rclpy.node import Node

from sra_ros.ros.player.feeds import Feed
from sra_ros.ros.session import Session

log = logging.getLogger(__name__)

_SUBSCRIBER_WAIT_S = 5.0
_VIEWER_WAIT_S = 20.0
# For the other subscribers to connect, and for the node to prepare for this camera.
_SETTLING_S = 0.5


def wait_for_audience(
    session: Session, node: Node, feeds: list[Feed], topics: Collection[str], viewer: str
) -> None:
    """Wait a little for anyone, and for as long as it takes for a node that is starting.

    `viewer` names a node that is about to subscribe to the clouds, or is empty.
    """

    def subscribers(topic: str) -> int:
        return int(node.count_subscribers(node.resolve_topic_name(topic)))

    def is_starting(feed: Feed) -> bool:
        # The node subscribes to P0 tables at once, and to frames when its table is ready.
        return subscribers(feed.p0_tables) > subscribers(feed.frames)

    def is_viewed() -> bool:
        clouds = node.get_subscriptions_info_by_topic(node.resolve_topic_name("points"))
        return any(info.node_name == viewer for info in clouds)

    wanted = [feed.frames for feed in feeds] or topics
    session.spin(lambda: any(map(subscribers, wanted)), _SUBSCRIBER_WAIT_S)
    if starting := [feed.frames for feed in feeds if is_starting(feed)]:
        log.info("Waiting until the node is ready for %s", ", ".join(starting))
        session.spin(lambda: not any(map(is_starting, feeds)))
    if viewer and not session.spin(is_viewed, _VIEWER_WAIT_S) and not session.stopping:
        log.warning("Playing without %s, which has not subscribed to the clouds", viewer)
    session.spin(timeout=_SETTLING_S)
