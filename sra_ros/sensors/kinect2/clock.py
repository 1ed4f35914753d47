"""Time stamps that keep the device's even spacing and follow the host's clock."""

TICK_NS = 125_000
PERIOD_NS = 10**9 // 30
_WRAP = 2**32
_MOST_DRIFT = 500e-6  # between two crystals, with room to spare
_LATE_NS = 250_000_000
_LATE_FRAMES = 15


def steps(earlier: int, later: int) -> int:
    """How far one of the device's counters has gone, across its wrap."""
    return (later - earlier) % _WRAP


def elapsed_ns(earlier_ticks: int, later_ticks: int) -> int:
    return steps(earlier_ticks, later_ticks) * TICK_NS


class DeviceClock:
    """Delivery only ever adds delay, so the promptest packet so far ties the clocks together."""

    def __init__(self) -> None:
        self._last: tuple[int, int] | None = None
        self._late_frames = 0

    def stamp(self, ticks: int, arrival_ns: int) -> int:
        """The host's time for a packet's ticks, which is never later than its arrival."""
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

    def stamp_color(self, ticks: int, arrival_ns: int) -> int:
        """By the packets' tie, or the arrival where the ticks do not fit it."""
        if self._last:
            last_ticks, last_stamp_ns = self._last
            stamp_ns = (
                last_stamp_ns + (steps(last_ticks, ticks + _WRAP // 2) - _WRAP // 2) * TICK_NS
            )
            if 0 <= arrival_ns - stamp_ns <= _LATE_NS:
                return stamp_ns
        return arrival_ns


class ExposureLag:
    """libfreenect2 releases a packet when a later frame begins, and with that frame's ticks.

    That is the next frame, unless whole frames were lost in between.
    """

    def __init__(self) -> None:
        self._last: tuple[int, int, int] | None = None

    def lag_ns(self, sequence: int, ticks: int) -> int:
        """How long before `ticks` the packet's own frame began."""
        frames = 1
        if self._last:
            last_sequence, last_ticks, last_frames = self._last
            counted = steps(last_sequence, sequence)
            timed = round(elapsed_ns(last_ticks, ticks) / PERIOD_NS)
            # If this frame follows the last one, it is the one that released it.
            frames = max(1, timed if counted == 1 else last_frames + timed - counted)
        self._last = sequence, ticks, frames
        return frames * PERIOD_NS
