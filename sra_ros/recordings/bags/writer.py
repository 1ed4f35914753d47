"""Writing a rosbag2 recording."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from sra_ros.navigation.transforms import TF_STATIC_TOPIC, TF_TOPIC
from sra_ros.pipeline.contents import (
    CAMERA_INFO,
    IMAGE,
    TRANSFORMS,
    Content,
    camera_content,
    jpeg_content,
    p0_content,
    raw_content,
    transforms_content,
)
from sra_ros.recordings.bags.mcap_storage import McapFile
from sra_ros.recordings.bags.messages import (
    LATCHED,
    TYPES,
    Extra,
    Header,
    Message,
    Topic,
    qos_text,
    serialise,
)
from sra_ros.recordings.bags.sqlite_storage import SqliteFile
from sra_ros.recordings.kinds import BAG_METADATA
from sra_ros.sensors.frame import Capture, Photo
from sra_ros.sensors.lenses.mounting import Mount, color_frame
from sra_ros.sensors.topics import (
    RAW_CAMERA_INFO_TOPIC,
    RAW_COLOR_INFO_TOPIC,
    RAW_COLOR_TOPIC,
    RAW_IMAGE_TOPIC,
    RAW_P0_TABLES_TOPIC,
)
from sra_ros.support.atomic import staged
from sra_ros.support.yaml_file import yaml_text

_FILES: dict[str, type[McapFile | SqliteFile]] = {"mcap": McapFile, "sqlite3": SqliteFile}
STORAGE_SUFFIXES = {kind.suffix: storage for storage, kind in _FILES.items()}

# Humble cannot parse version 9, which spells QoS out in words. Every later release reads 8.
_VERSION = 8
_FRAMES_BETWEEN_REPEATS = 10


class BagWriter:
    """Made by `create_bag`."""

    def __init__(self, file: McapFile | SqliteFile) -> None:
        self.custom_data: dict[str, str] = {}
        self._file = file
        self._keys: dict[tuple[Topic, str, str], int] = {}
        self._counts: Counter[Topic] = Counter()
        self._span_ns: tuple[int, int] | None = None
        self._latched: dict[Topic, tuple[object, bytes]] = {}
        self._last_photo: Photo | None = None

    def declare(self, topic: Topic) -> int:
        """Needed only for a topic that may stay without messages."""
        # In a merged MCAP file, two channels of one topic may differ in these.
        channel = (topic, topic.serialization, topic.definition)
        if channel not in self._keys:
            topic = _with_definition(topic)
            self._keys[channel] = self._file.add_topic(topic)
            self._counts[topic] += 0
        return self._keys[channel]

    def write(self, message: Message) -> None:
        self._file.add_message(self.declare(message.topic), message)
        self._counts[message.topic] += 1
        times = (message.time_ns, *(self._span_ns or ()))
        self._span_ns = min(times), max(times)

    def write_content(self, name: str, time_ns: int, header: Header, content: Content) -> None:
        self.write(Message(Topic(name, content.type), time_ns, serialise(header, content)))

    def write_mounts(self, time_ns: int, mounts: list[Mount]) -> None:
        ours = Topic(TF_STATIC_TOPIC, TRANSFORMS, LATCHED)
        topic = next((declared for declared, *_ in self._keys if declared == ours), ours)
        self.write(Message(topic, time_ns, serialise(None, transforms_content(time_ns, mounts))))

    def write_poses(self, time_ns: int, poses: list[Mount]) -> None:
        data = serialise(None, transforms_content(time_ns, poses))
        self.write(Message(Topic(TF_TOPIC, TRANSFORMS), time_ns, data))

    def write_extra(self, extra: Extra) -> None:
        self._file.add_extra(extra)

    def write_capture(self, prefix: str, capture: Capture) -> None:
        """As a driver publishes it, so that any part of the bag stands alone."""
        time_ns, header = capture.stamp_ns, Header(capture.stamp_ns, capture.frame_id)
        frames = Topic(prefix + RAW_IMAGE_TOPIC, IMAGE)
        of_color = Header(capture.stamp_ns, color_frame(capture.frame_id))
        latched: list[tuple[str, str, Header, Any, Any]] = [
            (RAW_CAMERA_INFO_TOPIC, CAMERA_INFO, header, capture.camera, camera_content),
            (RAW_P0_TABLES_TOPIC, IMAGE, header, capture.p0_tables, p0_content),
            (RAW_COLOR_INFO_TOPIC, CAMERA_INFO, of_color, capture.color_camera, camera_content),
        ]
        for name, kind, its_header, value, content_of in latched:
            topic = Topic(prefix + name, kind, LATCHED)
            changed = value and (topic not in self._latched or self._latched[topic][0] != value)
            if changed:
                self._latched[topic] = value, serialise(its_header, content_of(value))
            # A repeat keeps its first stamp, which shows from when on it holds.
            if changed or (value and self._counts[frames] % _FRAMES_BETWEEN_REPEATS == 0):
                self.write(Message(topic, time_ns, self._latched[topic][1]))
        self.write_content(frames.name, time_ns, header, raw_content(capture.frame))
        if (photo := capture.photo) and photo is not self._last_photo:
            self._last_photo, header = photo, Header(photo.stamp_ns, photo.frame_id)
            self.write_content(prefix + RAW_COLOR_TOPIC, time_ns, header, jpeg_content(photo.jpeg))

    def metadata(self, storage: str, file_name: str) -> dict[str, object]:
        first_ns, last_ns = self._span_ns or (0, 0)

        def extent() -> dict[str, object]:  # made twice, or YAML would use an alias
            return {
                "starting_time": {"nanoseconds_since_epoch": first_ns},
                "duration": {"nanoseconds": last_ns - first_ns},
                "message_count": self._counts.total(),
            }

        return {
            "version": _VERSION,
            "storage_identifier": storage,
            **extent(),
            "topics_with_message_count": [
                {"topic_metadata": _described(topic), "message_count": count}
                for topic, count in self._counts.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [file_name],
            "files": [{"path": file_name, **extent()}],
            "custom_data": self.custom_data or None,
            "ros_distro": "rosbags",
        }


@contextlib.contextmanager
def create_bag(path: Path, storage: str) -> Iterator[BagWriter]:
    """A bag's folder, or its one file if `path` ends in .mcap or .db3. Whole or absent."""
    with staged(path) as target:
        is_file = target.suffix.lower() in STORAGE_SUFFIXES
        file_path = target if is_file else target / (target.name + _FILES[storage].suffix)
        file_path.parent.mkdir(exist_ok=True)
        with contextlib.closing(_FILES[storage](file_path)) as file:
            bag = BagWriter(file)
            yield bag
            metadata = bag.metadata(storage, file_path.name)
            file.finish(_VERSION, yaml_text(metadata))
        if not is_file:
            text = yaml_text({"rosbag2_bagfile_information": metadata})
            (target / BAG_METADATA).write_text(text, encoding="utf-8")


def _with_definition(topic: Topic) -> Topic:
    """Humble's bags have no definitions, and nor have the topics that we make."""
    if topic.definition or topic.serialization != "cdr":
        return topic
    own_hash = TYPES.hash_rihs01(topic.type) if topic.type in TYPES.fielddefs else None
    if own_hash and topic.type_hash in ("", own_hash):
        definition = TYPES.generate_msgdef(topic.type, ros_version=2)[0]
        return replace(
            topic, definition=definition, type_hash=own_hash, definition_encoding="ros2msg"
        )
    return replace(topic, type_hash="")  # rosbags refuses a hash that it cannot bear out


def _described(topic: Topic) -> dict[str, str]:
    return {
        "name": topic.name,
        "type": topic.type,
        "serialization_format": topic.serialization,
        "offered_qos_profiles": qos_text(topic.qos),
        "type_description_hash": topic.type_hash,
    }
