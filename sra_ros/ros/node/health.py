"""What happened to the frames: counted for the diagnostics, and logged when it is bad."""

import logging
import math
import time

import numpy as np

from sra_ros.core.model import specular
from sra_ros.core.result import Conditions
from sra_ros.diagnosis.setup.check import check_setup
from sra_ros.navigation.floor import Floor
from sra_ros.pipeline.outputs import Outputs
from sra_ros.pipeline.processor import Processor
from sra_ros.ros.throttle import Throttle
from sra_ros.support.errors import InputError

log = logging.getLogger(__name__)

_SHARES_PERIOD_S = 1.0
_SETUP_PERIOD_S = 3.0


class Health:
    """The worker writes, the diagnostics read."""

    def __init__(self, full_names: dict[str, str]) -> None:
        self.published = 0
        self.refused = 0
        self.last_refusal = ""
        self.shares: dict[str, float] = {}
        self.conditions = Conditions()
        self.floor: Floor | None = None
        self.advice: list[str] = []
        self._full_names = full_names
        self._durations: list[float] = []
        self._fault_log, self._advice_log = Throttle(log, 5.0), Throttle(log, 60.0)
        self._shares_at = self._setup_at = -math.inf
        self._examined: Processor | None = None

    def count_published(self, seconds: float) -> None:
        self.published += 1
        self._durations.append(seconds)

    def count_refused(self, error: InputError) -> None:
        self.last_refusal = self.warn(f"Dropped a frame: {error}")
        self.refused += 1

    def warn(self, text: str) -> str:
        text = self.with_full_names(text)
        self._fault_log.warn(text)
        return text

    def with_full_names(self, text: str) -> str:
        """With each input topic under the name that it has on the graph."""
        for relative, full in self._full_names.items():
            text = text.replace(f" {relative}", f" {full}")
        return text

    def take_durations(self) -> list[float]:
        durations, self._durations = self._durations, []
        return durations

    def examine(self, outputs: Outputs, processor: Processor) -> None:
        """Look at a frame's content now and then, and at once under new parameters."""
        now, is_new = time.monotonic(), processor is not self._examined
        self._examined = processor
        if is_new or now - self._shares_at >= _SHARES_PERIOD_S:
            self._shares_at, self.shares = now, outputs.shares()
            self.conditions, self.floor = outputs.conditions, outputs.floor or self.floor
        if is_new or now - self._setup_at >= _SETUP_PERIOD_S:
            self._setup_at = now
            sensor = processor.config.sensor
            self.advice = check_setup(outputs.measurement, processor.settings, sensor)
            for sentence in self.advice:
                self._advice_log.warn(sentence)


def rehearse_checks(processor: Processor) -> None:
    """Load and tabulate what `Health.examine` needs, which would delay the second frame."""
    settings = processor.settings
    strength = 100 * max(settings.sigmas)
    v = strength * specular(settings.frequencies_hz, np.full((8, 8), settings.max_range / 2))
    check_setup(v.astype(np.complex64), settings, processor.config.sensor)
