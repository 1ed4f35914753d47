"""The node's state on /diagnostics, once a second."""

import logging
import statistics
import time
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from sra_ros.navigation.floor import floor_in_words
from sra_ros.ros.messages import STATUS_SUFFIX
from sra_ros.ros.node.health import Health
from sra_ros.ros.node.navigation import NavigationWorker
from sra_ros.ros.node.sources import FrameSource, Intake
from sra_ros.ros.qos import QosOverrides, profile
from sra_ros.ros.session import every
from sra_ros.ros.throttle import Throttle

log = logging.getLogger(__name__)

_SILENCE_S = 2.0
_TOLERATED_DROPS = 0.1
_NOT_COUNTED = "unknown: this middleware does not tell"


class _Counts(NamedTuple):
    received: int
    published: int
    dropped: int
    lost: int
    refused: int
    skipped: int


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
        self._silence_log = Throttle(log, 30.0)
        every(node, 1.0, self._report)

    def _count(self) -> _Counts:
        inbox, health, lost = self._inbox, self._health, self._frames.lost or 0
        received, dropped = inbox.received + inbox.skipped + lost, inbox.replaced + lost
        return _Counts(received, health.published, dropped, lost, health.refused, inbox.skipped)

    def _report(self) -> None:
        now, counts = time.monotonic(), self._count()
        recent = _Counts(*(new - old for new, old in zip(counts, self._counts, strict=True)))
        values = self._values(counts, recent, now - self._reported_at)
        self._counts, self._reported_at = counts, now
        if recent.received or self._loader.current is None:
            self._heard_at = now
        self._log_silence(now)
        level, text = self._verdict(recent, now - self._heard_at)
        name = self._node.get_fully_qualified_name()
        status = DiagnosticStatus(
            level=level,
            name=name.lstrip("/") + STATUS_SUFFIX,
            hardware_id=self._frames.name,
            message=text,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _values(self, total: _Counts, recent: _Counts, seconds: float) -> dict[str, str]:
        durations = self._health.take_durations() or [0.0]
        shares, conditions = self._health.shares, self._health.conditions
        return {
            "input rate (Hz)": f"{recent.received / seconds:.1f}",
            "output rate (Hz)": f"{recent.published / seconds:.1f}",
            "processing time (ms)": f"{1000 * statistics.median(durations):.1f}",
            "longest processing time (ms)": f"{1000 * max(durations):.1f}",
            "frames received": str(total.received),
            "frames published": str(total.published),
            "frames dropped": str(total.dropped),
            "frames lost": _NOT_COUNTED if self._frames.lost is None else str(total.lost),
            "frames refused": str(total.refused),
            "frames skipped": str(total.skipped),
            **{
                f"{name} pixels (%)": f"{100 * shares.get(name, 0):.1f}"
                for name in ("valid", "corrected", "saturated", "dark")
            },
            **{
                name: words if conditions.noise else "not measured"
                for name, words in conditions.in_words().items()
            },
            **floor_in_words(self._health.floor),
            "color": self._health.with_full_names(self._color.state),
            "table": self._loader.state,
        }

    def _verdict(self, recent: _Counts, silent_s: float) -> tuple[bytes, str]:
        if self._loader.current is None:
            return DiagnosticStatus.WARN, f"Preparing the table before reading {self._frames.name}"
        if not self._counts.received or silent_s >= _SILENCE_S:
            return DiagnosticStatus.WARN, self._silence(silent_s)
        fault = self._navigation.fault
        if fault and fault.is_error:
            return DiagnosticStatus.ERROR, fault.text
        if recent.refused:
            level = DiagnosticStatus.WARN if recent.published else DiagnosticStatus.ERROR
            return level, self._health.last_refusal
        shares = self._health.shares
        if (blocked := shares.get("too_near", 0) + shares.get("saturated", 0)) > 0.5:
            return DiagnosticStatus.WARN, (
                f"{100 * blocked:.0f} % of the view is too near or saturated. It is in obstacles, "
                "but depth and points have a hole there"
            )
        if self._health.advice:
            return DiagnosticStatus.WARN, " ".join(self._health.advice)
        if recent.lost > _TOLERATED_DROPS * recent.received:
            return DiagnosticStatus.WARN, (
                f"Frames are lost on the way: {recent.lost} of the last {recent.received}"
            )
        replaced = recent.dropped - recent.lost
        offered = recent.received - recent.skipped - recent.lost
        if replaced > _TOLERATED_DROPS * offered:
            return DiagnosticStatus.WARN, (
                f"Frames come too fast: dropped {min(replaced, offered)} of the last {offered}"
            )
        return (DiagnosticStatus.WARN, fault.text) if fault else (DiagnosticStatus.OK, "Correcting")

    def _log_silence(self, now: float) -> None:
        # Simulated time stands still before a bag, while it is paused and after its end.
        before, self._ros_time = self._ros_time, self._node.get_clock().now().nanoseconds
        if self._ros_time == before:
            self._excused_at = now
        if now - self._heard_at >= _SILENCE_S and now - self._excused_at > _SILENCE_S + 0.5:
            self._silence_log.warn(self._silence(now - self._heard_at))

    def _silence(self, seconds: float) -> str:
        since = f"none for {seconds:.0f} s" if self._counts.received else "none has come yet"
        return f"Waiting for frames on {self._frames.name}: {since}, and {self._frames.why_silent}"
