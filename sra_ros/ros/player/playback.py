"""Publishing a playlist at the pace at which it was recorded."""

import logging
import time

from rclpy.duration import Duration
from rclpy.exceptions import NameValidationException
from rosgraph_msgs.msg import Clock

from sra_ros.ros.messages import make_header
from sra_ros.ros.player.playlists import Playlist
from sra_ros.ros.qos import STREAM
from sra_ros.ros.session import Session
from sra_ros.sensors.topics import RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC

log = logging.getLogger(__name__)

_CLOCK_TOPIC = "/clock"
_SUBSCRIBER_WAIT_S = 5.0
_DISCOVERY_S = 0.5
_BETWEEN_LOOPS_S = 1 / 30
_ACKNOWLEDGEMENT_S = 2.0
# Catching up on more than this would send frames in a burst, of which a node keeps only the last.
_MOST_LATE_S = 0.015


class Player:
    def __init__(self, session: Session, playlist: Playlist, rate: float, clock: bool) -> None:
        self._session, self._playlist, self._rate = session, playlist, rate
        self._node = node = session.create_node("sra_play")
        self._clock = node.create_publisher(Clock, _CLOCK_TOPIC, STREAM) if clock else None
        self._publishers = {}
        for topic, (kind, quality) in playlist.topics.items():
            try:
                if not (clock and topic == _CLOCK_TOPIC):
                    self._publishers[topic] = node.create_publisher(kind, topic, quality)
            except NameValidationException:
                log.warning("Skipping %s, which is not a valid name in ROS 2", topic)

    def play(self, loop: bool) -> None:
        self._wait_for_subscribers()
        while self._play_once() and loop:
            self._session.spin(timeout=_BETWEEN_LOOPS_S / self._rate)
        for publisher in self._publishers.values():
            if not self._session.stopping:
                publisher.wait_for_all_acked(Duration(seconds=_ACKNOWLEDGEMENT_S))

    def _wait_for_subscribers(self) -> None:
        """Wait a little for anyone, and for as long as it takes for a node that is starting."""
        raw = [topic for topic in self._publishers if topic.endswith(RAW_IMAGE_TOPIC)]

        def is_heard(topic: str) -> bool:
            return topic in self._publishers and self._publishers[topic].get_subscription_count()

        def is_awaited(topic: str) -> bool:
            # The node subscribes to P0 tables at once, and to frames when its table is ready.
            tables = topic.removesuffix(RAW_IMAGE_TOPIC) + RAW_P0_TABLES_TOPIC
            name = self._node.resolve_topic_name(tables)
            return self._node.count_subscribers(name) and not is_heard(topic)

        self._session.spin(lambda: any(map(is_heard, raw or self._publishers)), _SUBSCRIBER_WAIT_S)
        if awaited := list(filter(is_awaited, raw)):
            log.info("Waiting until the node is ready for %s", ", ".join(awaited))
            self._session.spin(lambda: not any(map(is_awaited, raw)))
        self._session.spin(timeout=_DISCOVERY_S)

    def _play_once(self) -> bool:
        """Whether it published anything and reached the end."""
        origin: tuple[float, int] | None = None
        for topic, time_ns, message in self._playlist.entries():
            if topic not in self._publishers:
                continue
            now = time.monotonic()
            due = origin[0] + (time_ns - origin[1]) / 1e9 / self._rate if origin else now
            if origin is None or due < now - _MOST_LATE_S:
                origin = (now, time_ns)
            self._session.spin(timeout=due - now)
            if self._session.stopping:
                return False
            if self._clock:
                self._clock.publish(Clock(clock=make_header(time_ns, "").stamp))
            self._publishers[topic].publish(message)
        return origin is not None
