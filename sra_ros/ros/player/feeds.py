"""A camera's topics in a stream of messages. Imports without ROS."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

from sra_ros.pipeline.outputs import CAMERA_INFO_TOPIC
from sra_ros.sensors.topics import (
    RAW_CAMERA_INFO_TOPIC,
    RAW_COLOR_INFO_TOPIC,
    RAW_IMAGE_TOPIC,
    RAW_P0_TABLES_TOPIC,
)

# As the driver does, so that each part of a split or snapshot recording stands alone.
_FRAMES_PER_REPEAT = 10


class Entry(NamedTuple):
    topic: str
    time_ns: int
    message: Any
    """A message, or its serialised bytes."""


class Feed(NamedTuple):
    frames: str = RAW_IMAGE_TOPIC
    camera_info: str = RAW_CAMERA_INFO_TOPIC
    p0_tables: str = RAW_P0_TABLES_TOPIC
    answers: str = CAMERA_INFO_TOPIC
    """Where a node that reads these publishes its own camera info."""
    color_info: str = RAW_COLOR_INFO_TOPIC

    @property
    def descriptions(self) -> tuple[str, str, str]:
        return self.camera_info, self.p0_tables, self.color_info


def find_feeds(topics: Collection[str], remapped: Feed) -> list[Feed]:
    """The cameras that have the usual names, in any namespace, or the `remapped` ones."""
    usual = [topic for topic in topics if f"/{topic}".endswith(f"/{RAW_IMAGE_TOPIC}")]
    prefixes = [topic.removesuffix(RAW_IMAGE_TOPIC) for topic in usual]
    feeds = [Feed(*(prefix + name for name in Feed())) for prefix in prefixes]
    return list(dict.fromkeys([*feeds, remapped] if remapped.frames in topics else feeds))


def with_repeats(entries: Iterable[Entry], feeds: Collection[Feed]) -> Iterator[Entry]:
    """Send camera info and P0 tables again, whenever ten frames have gone by without them."""
    describing = {feed.frames: feed.descriptions for feed in feeds}
    frames_since = {topic: 0 for feed in feeds for topic in feed.descriptions}
    latest: dict[str, Entry] = {}
    for entry in entries:
        if entry.topic in frames_since:
            latest[entry.topic], frames_since[entry.topic] = entry, 0
        for topic in describing.get(entry.topic, ()):
            if topic in latest and frames_since[topic] >= _FRAMES_PER_REPEAT:
                frames_since[topic] = 0
                yield latest[topic]._replace(time_ns=entry.time_ns)
            frames_since[topic] += 1
        yield entry
