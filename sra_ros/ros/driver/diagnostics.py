"""The driver's state in the log and on /diagnostics."""

import logging
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from sra_ros.ros.session import every
from sra_ros.ros.throttle import Throttle
from sra_ros.sensors.kinect2.freenect2.connection import Device
from sra_ros.sensors.kinect2.freenect2.stream import Stamper, StreamCounts

log = logging.getLogger(__name__)

_LOG_PERIOD_S = 10.0
_PACKETS_WITHOUT_COLOR = 10


class DriverDiagnostics:
    """The sensor's thread says what happens, and the node's timer reports once a second."""

    def __init__(self, node: Node, stamper: Stamper, color: bool) -> None:
        self._node, self._stamper, self._color = node, stamper, color
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._sensor: Device | None = None
        self._failure = ""
        self._starts = 0
        self._counts, self._reported_at = stamper.counts, time.monotonic()
        self._log = Throttle(log, _LOG_PERIOD_S)
        every(node, 1.0, self._report)

    def started(self, sensor: Device) -> None:
        log.info("Started the Kinect v2 with serial number %s", sensor.serial)
        for trouble in sensor.troubles:
            log.warning("%s", _sentence(trouble))
        self._sensor, self._failure, self._starts = sensor, "", self._starts + 1

    def failed(self, problem: str) -> None:
        if _sentence(problem) != self._failure:
            log.warning("%s. Trying again every second", _sentence(problem))
        self._failure = _sentence(problem)

    def _report(self) -> None:
        now, total = time.monotonic(), self._stamper.counts
        recent, seconds = total.since(self._counts), now - self._reported_at
        self._counts, self._reported_at = total, now
        values = {
            "packet rate (Hz)": f"{recent.packets / seconds:.1f}",
            "color rate (Hz)": f"{recent.jpegs / seconds:.1f}",
            "packets received": str(total.packets),
            "packets lost on USB": str(total.lost),
            "packets dropped": str(total.dropped),
            "starts": str(self._starts),
        }
        level, text = self._verdict(recent)
        status = DiagnosticStatus(
            level=level,
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: Kinect v2",
            hardware_id=self._sensor.serial if self._sensor else "none",
            message=text,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _verdict(self, recent: StreamCounts) -> tuple[bytes, str]:
        if failure := self._failure:
            return DiagnosticStatus.ERROR, failure
        if self._sensor is None or not recent.packets:
            return DiagnosticStatus.WARN, "Waiting for the sensor's packets"
        faults = recent.losses() if recent.loses_many else []
        if self._color and not recent.jpegs and recent.packets >= _PACKETS_WITHOUT_COLOR:
            faults.append("The Kinect v2 sends depth, but no colour")
        for fault in faults:
            self._log.warn(fault)
        faults = [*map(_sentence, self._sensor.troubles), *faults]
        if faults:
            return DiagnosticStatus.WARN, ". ".join(faults)
        return DiagnosticStatus.OK, "Streaming"


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
