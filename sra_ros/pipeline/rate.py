"""Choosing the frames that `max_rate` lets through."""

import math


class RateLimit:
    """Keeps the frame nearest to each tick of a clock at the wanted rate.

    So a camera's jitter changes nothing, and a rate that divides the camera's gives equal gaps.
    """

    def __init__(self) -> None:
        self._last_s = self._tick_s = -math.inf
        self._rate_hz = 0.0

    def admits(self, stamp_ns: int, rate_hz: float) -> bool:
        now = stamp_ns / 1e9
        gap, self._last_s = now - self._last_s, now
        is_changed, self._rate_hz = rate_hz != self._rate_hz, rate_hz
        if not rate_hz:
            return True
        period = 1 / rate_hz
        if is_changed or not 0 < gap < period:  # a start, a loop, a pause or a slow camera
            self._tick_s = now
        elif now + gap / 2 < self._tick_s:
            return False
        self._tick_s += period
        return True
