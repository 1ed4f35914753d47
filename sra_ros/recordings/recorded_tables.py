"""The P0 tables for each packet of a bag. With the wrong ones, its depth would be wrong."""

import functools
from pathlib import Path

from sra_ros.recordings.bags.reader import Bag
from sra_ros.recordings.bags.timeline import (
    Recorded,
    Timeline,
    p0_response,
    p0_tables_in,
    recorded_on,
)
from sra_ros.recordings.camera_topics import CameraTopics, tables_advice
from sra_ros.recordings.kinds import is_bag
from sra_ros.recordings.raw_files.kinect_files import read_p0_response
from sra_ros.support.errors import InputError

# A Kinect may change its tables when it starts again, which stops the frames for longer.
_LONGEST_PAUSE_NS = 500_000_000


class RecordedTables:
    def __init__(self, bag: Bag, topics: CameraTopics, given: Path | None) -> None:
        """Those in the file or bag `given` overrule the bag's own."""
        self._bag = bag
        self._topics = topics
        self._given = given
        self._unbroken_since_ns: int | None = None
        if given is None:
            entries = recorded_on(bag, topics.tables, p0_response)
        elif is_bag(given):
            entries = iter(p0_tables_in(given, topics.tables.name))
        else:
            entries = iter([Recorded(0, 0, read_p0_response(given))])
        self._timeline = Timeline(entries)

    def at(self, time_ns: int, stamp_ns: int) -> bytes:
        """Packets must be given in the bag's order."""
        entry = self._timeline.at(time_ns, stamp_ns, fits=lambda _: True)
        if entry is None:
            raise InputError(self._absence)
        if self._given or entry.time_ns <= time_ns or 0 < entry.stamp_ns <= stamp_ns:
            return entry.value
        if self._unbroken_since_ns is None:
            self._unbroken_since_ns = self._start_of_run(entry.time_ns)
        if self._unbroken_since_ns <= time_ns:
            return entry.value
        raise InputError(
            "its P0 tables were recorded after a pause, in which the Kinect may have changed them. "
            "Name the part of the bag before this one with --p0-tables"
        )

    def _start_of_run(self, end_ns: int) -> int:
        """When the frames began that run without a pause until `end_ns`."""
        since_ns = last_ns = 0
        for message in self._bag.messages([self._topics.image]):
            if message.time_ns >= end_ns:
                break
            if message.time_ns - last_ns > _LONGEST_PAUSE_NS:
                since_ns = message.time_ns
            last_ns = message.time_ns
        return since_ns if end_ns - last_ns <= _LONGEST_PAUSE_NS else end_ns

    @functools.cached_property
    def _absence(self) -> str:
        advice = tables_advice(self._bag) or "--p0-tables with a bag or a file that has them"
        missing = f"there are none on {self._topics.tables.name}"
        return f"a Kinect v2 packet needs its P0 tables, and {missing}. Try {advice}"
