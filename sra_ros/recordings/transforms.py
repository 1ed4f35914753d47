"""A bag's /tf and /tf_static, read alongside its frames."""

import contextlib
import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple

from sra_ros.navigation.navigator import WAIT_S
from sra_ros.navigation.transforms import TF_STATIC_TOPIC, TF_TOPIC
from sra_ros.pipeline.contents import TRANSFORMS
from sra_ros.recordings.bags.cdr import fields_of
from sra_ros.recordings.bags.reader import Bag
from sra_ros.recordings.bags.storage import Topic
from sra_ros.support.errors import InputError

# A recorder finds topics one by one, so what was latched may be recorded this long after a frame.
_LATCHED_LATE_NS = 10 * 10**9


class TransformMessage(NamedTuple):
    due_ns: int
    """The time of recording from which frames may need it."""
    fields: Any
    data: bytes
    is_static: bool


class RecordedTransforms:
    def __init__(self, bag: Bag, prefix: str) -> None:
        moving = _read(bag, prefix, TF_TOPIC, round(WAIT_S * 1e9))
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
