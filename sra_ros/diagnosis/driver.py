"""The driver's state: counted, judged, and logged when it is bad."""

import logging
import time

from sra_ros.diagnosis.finding import Finding, Grade
from sra_ros.sensors.kinect2.connection import Device
from sra_ros.sensors.kinect2.stream import Stamper, StreamCounts

log = logging.getLogger(__name__)

_PACKETS_WITHOUT_COLOR = 10


class DriverHealth:
    """The sensor's thread says what happens, and the node's timer reports once a second."""

    def __init__(self, stamper: Stamper, color: bool) -> None:
        self._stamper, self._color = stamper, color
        self._sensor: Device | None = None
        self._failure = ""
        self._starts = 0
        self._counts, self._reported_at = stamper.counts, time.monotonic()

    def started(self, sensor: Device) -> None:
        log.info("Started the Kinect v2 with serial number %s", sensor.serial)
        for trouble in sensor.troubles:
            log.warning("%s", _sentence(trouble))
        self._sensor, self._failure, self._starts = sensor, "", self._starts + 1

    def failed(self, problem: str) -> None:
        if _sentence(problem) != self._failure:
            log.warning("%s. Trying again every second", _sentence(problem))
        self._failure = _sentence(problem)

    def report(self) -> Finding:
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
        grade, text = self._verdict(recent)
        return Finding(self._sensor.serial if self._sensor else "none", text, grade, values)

    def _verdict(self, recent: StreamCounts) -> tuple[Grade, str]:
        if failure := self._failure:
            return Grade.FAILURE, failure
        if self._sensor is None or not recent.packets:
            return Grade.WARNING, "Waiting for the sensor's packets"
        faults = recent.losses() if recent.loses_many else []
        if self._color and not recent.jpegs and recent.packets >= _PACKETS_WITHOUT_COLOR:
            faults.append("The Kinect v2 sends depth, but no colour")
        for fault in faults:
            log.warning("%s", fault, extra={"period_s": 10})
        faults = [*map(_sentence, self._sensor.troubles), *faults]
        if faults:
            return Grade.WARNING, ". ".join(faults)
        return Grade.OK, "Streaming"


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
