"""Subscriptions that ask for whatever their publishers offer, and count what they lose."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.subscription import Subscription, SubscriptionEventCallbacks
from rclpy.utilities import get_rmw_implementation_identifier

from sra_ros.ros.qos import QosOverrides, profile
from sra_ros.ros.transport import has_one_writer

# Humble has no event for a new publisher, so the graph is polled.
POLL_S = 0.1
_HAS_MESSAGE_INFO = hasattr(Subscription, "CallbackType")  # not on Humble


class Input:
    """A fixed choice would not do. A reliable or latched subscription hears nothing from a
    publisher that is not; a best-effort one loses large messages; a volatile one misses what
    was latched. So call `match` every POLL_S, from when the input shall be open.
    """

    def __init__(
        self,
        node: Node,
        overrides: QosOverrides,
        kind: type,
        topic: str,
        receive: Callable[[Any], None],
        depth: int,
        on_new_publisher: Callable[[], object] = lambda: None,
        on_stranger: Callable[[], object] = lambda: None,
    ) -> None:
        """`on_stranger` is called before a message that may be from a publisher not yet seen."""
        self._on_stranger = on_stranger
        self._topic = topic
        self.name: str = node.resolve_topic_name(topic)
        self.publishers: set[bytes] = set()
        self.losses = Losses()
        self._node, self._kind, self._depth = node, kind, depth
        self._receive, self._on_new_publisher = receive, on_new_publisher
        self._policies = overrides.policies(topic, "subscription")
        self._subscription: Subscription | None = None
        self._quality = profile(depth)

    def match(self) -> None:
        offers = {
            bytes(info.endpoint_gid): info.qos_profile
            for info in self._node.get_publishers_info_by_topic(self.name)
            if info.topic_type.endswith(f"/{self._kind.__name__}")
        }
        if offers.keys() != self.publishers:
            self.losses.restart(len(offers))
        elif self._subscription:
            return
        if offers.keys() - self.publishers:
            self._on_new_publisher()
        self.publishers = set(offers)
        reliable = all(qos.reliability != ReliabilityPolicy.BEST_EFFORT for qos in offers.values())
        latched = {qos.durability for qos in offers.values()} == {DurabilityPolicy.TRANSIENT_LOCAL}
        quality = profile(self._depth, reliable=reliable, latched=latched, policies=self._policies)
        if self._subscription is None or quality != self._quality:
            self._quality = quality
            self._subscribe()

    def keep_open(self, is_wanted: bool) -> None:
        """In place of `match`. While it is closed, its publisher has nothing to send."""
        if is_wanted:
            self.match()
        elif self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None

    def _subscribe(self) -> None:
        self.keep_open(False)
        try:
            self._subscribe_with(self.losses.count_event if self.losses.has_events else None)
        except Exception as error:
            # By name, because its module differs between releases.
            if type(error).__name__ != "UnsupportedEventTypeError":
                raise
            self.losses.has_events = False
            self._subscribe_with(None)

    def _subscribe_with(self, on_loss: Callable[[Any], None] | None) -> None:
        self._subscription = self._node.create_subscription(
            self._kind,
            self._topic,
            self._take if _HAS_MESSAGE_INFO else lambda message: self._take(message, {}),
            self._quality,
            # By default rclpy would warn of a mismatch that the next poll mends.
            event_callbacks=SubscriptionEventCallbacks(
                message_lost=on_loss, use_default_callbacks=False
            ),
        )

    def _take(self, message: Any, info: dict[str, Any]) -> None:
        number = info.get("publication_sequence_number")
        if not self.losses.is_next(number):
            self._on_stranger()
            self.match()  # or a later poll would take this publisher for a new one
        self.losses.count_message(number)
        self._receive(message)


class Losses:
    """Messages that were sent but never taken.

    Gaps in one publisher's numbers tell of all. Without those, the middleware's events tell of
    what was lost on the way, though not of what was overwritten in the subscription's queue.
    """

    def __init__(self) -> None:
        self.count = 0
        # Cyclone DDS has the event, but raises it only for a message that comes out of order.
        self.has_events = "cyclone" not in get_rmw_implementation_identifier()
        self._is_numbered: bool | None = None
        self._has_one_publisher, self._has_one_writer = True, has_one_writer()
        self._last_number = 0

    @property
    def is_known(self) -> bool:
        return self.has_events or self._is_numbered is not False

    def restart(self, publishers: int) -> None:
        self._has_one_publisher, self._last_number = publishers <= 1, 0

    def is_next(self, number: int | None) -> bool:
        """Whether it follows the last message of the only publisher. Asking the graph is slow."""
        return self._last_number > 0 and number == self._last_number + 1

    def count_message(self, number: int | None) -> None:
        if number is None or not self._has_one_publisher:
            self._is_numbered = False
            return
        self._is_numbered = self._has_one_writer
        if self._is_numbered and 0 < self._last_number < number:
            self.count += number - self._last_number - 1
        self._last_number = number

    def count_event(self, event: Any) -> None:
        if self._is_numbered is False:
            self.count += event.total_count_change
