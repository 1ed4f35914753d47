"""A subscription that asks for whatever its publishers offer."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.subscription import Subscription, SubscriptionEventCallbacks

from sra_ros.ros.qos import profile
from sra_ros.ros.session import every

# Humble has no event for a new publisher, so the graph is polled.
_POLL_S = 0.1
_POLLS_BEFORE_ASKING_AGAIN = 10


class Input:
    """A fixed choice would not do. A reliable or latched subscription hears nothing from a
    publisher that is not; a best-effort one loses large messages; a volatile one misses what
    was latched.
    """

    def __init__(
        self, node: Node, kind: type, topic: str, receive: Callable[[Any], None], depth: int
    ) -> None:
        self.topic = topic
        self.name: str = node.resolve_topic_name(topic)
        self.publishers = 0
        self.lost = 0
        """Messages that were sent but never reached `receive`, where DDS can tell."""
        self._node, self._kind = node, kind
        self._receive, self._depth = receive, depth
        self._subscription: Subscription | None = None
        self._quality = {"reliable": True, "latched": False}
        self._sequence = 0
        self._silent_polls: int | None = 0

    def open(self) -> None:
        self._match()
        every(self._node, _POLL_S, self._match)

    def _match(self) -> None:
        offers = [
            info.qos_profile
            for info in self._node.get_publishers_info_by_topic(self.name)
            if info.topic_type.endswith(f"/{self._kind.__name__}")
        ]
        self.publishers = len(offers)
        quality = {
            "reliable": all(qos.reliability != ReliabilityPolicy.BEST_EFFORT for qos in offers),
            "latched": bool(offers)
            and all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers),
        }
        # Best effort sends what is latched once to each new subscription, and it may get lost.
        if quality == {"reliable": False, "latched": True} and self._silent_polls is not None:
            self._silent_polls += 1
        is_lost = self._silent_polls == _POLLS_BEFORE_ASKING_AGAIN
        if self._subscription is None or quality != self._quality or is_lost:
            self._subscribe(quality)

    def _subscribe(self, quality: dict[str, bool]) -> None:
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        has_sequence_numbers = hasattr(Subscription, "CallbackType")  # not on Humble
        self._quality, self._silent_polls = quality, 0
        self._subscription = self._node.create_subscription(
            self._kind,
            self.topic,
            self._count_and_receive if has_sequence_numbers else self._pass_on,
            profile(self._depth, **quality),
            # By default rclpy would warn of a mismatch that the next poll mends.
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )

    def _count_and_receive(self, message: Any, info: dict[str, Any]) -> None:
        sequence = info.get("publication_sequence_number") or 0
        if 0 < self._sequence < sequence:
            self.lost += sequence - self._sequence - 1
        self._sequence = sequence if self.publishers <= 1 else 0  # each numbers its own
        self._pass_on(message)

    def _pass_on(self, message: Any) -> None:
        self._silent_polls = None
        self._receive(message)
