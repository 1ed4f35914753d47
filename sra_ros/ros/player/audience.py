"""Holding back the first frame until those who want it can take it."""

import logging
import time
from collections.abc import Collection

from rclpy.node import Node

from sra_ros.ros.player.feeds import Feed
from sra_ros.ros.session import Session

log = logging.getLogger(__name__)

_SUBSCRIBER_WAIT_S = 5.0
_VIEWER_WAIT_S = 20.0
# Fast DDS's programs announce themselves every 3 s, and a new one may not know of them till then.
_DISCOVERY_S = 3.3
# For the other subscribers to connect, and for the node to prepare for this camera.
_SETTLING_S = 0.5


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
