"""The qualities of service that the package offers, and the user's `qos_overrides`."""

import copy
import logging
import re
from collections.abc import Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import (
    DurabilityPolicy,
    HistoryPolicy,
    LivelinessPolicy,
    QoSPolicyKind,
    QoSProfile,
    ReliabilityPolicy,
)
from rclpy.qos_overriding_options import QoSOverridingOptions

from sra_ros.support.declaration import Spec
from sra_ros.support.errors import SettingError

log = logging.getLogger(__name__)

_CHOICES = {
    "reliability": (ReliabilityPolicy, ("reliable", "best_effort", "system_default")),
    "durability": (DurabilityPolicy, ("volatile", "transient_local", "system_default")),
    "history": (HistoryPolicy, ("keep_last", "keep_all", "system_default")),
    "liveliness": (LivelinessPolicy, ("automatic", "manual_by_topic", "system_default")),
}
_DURATIONS = ("deadline", "lifespan", "liveliness_lease_duration")
_POLICIES = (*_CHOICES, "depth", *_DURATIONS)
_OVERRIDE = re.compile(r"qos_overrides\.(.+)\.(publisher|subscription)\.(\w+)")


def profile(
    depth: int,
    *,
    reliable: bool = True,
    latched: bool = False,
    policies: Mapping[str, Any] | None = None,
) -> QoSProfile:
    """`policies`, from `QosOverrides`, overrule the rest."""
    ours = {
        "history": HistoryPolicy.KEEP_LAST,
        "depth": depth,
        "reliability": ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        "durability": DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    }
    return QoSProfile(**{**ours, **(policies or {})})


# Reliable, because rviz2 subscribes so. Keeping only the last few never blocks the publisher.
STREAM = profile(3)
LATCHED = profile(1, latched=True)


def overridable_publisher(node: Node, kind: type, topic: str, quality: QoSProfile) -> Publisher:
    """A publisher that honours `qos_overrides`, in a node whose parameters ROS reads."""
    options = QoSOverridingOptions([QoSPolicyKind[name.upper()] for name in _POLICIES])
    # rclpy changes the profile in place.
    return node.create_publisher(kind, topic, copy.copy(quality), qos_overriding_options=options)


class QosOverrides:
    """For the correction node, which reads its own parameters.

    rclpy's overriding would also fix the policies that the user left alone, and those of an
    input must go on following its publishers.
    """

    def __init__(self, node: Node, values: Mapping[str, Any]) -> None:
        self._node = node
        self._unused: dict[tuple[str, str], dict[str, tuple[Any, Any]]] = {}
        for name, value in values.items():
            if name.partition(".")[0] == "qos_overrides":
                self._add(name, value)

    def policies(self, topic: str, side: str) -> dict[str, Any]:
        """What the user set for this "publisher" or "subscription". Ask once for each."""
        found = self._unused.pop((self._node.resolve_topic_name(topic), side), {})
        return {policy: setting for policy, (_, setting) in found.items()}

    def hand_over(self, topic: str) -> list[Parameter]:
        """The same for an `overridable_publisher` of another node in this process."""
        name = self._node.resolve_topic_name(topic)
        return [
            Parameter(f"qos_overrides.{name}.publisher.{policy}", value=shown)
            for policy, (shown, _) in self._unused.pop((name, "publisher"), {}).items()
        ]

    def warn_of_unused(self) -> None:
        for topic, side in self._unused:
            log.warning("qos_overrides names a %s of %s, which this node cannot set", side, topic)

    def _add(self, name: str, value: Any) -> None:
        found = _OVERRIDE.fullmatch(name)
        if not found or found[3] not in _POLICIES:
            raise SettingError(
                f"write qos_overrides.TOPIC.publisher.POLICY or ….subscription.POLICY, not {name}; "
                f"the policies are {', '.join(_POLICIES)}"
            )
        topic, side, policy = found.groups()
        if not topic.startswith("/"):
            topic = self._node.resolve_topic_name(topic)
        shown, setting = _read_policy(name, policy, value)
        self._unused.setdefault((topic, side), {})[policy] = shown, setting
        self._node.declare_parameter(name, shown, ParameterDescriptor(read_only=True), True)


def _read_policy(name: str, policy: str, value: Any) -> tuple[Any, Any]:
    """The value as a parameter, and as QoSProfile takes it."""
    if policy in _CHOICES:
        kind, choices = _CHOICES[policy]
        word = Spec("", "", choices=choices).read(name, value)
        return word, kind[word.upper()]
    if policy == "depth":
        depth = Spec(0, "", bounds=(1, 10**4)).read(name, value)
        return depth, depth
    longest = 2**63 - 1
    nanoseconds = min(Spec(0, "", "ns", (0, 2**63)).read(name, value), longest)
    return nanoseconds, Duration(nanoseconds=nanoseconds)
