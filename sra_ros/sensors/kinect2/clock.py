"""Time stamps that keep the device's even spacing and follow the host's clock."""

TICK_NS = 125_000
_TICK_WRAP = 2**32
_MOST_DRIFT = 500e-6  # between two crystals, with room to spare
_LATE_NS = 250_000_000
_LATE_FRAMES = 15


def elapsed_ns(earlier_ticks: int, later_ticks: int) -> int:
    return (later_ticks - earlier_ticks) % _TICK_WRAP * TICK_NS


class DeviceClock:
    """Delivery only ever adds delay, so the promptest packet so far ties the clocks together."""

    def __init__(self) -> None:
        self._last: tuple[int, int] | None = None
        self._late_frames = 0

    def stamp(self, ticks: int, arrival_ns: int) -> int:
        """The host's time for a packet, which is never later than its arrival."""
        stamp_ns = arrival_ns
        if self._last:
            last_ticks, last_stamp_ns = self._last
            step_ns = round(elapsed_ns(last_ticks, ticks) * (1 + _MOST_DRIFT))
            stamp_ns = min(last_stamp_ns + step_ns, arrival_ns)
        self._late_frames = self._late_frames + 1 if arrival_ns - stamp_ns > _LATE_NS else 0
        if self._late_frames >= _LATE_FRAMES:  # no queue is that deep: the host's clock was set
            stamp_ns, self._late_frames = arrival_ns, 0
        self._last = ticks, stamp_ns
        return stamp_ns
