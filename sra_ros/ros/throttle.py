"""Logging a fault that recurs with every frame, without flooding the log."""

import logging
import re
import time

_KINDS_KEPT = 32


class Throttle:
    """Each kind of message gets through once a period, so one fault does not hide another."""

    def __init__(self, logger: logging.Logger, period_s: float) -> None:
        self._logger, self._period_s = logger, period_s
        self._logged_at: dict[str, float] = {}

    def warn(self, text: str) -> None:
        now = time.monotonic()
        recent = {kind: at for kind, at in self._logged_at.items() if now - at < self._period_s}
        kind = re.sub(r"\d[\d.,]*", "", text)
        if kind not in recent and len(recent) < _KINDS_KEPT:
            recent[kind] = now
            self._logger.warning("%s", text)
        self._logged_at = recent
