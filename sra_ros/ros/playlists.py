"""Bags, raw files and simulations as streams of messages to publish."""

import contextlib
import itertools
import logging
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from rclpy.qos import QoSProfile
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from sra_ros.navigation.transforms import TF_STATIC_TOPIC, TF_TOPIC
from sra_ros.pipeline.contents import CAMERA_INFO, IMAGE, TRANSFORMS, jpeg_content
from sra_ros.pipeline.outputs import CAMERA_INFO_TOPIC
from sra_ros.recordings.bags.messages import Message, Topic
from sra_ros.recordings.bags.reader import Bag
from sra_ros.recordings.camera_topics import CameraTopics
from sra_ros.recordings.recording import RecordedCamera
from sra_ros.recordings.source import Source
from sra_ros.ros.messages import camera_message, make_header, make_message, p0_message, raw_message
from sra_ros.ros.qos import LATCHED, profile
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.lenses.mounting import color_frame
from sra_ros.sensors.topics import (
    RAW_CAMERA_INFO_TOPIC,
    RAW_COLOR_INFO_TOPIC,
    RAW_COLOR_TOPIC,
    RAW_IMAGE_TOPIC,
    RAW_P0_TABLES_TOPIC,
)
from sra_ros.support.errors import InputError

# As the driver does, so that each part of a split or snapshot recording stands alone.
_FRAMES_PER_REPEAT = 10
log = logging.getLogger(__name__)
# Reliable whatever was recorded: that suits every subscriber, and loses no large message.
_STREAMED = profile(10)
_TRANSFORMS = profile(100)  # as in tf2
# One publisher stands in for all that were recorded, and each of those latched its own transforms.
_STATIC_TRANSFORMS = profile(100, latched=True)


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


@dataclass(frozen=True)
class Playlist:
    topics: dict[str, tuple[type, QoSProfile]]
    feeds: list[Feed]
    opening: dict[str, Any]
    """The camera info and P0 tables of the first frames, by topic, to be sent ahead of them."""
    entries: Callable[[], Iterator[Entry]]
    """Each call starts from the beginning."""
    is_live: bool = False
    """Whether its messages are stamped as they are sent, like a camera's."""


def from_bag(bag: Bag, remapped: Feed, p0_path: Path | None) -> Playlist:
    """The tables in the file or bag `p0_path` overrule the bag's own."""
    feeds = find_feeds([topic.name for topic in bag.topics], remapped)
    describing = {name for feed in feeds for name in feed.descriptions}
    topics, playable = {}, {}
    for topic in bag.topics:
        kind = _message_type(topic)
        if kind is None or topic.name in topics:
            log.warning("Skipping %s: its type, %s, is not available here", topic.name, topic.type)
        else:
            topics[topic.name] = (kind, LATCHED if topic.name in describing else _quality(topic))
            playable[topic.name] = topic
    if not playable:
        raise InputError(f"no message type in {bag.path} is installed")
    opening: dict[str, Any] = {}
    borrowing = []
    for feed in feeds:
        opening |= _opening(bag, feed, p0_path)
        for name, kind in ((feed.camera_info, CameraInfo), (feed.p0_tables, Image)):
            if name in opening:
                topics[name] = (kind, LATCHED)
        if feed.p0_tables in opening and (p0_path or not bag.counts[Topic(feed.p0_tables, IMAGE)]):
            playable.pop(feed.p0_tables, None)
            borrowing.append(feed)

    def entries() -> Iterator[Entry]:
        cameras = {feed.frames: (feed, _recorded_camera(bag, feed, p0_path)) for feed in borrowing}
        sent: dict[Feed, bytes] = {}
        # Only a pass over every topic reports what a damaged bag has lost.
        for message in bag.messages():
            name = message.topic.name
            if playable.get(name) != message.topic:
                continue
            if name in cameras:  # tables from elsewhere may change during this bag too
                feed, camera = cameras[name]
                capture = _capture(camera, message)
                if capture and capture.p0_tables and capture.p0_tables != sent.get(feed):
                    sent[feed] = capture.p0_tables
                    header = make_header(capture.stamp_ns, capture.frame_id)
                    yield Entry(feed.p0_tables, message.time_ns, p0_message(header, sent[feed]))
            yield Entry(name, message.time_ns, bytes(message.data))

    return Playlist(topics, feeds, opening, entries)


