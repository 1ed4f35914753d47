"""What happens to a node's frames: counted, judged, and logged when it is bad."""

import logging
import math
import statistics
import time
from typing import NamedTuple

from sra_ros.core.result import Conditions
from sra_ros.diagnosis.finding import Grade
from sra_ros.diagnosis.setup import check_setup
from sra_ros.navigation.floor import Floor, floor_in_words
from sra_ros.navigation.navigator import Fault
from sra_ros.pipeline.outputs import Outputs
from sra_ros.pipeline.processor import Processor

log = logging.getLogger(__name__)

_SHARES_PERIOD_S = 1.0
_SETUP_PERIOD_S = 3.0
_TOLERATED_DROPS = 0.1


class FrameCounts(NamedTuple):
    """Each frame that was sent is in one of these, or is still on its way."""

    published: int = 0
    refused: int = 0
    replaced: int = 0
    skipped: int = 0
    lost: int = 0
    received: int = 0
    """All of them."""


class Health:
    """The worker writes, and the node's timer reads."""

    def __init__(self, full_names: dict[str, str]) -> None:
        self.published = self.refused = 0
        self._full_names = full_names
        self._last_refusal = ""
        self._shares: dict[str, float] = {}
        self._conditions = Conditions()
        self._floor: Floor | None = None
        self._advice: list[str] = []
        self._durations: list[float] = []
        self._shares_at = self._setup_at = -math.inf
        self._examined: Processor | None = None

    def count_published(self, seconds: float) -> None:
        self.published += 1
        self._durations.append(seconds)

    def count_refused(self, cause: object) -> None:
        self._last_refusal = self.warn(f"Dropped a frame: {cause}")
        self.refused += 1

    def warn(self, text: str) -> str:
        text = self.with_full_names(text)
        log.warning("%s", text, extra={"period_s": 5})
        return text

    def with_full_names(self, text: str) -> str:
        """With each input topic under the name that it has on the graph."""
        for relative, full in self._full_names.items():
            text = text.replace(f" {relative}", f" {full}")
        return text

    def examine(self, outputs: Outputs, processor: Processor) -> None:
        """Look at a frame's content now and then, and at once under new parameters."""
        now, is_new = time.monotonic(), processor is not self._examined
        self._examined = processor
        if is_new or now - self._shares_at >= _SHARES_PERIOD_S:
            self._shares_at, self._shares = now, outputs.shares()
            self._conditions, self._floor = outputs.conditions, outputs.floor or self._floor
        if is_new or now - self._setup_at >= _SETUP_PERIOD_S:
            self._setup_at = now
            sensor = processor.config.sensor
            self._advice = check_setup(outputs.measurement, processor.settings, sensor)
            for sentence in self._advice:
                log.warning("%s", sentence, extra={"period_s": 60})

    def take_values(
        self, total: FrameCounts, recent: FrameCounts, seconds: float
    ) -> dict[str, str]:
        """For the `recent` frames, which came in so many seconds."""
        durations, self._durations = self._durations or [0.0], []
        return {
            "input rate (Hz)": f"{recent.received / seconds:.1f}",
            "output rate (Hz)": f"{recent.published / seconds:.1f}",
            "processing time (ms)": f"{1000 * statistics.median(durations):.1f}",
            "longest processing time (ms)": f"{1000 * max(durations):.1f}",
            "frames received": str(total.received),
            "frames published": str(total.published),
            "frames dropped": str(total.replaced + total.lost),
            "frames lost": str(total.lost),
            "frames refused": str(total.refused),
            "frames skipped": str(total.skipped),
            **{
                f"{name} pixels (%)": f"{100 * self._shares.get(name, 0):.1f}"
                for name in ("valid", "corrected", "saturated", "dark")
            },
            **{
                name: words if self._conditions.noise else "not measured"
                for name, words in self._conditions.in_words().items()
            },
            **floor_in_words(self._floor),
        }

    def verdict(self, recent: FrameCounts, fault: Fault | None) -> tuple[Grade, str]:
        """The worst of what is wrong, while frames come."""
        if fault and fault.is_error:
            return Grade.FAILURE, fault.text
        if recent.refused:
            return Grade.WARNING if recent.published else Grade.FAILURE, self._last_refusal
        if (blocked := self._shares.get("too_near", 0) + self._shares.get("saturated", 0)) > 0.5:
            return Grade.WARNING, (
                f"{100 * blocked:.0f} % of the view is too near or saturated. It is in obstacles, "
                "but depth and points have a hole there"
            )
        if self._advice:
            return Grade.WARNING, " ".join(self._advice)
        if recent.lost > _TOLERATED_DROPS * recent.received:
            share = f"{recent.lost} of the last {recent.received}"
            return Grade.WARNING, f"Frames are lost on the way: {share}"
        offered = recent.received - recent.skipped - recent.lost
        if recent.replaced > _TOLERATED_DROPS * offered:
            share = f"{min(recent.replaced, offered)} of the last {offered}"
            return Grade.WARNING, f"Frames come too fast: dropped {share}"
        return (Grade.WARNING, fault.text) if fault else (Grade.OK, "Correcting")
