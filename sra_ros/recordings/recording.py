"""The raw frames of a recording, each with the camera info and P0 tables that belong to it."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from sra_ros.recordings.bags.cdr import CAMERA_INFO, IMAGE, deserialise
from sra_ros.recordings.bags.reader import Bag, open_bag
from sra_ros.recordings.bags.storage import Message, Topic
from sra_ros.recordings.raw_files.kinect_files import read_p0_response
from sra_ros.recordings.raw_files.reader import is_raw_input, read_raw
from sra_ros.sensors.camera import Camera
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.facts import read_p0_tables
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)

Value = TypeVar("Value")

TRUTH_TOPIC = "truth/depth"

# A recorder finds topics one by one, so what a frame needs may be recorded this long after it.
_LOOK_AHEAD_NS = 10 * 10**9


def read_captures(
    path: Path | str, namespace: str | None = None, p0_path: Path | None = None
) -> Iterator[Capture]:
    """One camera's frames, from a bag or raw files. Unreadable messages are logged and skipped."""
    path = Path(path)
    if is_raw_input(path):
        yield from read_raw(path, p0_path)
        return
    with open_bag(path) as bag:
        camera = only_camera(bag, namespace, p0_path)
        for message in bag.messages([camera.topic]):
            try:
                yield camera.capture(message)
            except InputError as error:
                _log.warning("%s: skipped a frame: %s", camera.topic.name, error)


class RecordedCamera:
    """The raw topics of one namespace in a bag."""

    def __init__(self, bag: Bag, topic: Topic, p0_tables: bytes | None) -> None:
        """`p0_tables` overrule the bag's."""
        self.topic = topic
        self.prefix = topic.name.removesuffix(RAW_IMAGE_TOPIC)
        """`/cam/` for `/cam/raw/image`."""
        self.namespace = "/" + self.prefix.strip("/")
        info = Topic(self.prefix + RAW_CAMERA_INFO_TOPIC, CAMERA_INFO)
        tables = Topic(self.prefix + RAW_P0_TABLES_TOPIC, IMAGE)
        self._cameras = _Timeline(_usable(bag, info, Camera.from_message))
        given = iter([_Entry(0, 0, p0_tables)]) if p0_tables else None
        self._tables = _Timeline(given or _usable(bag, tables, _p0_response))

    def capture(self, message: Message) -> Capture:
        """Messages must be given in the bag's order."""
        header, image = deserialise(message)
        frame, when = RawFrame.from_message(image), (message.time_ns, header.stamp_ns)
        camera = self._cameras.at(*when, fits=lambda camera: _describes(camera, frame))
        tables = self._tables.at(*when, fits=lambda _: True) if frame.is_packet else None
        return Capture(header.stamp_ns, header.frame_id, frame, camera, tables)


def find_cameras(bag: Bag, namespace: str | None, p0_path: Path | None) -> list[RecordedCamera]:
    images = [topic for topic in bag.topics if topic.type == IMAGE and bag.counts[topic]]
    raw = [topic for topic in images if f"/{topic.name}".endswith(f"/{RAW_IMAGE_TOPIC}")]
    wanted = topic_prefix(namespace) + RAW_IMAGE_TOPIC
    if namespace is not None:
        raw = [topic for topic in raw if "/" + topic.name.lstrip("/") == wanted]
    if not raw:
        where = f"{RAW_IMAGE_TOPIC} in any namespace" if namespace is None else wanted
        found = ", ".join(topic.name for topic in images[:20]) or "none"
        raise InputError(f"{bag.path} has no frames on {where}; its image topics are: {found}")
    p0_tables = read_p0_response(p0_path) if p0_path else None
    return [RecordedCamera(bag, topic, p0_tables) for topic in raw]


def only_camera(bag: Bag, namespace: str | None, p0_path: Path | None) -> RecordedCamera:
    cameras = find_cameras(bag, namespace, p0_path)
    if len(cameras) > 1:
        names = ", ".join(camera.namespace for camera in cameras)
        raise InputError(f"{bag.path} holds several cameras; choose one with --namespace: {names}")
    return cameras[0]


def topic_prefix(namespace: str | None) -> str:
    """`/cam/` for `cam`, `/cam` or `/cam/`, and `/` for none."""
    return "/" + "".join(part + "/" for part in (namespace or "").split("/") if part)


@dataclass(frozen=True)
class _Entry(Generic[Value]):
    time_ns: int
    stamp_ns: int
    value: Value


class _Timeline(Generic[Value]):
    """A value that changes during a recording, read one message ahead of the frames."""

    def __init__(self, entries: Iterator[_Entry[Value]]) -> None:
        self._entries = entries
        self._current: _Entry[Value] | None = None
        self._next: _Entry[Value] | None = None

    def at(self, time_ns: int, stamp_ns: int, fits: Callable[[Value], bool]) -> Value | None:
        while entry := self._next or next(self._entries, None):
            self._next = entry
            soon = entry.time_ns <= time_ns + _LOOK_AHEAD_NS
            if entry.time_ns > time_ns and not (soon and self._is_late(entry, stamp_ns, fits)):
                break
            self._current, self._next = entry, None
        return self._current.value if self._current else None

    def _is_late(self, entry: _Entry[Value], stamp_ns: int, fits: Callable[[Value], bool]) -> bool:
        """Whether a message that was recorded after a frame is meant for that frame."""
        if self._current is None:
            return True
        since_ns = max(self._current.stamp_ns, stamp_ns - _LOOK_AHEAD_NS)
        sent_before = since_ns < entry.stamp_ns <= stamp_ns
        return fits(entry.value) and (sent_before or not fits(self._current.value))


def _usable(bag: Bag, topic: Topic, read: Callable[[Any], Value]) -> Iterator[_Entry[Value]]:
    warned = False
    for message in bag.messages([topic]):
        try:
            header, fields = deserialise(message)
            yield _Entry(message.time_ns, header.stamp_ns, read(fields))
        except InputError as error:
            if not warned:
                _log.warning("%s: ignoring unusable messages: %s", topic.name, error)
            warned = True


def _p0_response(image: Any) -> bytes:
    response = bytes(image.data)
    read_p0_tables(response)
    return response


def _describes(camera: Camera, frame: RawFrame) -> bool:
    return frame.is_packet or (camera.width == frame.width and frame.height % camera.height == 0)
