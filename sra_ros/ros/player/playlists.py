"""Bags, raw files and simulations as streams of messages to publish."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

from rclpy.qos import QoSProfile
from sensor_msgs.msg import CameraInfo, Image

from sra_ros.recordings.bags.reader import Bag
from sra_ros.recordings.bags.storage import Topic
from sra_ros.ros.messages import camera_message, make_header, p0_message, raw_message
from sra_ros.ros.qos import LATCHED, profile
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC
from sra_ros.support.errors import InputError

log = logging.getLogger(__name__)

# Reliable whatever was recorded: that suits every subscriber, and loses no large message.
_STREAMED = profile(10)
# One publisher stands in for all that were recorded, and each of those latched its own transforms.
_STATIC_TRANSFORMS = profile(100, latched=True)


class Entry(NamedTuple):
    topic: str
    time_ns: int
    message: Any
    """A message, or its serialised bytes."""


@dataclass(frozen=True)
class Playlist:
    topics: dict[str, tuple[type, QoSProfile]]
    entries: Callable[[], Iterator[Entry]]
    """Each call starts from the beginning."""


def from_bag(bag: Bag) -> Playlist:
    topics, playable = {}, []
    for topic in bag.topics:
        kind = _message_type(topic)
        if kind is None or topic.name in topics:
            log.warning("Skipping %s: its type, %s, is not available here", topic.name, topic.type)
        else:
            topics[topic.name] = (kind, _quality(topic))
            playable.append(topic)
    if not playable:
        raise InputError(f"no message type in {bag.path} is installed")

    def entries() -> Iterator[Entry]:
        # Only a pass over every topic reports what a damaged bag has lost.
        for topic, time_ns, data in bag.messages():
            if topic in playable:
                yield Entry(topic.name, time_ns, bytes(data))

    return Playlist(topics, entries)


def from_captures(captures: Callable[[], Iterator[Capture]]) -> Playlist:
    """The three topics of a driver."""

    def entries() -> Iterator[Entry]:
        camera = tables = None
        for capture in captures():
            stamp_ns, header = capture.stamp_ns, make_header(capture.stamp_ns, capture.frame_id)
            if capture.camera and capture.camera != camera:
                yield Entry(RAW_CAMERA_INFO_TOPIC, stamp_ns, camera_message(header, capture.camera))
            if capture.p0_tables and capture.p0_tables != tables:
                yield Entry(RAW_P0_TABLES_TOPIC, stamp_ns, p0_message(header, capture.p0_tables))
            camera, tables = capture.camera, capture.p0_tables
            yield Entry(RAW_IMAGE_TOPIC, stamp_ns, raw_message(header, capture.frame))

    topics = {
        RAW_CAMERA_INFO_TOPIC: (CameraInfo, LATCHED),
        RAW_P0_TABLES_TOPIC: (Image, LATCHED),
        RAW_IMAGE_TOPIC: (Image, _STREAMED),
    }
    return Playlist(topics, entries)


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
    describes_frames = topic.name.endswith((RAW_CAMERA_INFO_TOPIC, RAW_P0_TABLES_TOPIC))
    return LATCHED if topic.latched or describes_frames else _STREAMED
