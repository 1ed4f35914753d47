"""A started sensor's frames, stamped with their exposure, and a count of those that were lost."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sra_ros.sensors.kinect2.clock import DeviceClock, ExposureLag, steps
from sra_ros.sensors.kinect2.connection import Kind, ShimRecord

# They tie the clocks together. They also let the P0 tables get ahead: topics are not ordered
# among themselves, and a packet that overtook its tables would be wrong.
_PACKETS_SKIPPED = 5
_TOLERATED_LOSS = 0.1
_LONGEST_GAP = 2**16  # a larger step is a counter that started again


class Exposure(NamedTuple):
    stamp_ns: int
    data: bytes
    is_color: bool


class StreamCounts(NamedTuple):
    packets: int = 0
    lost: int = 0
    """Packets that never came whole over USB."""
    dropped: int = 0
    """Packets that came, but were not read before the next."""
    jpegs: int = 0

    @property
    def sent(self) -> int:
        return self.packets + self.lost + self.dropped

    @property
    def loses_many(self) -> bool:
        return self.lost + self.dropped > _TOLERATED_LOSS * self.sent

    def since(self, earlier: "StreamCounts") -> "StreamCounts":
        return StreamCounts(*(new - old for new, old in zip(self, earlier, strict=True)))

    def losses(self) -> list[str]:
        """One sentence for each cause, with its remedy."""
        on_usb = (
            f"USB lost {self.lost} of {self.sent} packets. Give the Kinect v2 a USB 3 controller "
            "of its own, with no hub, and switch off USB power saving"
        )
        here = f"This computer was too busy to read {self.dropped} of {self.sent} packets"
        return [text for count, text in ((self.lost, on_usb), (self.dropped, here)) if count]


class Stamper:
    """Serves one start of a sensor after another. `counts` may be read in any thread."""

    def __init__(self, now_ns: Callable[[], int] = time.time_ns) -> None:
        self.counts = StreamCounts()
        self._now_ns = now_ns

    def exposures(self, records: Iterable[ShimRecord]) -> Iterator[Exposure]:
        clock, lag = DeviceClock(), ExposureLag()
        last: ShimRecord | None = None
        packets = 0
        for record in records:
            # In this order a pause between the two readings makes an arrival late, never early.
            age_ns = time.monotonic_ns() - record.arrival_ns
            arrival_ns = self._now_ns() - age_ns
            if record.kind == Kind.PACKET:
                stamp_ns = clock.stamp(record.ticks, arrival_ns)
                stamp_ns -= lag.lag_ns(record.sequence, record.ticks)
                packets, before, last = packets + 1, last, record
                if before and packets > _PACKETS_SKIPPED:
                    self._count(before, record)
                    yield Exposure(max(stamp_ns, 0), record.payload, False)
            elif packets > _PACKETS_SKIPPED:
                self.counts = self.counts._replace(jpegs=self.counts.jpegs + 1)
                stamp_ns = clock.stamp_color(record.ticks, arrival_ns)
                yield Exposure(max(stamp_ns, 0), record.payload, True)

    def _count(self, before: ShimRecord, record: ShimRecord) -> None:
        dropped = record.replaced - before.replaced
        lost = steps(before.sequence, record.sequence) - 1 - dropped
        lost = lost if 0 < lost < _LONGEST_GAP else 0
        old = self.counts
        self.counts = StreamCounts(
            old.packets + 1, old.lost + lost, old.dropped + dropped, old.jpegs
        )
