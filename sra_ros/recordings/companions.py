"""What belongs to each raw frame of a bag: its P0 tables, its photo and its transforms."""

import contextlib
import heapq
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from sra_ros.navigation import navigator
from sra_ros.navigation.transforms import TF_STATIC_TOPIC, TF_TOPIC
from sra_ros.pipeline.color import WAIT_S, RecentPhotos
from sra_ros.pipeline.contents import CAMERA_INFO, COMPRESSED_IMAGE, TRANSFORMS
from sra_ros.recordings.bags.messages import Topic, fields_of
from sra_ros.recordings.bags.reader import Bag
from sra_ros.recordings.bags.timeline import (
    Recorded,
    Timeline,
    p0_response,
    p0_tables_in,
    recorded_on,
)
from sra_ros.recordings.camera_topics import CameraTopics
from sra_ros.recordings.kinds import is_bag
from sra_ros.recordings.raw_files.kinect_files import read_p0_response
from sra_ros.sensors.frame import Photo
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.topics import RAW_COLOR_INFO_TOPIC, RAW_COLOR_TOPIC
from sra_ros.support.errors import InputError

# A Kinect may change its tables when it starts again, which stops the frames for longer.
_LONGEST_PAUSE_NS = 500_000_000
# A recorder finds topics one by one, so what was latched may be recorded this long after a frame.
_LATCHED_LATE_NS = 10 * 10**9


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
            raise InputError(
                f"a Kinect v2 packet needs its P0 tables, and there are none on "
                f"{self._topics.tables.name}. Name their topic with --p0-tables-topic, or a bag "
                "or a file that has them with --p0-tables"
            )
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


class RecordedColor:
    """Waits for a photo as the node does, but in the recording's time."""

    def __init__(self, bag: Bag, prefix: str) -> None:
        photos = Topic(prefix + RAW_COLOR_TOPIC, COMPRESSED_IMAGE)
        infos = Topic(prefix + RAW_COLOR_INFO_TOPIC, CAMERA_INFO)
        self.is_present = bool(bag.counts[photos])
        self._cameras = Timeline(recorded_on(bag, infos, Camera.from_message))
        self._unread: Iterator[Recorded[Any]] = recorded_on(bag, photos, lambda message: message)
        self._next: Recorded[Any] | None = None
        self._recent = RecentPhotos()

    def at(self, time_ns: int, stamp_ns: int) -> tuple[Photo | None, Camera | None]:
        """Frames must be given in the bag's order."""
        if not self.is_present:
            return None, None
        while not self._recent.have_reached(stamp_ns):
            entry = self._next = self._next or next(self._unread, None)
            if entry is None or entry.time_ns > time_ns + WAIT_S * 1e9:
                break
            message, self._next = entry.value, None
            self._recent.add(Photo(entry.stamp_ns, message.header.frame_id, bytes(message.data)))
        info = self._cameras.at(time_ns, stamp_ns, fits=lambda _: True)
        return self._recent.nearest(stamp_ns), info.value if info else None


class TransformMessage(NamedTuple):
    due_ns: int
    """The time of recording from which frames may need it."""
    fields: Any
    data: bytes
    is_static: bool


class RecordedTransforms:
    def __init__(self, bag: Bag, prefix: str) -> None:
        moving = _read(bag, prefix, TF_TOPIC, round(navigator.WAIT_S * 1e9))
        is_part = not _topic(bag, prefix, TF_STATIC_TOPIC)
        static = _read(bag.whole if is_part else bag, prefix, TF_STATIC_TOPIC, _LATCHED_LATE_NS)
        self._unread = heapq.merge(static, moving, key=lambda message: message.due_ns)
        self._next: TransformMessage | None = None

    def until(self, time_ns: int) -> Iterator[TransformMessage]:
        """Those that a frame of this time of recording needs, and that no earlier call gave."""
        while message := self._next or next(self._unread, None):
            self._next = message if message.due_ns > time_ns else None
            if self._next:
                return
            yield message


def _topic(bag: Bag, prefix: str, name: str) -> Topic | None:
    """One of several robots has its transforms in its own namespace, above its cameras."""
    ours = [
        topic
        for topic in bag.topics
        if topic.type == TRANSFORMS and bag.counts[topic]
        if (full := "/" + topic.name.lstrip("/")).endswith(name)
        if prefix.startswith(full.removesuffix(name) + "/")
    ]
    return max(ours, key=lambda topic: len(topic.name), default=None)


def _read(bag: Bag, prefix: str, name: str, ahead_ns: int) -> Iterator[TransformMessage]:
    topic = _topic(bag, prefix, name)
    for message in bag.messages([topic]) if topic else ():
        with contextlib.suppress(InputError):  # the next one stands in for a damaged one
            fields = fields_of(message)
            yield TransformMessage(
                message.time_ns - ahead_ns, fields, message.data, name == TF_STATIC_TOPIC
            )
