"""Bags, raw files and simulations as streams of messages to publish."""

import itertools
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from rclpy.qos import QoSProfile
from sensor_msgs.msg import CameraInfo, Image

from sra_ros.recordings.bags.reader import Bag
from sra_ros.recordings.bags.storage import Message, Topic
from sra_ros.ros.messages import camera_message, make_header, p0_message, raw_message
from sra_ros.ros.player.feeds import Entry, Feed, find_feeds
from sra_ros.ros.qos import LATCHED, profile
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.kinect2.intrinsics import FRAME_ID
from sra_ros.support.errors import InputError

log = logging.getLogger(__name__)

# Reliable whatever was recorded: that suits every subscriber, and loses no large message.
_STREAMED = profile(10)
# One publisher stands in for all that were recorded, and each of those latched its own transforms.
_STATIC_TRANSFORMS = profile(100, latched=True)
# What is recorded later than this after the first frame may be from another start of the driver.
_LONGEST_LAG_NS = 2 * 10**9


@dataclass(frozen=True)
class Playlist:
    topics: dict[str, tuple[type, QoSProfile]]
    feeds: list[Feed]
    opening: dict[str, Any]
    """The camera info and P0 tables of the first frames, by topic, to be sent ahead of them."""
    entries: Callable[[], Iterator[Entry]]
    """Each call starts from the beginning."""


def from_bag(bag: Bag, remapped: Feed, p0_tables: bytes | None) -> Playlist:
    """`p0_tables` overrule the bag's."""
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
    opening = _opening(bag, feeds, playable)
    if p0_tables:
        for feed in feeds:
            topics[feed.p0_tables] = (Image, LATCHED)
            opening[feed.p0_tables] = p0_message(make_header(0, FRAME_ID), p0_tables)
            playable.pop(feed.p0_tables, None)

    def entries() -> Iterator[Entry]:
        # Only a pass over every topic reports what a damaged bag has lost.
        for message in bag.messages():
            if playable.get(message.topic.name) == message.topic:
                yield Entry(message.topic.name, message.time_ns, bytes(message.data))

    return Playlist(topics, feeds, opening, entries)


def from_captures(captures: Callable[[], Iterator[Capture]]) -> Playlist:
    """The three topics of a driver."""
    feed = Feed()

    def entries() -> Iterator[Entry]:
        camera = tables = None
        for capture in captures():
            stamp_ns, header = capture.stamp_ns, make_header(capture.stamp_ns, capture.frame_id)
            if capture.camera and capture.camera != camera:
                yield Entry(feed.camera_info, stamp_ns, camera_message(header, capture.camera))
            if capture.p0_tables and capture.p0_tables != tables:
                yield Entry(feed.p0_tables, stamp_ns, p0_message(header, capture.p0_tables))
            camera, tables = capture.camera, capture.p0_tables
            yield Entry(feed.frames, stamp_ns, raw_message(header, capture.frame))

    topics = {
        feed.camera_info: (CameraInfo, LATCHED),
        feed.p0_tables: (Image, LATCHED),
        feed.frames: (Image, _STREAMED),
    }
    before_frames = itertools.takewhile(lambda entry: entry.topic != feed.frames, entries())
    opening = {entry.topic: entry.message for entry in before_frames}
    return Playlist(topics, [feed], opening, entries)


def _opening(bag: Bag, feeds: list[Feed], topics: dict[str, Topic]) -> dict[str, Any]:
    """A recorder finds topics one by one, so a bag may begin with frames."""

    def first(name: str) -> Message | None:
        return next(bag.messages([topics[name]]), None) if name in topics else None

    opening = {}
    for feed in feeds:
        frame = first(feed.frames)
        for message in filter(None, map(first, feed.descriptions)):
            if frame and message.time_ns <= frame.time_ns + _LONGEST_LAG_NS:
                opening[message.topic.name] = bytes(message.data)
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
    return LATCHED if topic.latched else _STREAMED
