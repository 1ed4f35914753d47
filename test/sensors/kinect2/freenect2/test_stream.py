import time

import numpy as np

from sra_ros.sensors.kinect2.clock import PERIOD_NS
from sra_ros.sensors.kinect2.connection import Kind, ShimRecord
from sra_ros.sensors.kinect2.stream import Stamper, StreamCounts

START_NS = 10**9


def packet(frame, released_by=None, replaced=0):
    """Both counters wrap at frame 8."""
    later = released_by or frame + 1
    ticks, sequence = (later - 8) * 800 // 3 % 2**32, (frame - 8) % 2**32
    return ShimRecord(Kind.PACKET, b"", START_NS + later * PERIOD_NS, ticks, sequence, replaced)


def frames_of(stamper, records):
    stamps = np.array([exposure.stamp_ns for exposure in stamper.exposures(records)])
    return ((stamps - START_NS) / PERIOD_NS).round(1).tolist()


def test_stamps_are_those_of_the_exposure_through_every_kind_of_loss(monkeypatch):
    monkeypatch.setattr(time, "monotonic_ns", lambda: 10**12)
    stamper = Stamper(time.monotonic_ns)
    records = [*map(packet, range(7)), packet(9), packet(10, released_by=14)]
    records += [packet(15, released_by=18), packet(18), packet(21, replaced=1)]
    assert frames_of(stamper, records) == [5, 6, 9, 10, 15, 18, 21]
    assert stamper.counts == StreamCounts(packets=7, lost=9, dropped=1)
    assert "USB lost 9 of 17" in stamper.counts.losses()[0]

    assert frames_of(stamper, map(packet, range(6))) == [5]
    assert stamper.counts == StreamCounts(packets=8, lost=9, dropped=1)


def test_colour_takes_the_packets_clock_unless_its_ticks_do_not_fit(monkeypatch):
    monkeypatch.setattr(time, "monotonic_ns", lambda: 10**12)
    jpeg = packet(8)._replace(kind=Kind.JPEG, ticks=2**32 - 267)
    records = [jpeg, *map(packet, range(8)), jpeg, jpeg._replace(ticks=10**6)]
    assert frames_of(Stamper(time.monotonic_ns), records) == [5, 6, 7, 7, 9]
