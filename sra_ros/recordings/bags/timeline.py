"""Which camera info and P0 tables belong to each frame of a bag."""

import logging
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from sra_ros.pipeline.contents import IMAGE
from sra_ros.recordings.bags.messages import Topic, deserialise
from sra_ros.recordings.bags.reader import Bag, open_bag
from sra_ros.sensors.kinect2.facts import read_p0_tables
from sra_ros.sensors.topics import RAW_P0_TABLES_TOPIC
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)

Value = TypeVar("Value")

# A recorder finds topics one by one, so a change may be recorded this long after its first frame.
_LOOK_AHEAD_NS = 10 * 10**9


@dataclass(frozen=True)
class Recorded(Generic[Value]):
    time_ns: int
    stamp_ns: int
    value: Value


class Timeline(Generic[Value]):
    """A value that changes during a recording, read one message ahead of the frames."""

    def __init__(self, entries: Iterator[Recorded[Value]]) -> None:
        self._entries = entries
        self._current: Recorded[Value] | None = None
        self._next: Recorded[Value] | None = None

    def at(
        self, time_ns: int, stamp_ns: int, fits: Callable[[Value], bool]
    ) -> Recorded[Value] | None:
        """For a frame that precedes them all, the first entry."""
        while entry := self._next or next(self._entries, None):
            self._next = entry
            if self._current and entry.time_ns > time_ns:
                soon = entry.time_ns <= time_ns + _LOOK_AHEAD_NS
                since_ns = max(self._current.stamp_ns, stamp_ns - _LOOK_AHEAD_NS)
                sent_before = since_ns < entry.stamp_ns <= stamp_ns
                needed = sent_before or not fits(self._current.value)
                if not (soon and needed and fits(entry.value)):
                    break
            self._current, self._next = entry, None
        return self._current


def recorded_on(bag: Bag, topic: Topic, read: Callable[[Any], Value]) -> Iterator[Recorded[Value]]:
    """One file of a split bag that has none on this topic gets those of the whole bag."""
    warned = False
    for message in (bag if bag.counts[topic] else bag.whole).messages([topic]):
        try:
            header, fields = deserialise(message)
            yield Recorded(message.time_ns, header.stamp_ns, read(fields))
        except InputError as error:
            if not warned:
                _log.warning("%s: ignoring unusable messages: %s", topic.name, error)
            warned = True


def p0_response(image: Any) -> bytes:
    response = bytes(image.data)
    read_p0_tables(response)
    return response


def changes(entries: Iterator[Recorded[Value]]) -> list[Recorded[Value]]:
    """Without the repeats."""
    kept: list[Recorded[Value]] = []
    for entry in entries:
        if not kept or entry.value != kept[-1].value:
            kept.append(entry)
    return kept


def p0_tables_in(path: Path, preferred: str = "") -> list[Recorded[bytes]]:
    """Each set in a bag, from the topic named `preferred` or else from its only one."""
    with open_bag(path) as bag:
        ending = RAW_P0_TABLES_TOPIC.rpartition("/")[2]
        images = [topic for topic in bag.topics if topic.type == IMAGE and bag.counts[topic]]
        topics = [topic for topic in images if topic.name == preferred]
        topics = topics or [topic for topic in images if topic.name.endswith(ending)]
        if len(topics) > 1:
            names = ", ".join(shlex.quote(topic.name) for topic in topics)
            raise InputError(f"{path} holds the P0 tables of several cameras: {names}")
        found = changes(recorded_on(bag, topics[0], p0_response)) if topics else []
    if not found:
        raise InputError(f"{path} holds no P0 tables; of a split bag, name the first part")
    return found
