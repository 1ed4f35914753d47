"""Publishing a playlist at its recorded pace, once those who want the frames can take them."""

import contextlib
import logging
import math
import time
from collections.abc import Collection, Iterator
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.duration import Duration
from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo

from sra_ros.pipeline.published import ALL_TOPICS
from sra_ros.ros.messages import STATUS_SUFFIX, make_header
from sra_ros.ros.playlists import Entry, Feed, Playlist, with_repeats
from sra_ros.ros.qos import STREAM, overridable_publisher, profile
from sra_ros.ros.session import Session
from sra_ros.sensors.topics import RAW_COLOR_INFO_TOPIC

log = logging.getLogger(__name__)

_CLOCK_TOPIC = "/clock"
_OUTPUTS = tuple(f"/{topic}" for topic in ALL_TOPICS)
_TICK_S = 1 / 40  # as in `ros2 bag play --clock`
_BETWEEN_LOOPS_S = 1 / 30
_ACKNOWLEDGEMENT_S = 2.0
# Catching up on more than this would send frames in a burst, of which a node keeps only the last.
_MOST_LATE_S = 0.015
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


class Player:
    def __init__(
        self, session: Session, node: Node, playlist: Playlist, rate: float, clock: bool
    ) -> None:
        self._session, self._node, self._playlist, self._rate = session, node, playlist, rate
        self._clock = node.create_publisher(Clock, _CLOCK_TOPIC, STREAM) if clock else None
        self._ticked_at = -math.inf
        self._superseded: set[str] = set()
        self._publishers = {}
        for topic, (kind, quality) in playlist.topics.items():
            try:
                if not (clock and topic == _CLOCK_TOPIC):
                    self._publishers[topic] = overridable_publisher(node, kind, topic, quality)
            except NameValidationException:
                log.warning("Skipping %s, which is not a valid name in ROS 2", topic)
        self._feeds = [feed for feed in playlist.feeds if feed.frames in self._publishers]
        paced = self._feeds if clock else []
        self._pacers = {feed.frames: Pacer(session, node, feed.answers) for feed in paced}
        for topic in playlist.opening.keys() & self._publishers.keys():
            self._publishers[topic].publish(playlist.opening[topic])

    def play(self, loop: bool) -> None:
        wait_for_audience(self._session, self._node, self._feeds, self._publishers)
        start = time.monotonic()
        while (end := self._play_once(start)) and loop:
            start = end + _BETWEEN_LOOPS_S / self._rate
        for publisher in self._publishers.values():
            if not self._session.stopping:
                publisher.wait_for_all_acked(Duration(seconds=_ACKNOWLEDGEMENT_S))
        if not self._session.stopping:
            log.info("The recording has ended")

    def _entries(self) -> Iterator[Entry]:
        """The playlist's, with the opening before a first frame that would lack it."""
        unsent = dict(self._playlist.opening)
        describing = {feed.frames: feed.descriptions for feed in self._feeds}
        for entry in self._playlist.entries():
            unsent.pop(entry.topic, None)
            for topic in unsent.keys() & describing.get(entry.topic, ()):
                yield Entry(topic, entry.time_ns, unsent.pop(topic))
            yield entry

    def _play_once(self, start: float) -> float | None:
        """When its last message was due, if it had any and reached the end."""
        due = stamped_ns = None
        origin: tuple[float, int] | None = None
        for topic, time_ns, message in with_repeats(self._entries(), self._feeds):
            if topic not in self._publishers or self._is_superseded(topic):
                continue
            now = time.monotonic()
            origin = origin or (max(start, now), time_ns)
            due = origin[0] + (time_ns - origin[1]) / 1e9 / self._rate
            if due < now - _MOST_LATE_S:
                origin, due = (now, time_ns), now
            self._wait_until(due, time_ns)
            if topic in self._pacers:
                self._pacers[topic].wait_for_room()
            if self._session.stopping:
                return None
            if self._playlist.is_live:
                if time_ns != stamped_ns:  # a frame and its JPEG share a stamp
                    stamped_ns, stamp = time_ns, self._node.get_clock().now().to_msg()
                message.header.stamp = stamp
            if self._superseded and self._playlist.topics[topic][0] is DiagnosticArray:
                message = _without_our_status(message)
            if message is not None:
                self._publishers[topic].publish(message)
        return due

    def _wait_until(self, due: float, time_ns: int) -> None:
        """`due`, on the steady clock, is when the recording's clock shall read `time_ns`."""
        while not self._session.stopping:
            now = time.monotonic()
            if self._clock and now >= self._ticked_at + _TICK_S:
                self._ticked_at = now
                ahead_ns = round(max(0.0, due - now) * self._rate * 1e9)
                self._clock.publish(Clock(clock=make_header(time_ns - ahead_ns, "").stamp))
            if now >= due:
                return
            until = min(due, self._ticked_at + _TICK_S) if self._clock else due
            self._session.spin(timeout=until - now)

    def _is_superseded(self, topic: str) -> bool:
        """Whether this is a recorded output of ours, which a running node makes anew."""
        if not f"/{topic}".endswith(_OUTPUTS) or topic.endswith(RAW_COLOR_INFO_TOPIC):
            return False
        name = self._publishers[topic].topic_name
        if not has_other_publisher(self._node, name):
            return False
        if not self._superseded:
            log.info("Leaving out the recorded outputs that a running node publishes, as %s", name)
        self._superseded.add(topic)
        return True


def _without_our_status(data: bytes) -> Any:
    with contextlib.suppress(RuntimeError):  # a damaged message goes out as it is
        array = deserialize_message(data, DiagnosticArray)
        array.status = [each for each in array.status if not each.name.endswith(STATUS_SUFFIX)]
        return array if array.status else None
    return data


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