def from_captures(
    captures: Callable[[], Iterator[Capture]], has_color: bool, is_live: bool = False
) -> Playlist:
    """The topics of a driver."""
    feed = Feed()

    def entries() -> Iterator[Entry]:
        camera = tables = color = photo = None
        for capture in captures():
            stamp_ns, header = capture.stamp_ns, make_header(capture.stamp_ns, capture.frame_id)
            if capture.camera and capture.camera != camera:
                yield Entry(feed.camera_info, stamp_ns, camera_message(header, capture.camera))
            if capture.p0_tables and capture.p0_tables != tables:
                yield Entry(feed.p0_tables, stamp_ns, p0_message(header, capture.p0_tables))
            if capture.color_camera and capture.color_camera != color:
                color, frame_id = capture.color_camera, color_frame(capture.frame_id)
                info = camera_message(make_header(stamp_ns, frame_id), color)
                yield Entry(feed.color_info, stamp_ns, info)
            camera, tables = capture.camera, capture.p0_tables
            yield Entry(feed.frames, stamp_ns, raw_message(header, capture.frame))
            if capture.photo and capture.photo is not photo:
                photo = capture.photo
                header = make_header(photo.stamp_ns, photo.frame_id)
                yield Entry(
                    RAW_COLOR_TOPIC, stamp_ns, make_message(header, jpeg_content(photo.jpeg))
                )

    topics = {
        feed.camera_info: (CameraInfo, LATCHED),
        feed.p0_tables: (Image, LATCHED),
        feed.frames: (Image, _STREAMED),
    }
    if has_color:
        topics[feed.color_info] = (CameraInfo, LATCHED)
        topics[RAW_COLOR_TOPIC] = (CompressedImage, _STREAMED)
    before_frames = itertools.takewhile(lambda entry: entry.topic != feed.frames, entries())
    opening = {entry.topic: entry.message for entry in before_frames}
    return Playlist(topics, [feed], opening, entries, is_live)


def from_camera(camera: RecordedCamera) -> Playlist:
    """The topics of a driver, and the bag's transforms."""
    playlist = from_captures(camera.captures, camera.color.is_present)
    kind = _message_type(Topic(TF_TOPIC, TRANSFORMS))
    if kind is None:
        return playlist

    def entries() -> Iterator[Entry]:
        for entry in playlist.entries():
            for each in camera.transforms.until(camera.time_ns):
                topic = TF_STATIC_TOPIC if each.is_static else TF_TOPIC
                yield Entry(topic, entry.time_ns, bytes(each.data))
            yield entry

    transforms = {name: (kind, _quality(Topic(name, ""))) for name in (TF_TOPIC, TF_STATIC_TOPIC)}
    return replace(playlist, topics=playlist.topics | transforms, entries=entries)


def _recorded_camera(bag: Bag, feed: Feed, p0_path: Path | None) -> RecordedCamera:
    kinds = (IMAGE, CAMERA_INFO, IMAGE)
    topics = map(Topic, (feed.frames, feed.camera_info, feed.p0_tables), kinds)
    return RecordedCamera(bag, CameraTopics("", *topics), Source(bag.path, p0_path=p0_path))


def _capture(camera: RecordedCamera, frame: Message) -> Capture | None:
    with contextlib.suppress(InputError):  # it is played all the same, and a node says why not
        return camera.capture(frame)
    return None


def _opening(bag: Bag, feed: Feed, p0_path: Path | None) -> dict[str, Any]:
    """What `sra correct` would use for the first frame, wherever that was recorded."""
    camera = _recorded_camera(bag, feed, p0_path)
    opening: dict[str, Any] = {}
    frame = next(bag.messages([camera.topic]), None)
    if capture := frame and _capture(camera, frame):
        header = make_header(capture.stamp_ns, capture.frame_id)
        if capture.camera:
            # The recorded message has more fields, if it is in this bag.
            own = next(bag.messages([Topic(feed.camera_info, CAMERA_INFO)]), None)
            opening[feed.camera_info] = (
                bytes(own.data) if own else camera_message(header, capture.camera)
            )
        if capture.p0_tables:
            opening[feed.p0_tables] = p0_message(header, capture.p0_tables)
    return opening


def _message_type(topic: Topic) -> type | None:
    package, _, name = topic.type.partition("/msg/")
    if topic.serialization != "cdr" or not package.isidentifier():
        return None
    try:
        kind: type = getattr(import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError):
        return None
    return kind


def _quality(topic: Topic) -> QoSProfile:
    if topic.name.endswith("tf_static"):
        return _STATIC_TRANSFORMS
    if topic.name.endswith(TF_TOPIC):
        return _TRANSFORMS
    return LATCHED if topic.latched else _STREAMED
