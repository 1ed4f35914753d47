"""Publishing a playlist at the pace at which it was recorded."""

import contextlib
import logging
import math
import time
from collections.abc import Iterator
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.duration import Duration
from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock

from sra_ros.pipeline.published import ALL_TOPICS
from sra_ros.ros.messages import STATUS_SUFFIX, make_header
from sra_ros.ros.player.audience import Pacer, has_other_publisher, wait_for_audience
from sra_ros.ros.player.playlists import Entry, Playlist, with_repeats
from sra_ros.ros.qos import STREAM, overridable_publisher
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
