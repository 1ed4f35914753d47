"""The node's state on /diagnostics, once a second."""

import logging
import operator
import time

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from sra_ros.diagnosis.finding import Finding, Grade
from sra_ros.diagnosis.health import FrameCounts, Health
from sra_ros.ros.messages import STATUS_SUFFIX, status_message
from sra_ros.ros.node.navigation import NavigationWorker
from sra_ros.ros.node.sources import FrameSource, Intake
from sra_ros.ros.qos import QosOverrides, profile
from sra_ros.ros.session import every

log = logging.getLogger(__name__)

_SILENCE_S = 2.0


class Diagnostics:
    def __init__(
        self,
        node: Node,
        qos: QosOverrides,
        frames: FrameSource,
        intake: Intake,
        health: Health,
        navigation: NavigationWorker,
    ) -> None:
        self._navigation = navigation
        self._node, self._frames, self._health = node, frames, health
        self._inbox, self._loader, self._color = intake.inbox, intake.loader, intake.color
        quality = profile(10, policies=qos.policies("/diagnostics", "publisher"))
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", quality)
        self._counts = self._count()
        self._reported_at = self._heard_at = self._excused_at = time.monotonic()
        self._ros_time = node.get_clock().now().nanoseconds
        every(node, 1.0, self._report)

    def _count(self) -> FrameCounts:
        inbox, health, lost = self._inbox, self._health, self._frames.lost or 0
        known = health.published, health.refused, inbox.replaced, inbox.skipped
        return FrameCounts(*known, lost, inbox.received + inbox.skipped + lost)

    def _report(self) -> None:
        now, counts = time.monotonic(), self._count()
        recent = FrameCounts(*map(operator.sub, counts, self._counts))
        values = self._health.take_values(counts, recent, now - self._reported_at)
        values["color"] = self._health.with_full_names(self._color.state)
        values["table"] = self._loader.state
        if self._frames.lost is None:
            values["frames lost"] = "unknown: this middleware does not tell"
        self._counts, self._reported_at = counts, now
        if recent.received or self._loader.current is None:
            self._heard_at = now
        self._log_silence(now)
        grade, text = self._verdict(recent, now - self._heard_at)
        finding = Finding(self._frames.name, text, grade, values)
        self._publisher.publish(status_message(self._node, STATUS_SUFFIX, finding))

    def _verdict(self, recent: FrameCounts, silent_s: float) -> tuple[Grade, str]:
        if self._loader.current is None:
            return Grade.WARNING, f"Preparing the table before reading {self._frames.name}"
        if not self._counts.received or silent_s >= _SILENCE_S:
            return Grade.WARNING, self._silence(silent_s)
        return self._health.verdict(recent, self._navigation.fault)

    def _log_silence(self, now: float) -> None:
        # Simulated time stands still before a bag, while it is paused and after its end.
        before, self._ros_time = self._ros_time, self._node.get_clock().now().nanoseconds
        if self._ros_time == before:
            self._excused_at = now
        if now - self._heard_at >= _SILENCE_S and now - self._excused_at > _SILENCE_S + 0.5:
            log.warning("%s", self._silence(now - self._heard_at), extra={"period_s": 30})

    def _silence(self, seconds: float) -> str:
        since = f"none for {seconds:.0f} s" if self._counts.received else "none has come yet"
        return f"Waiting for frames on {self._frames.name}: {since}, and {self._frames.why_silent}"
