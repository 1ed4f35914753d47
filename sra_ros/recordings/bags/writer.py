"""Writing a rosbag2 recording."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Final
from urllib.parse import quote

from rosbags.interfaces import Connection
from rosbags.rosbag2 import CompressionMode, StoragePlugin, Writer
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer

from sra_ros.recordings.bags.cdr import CAMERA_INFO, IMAGE, TYPES, Header
from sra_ros.recordings.bags.storage import LATCHED, Message, Topic
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC
from sra_ros.support.destination import staged

STORAGE_SUFFIXES = {".mcap": "mcap", ".db3": "sqlite3"}

# Humble cannot parse version 9, which spells QoS out in words. Every later release reads 8.
_VERSION: Final = 8
_UNKNOWN_HASH = "RIHS00_" + 64 * "0"


class BagWriter:
    """Made by `create_bag`."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._connections: dict[Topic, Connection] = {}
        self._latched: dict[Topic, object] = {}

    def declare(self, topic: Topic) -> None:
        """Needed only for a topic that may stay without messages."""
        if topic in self._connections:
            return
        definition, type_hash = topic.definition, topic.type_hash
        if not definition and topic.type in TYPES.fielddefs:
            own_hash = TYPES.hash_rihs01(topic.type)
            if type_hash in ("", own_hash):
                definition = TYPES.generate_msgdef(topic.type, ros_version=2)[0]
                type_hash = own_hash
        connection = self._writer.add_connection(
            topic.name,
            topic.type,
            msgdef=definition,
            rihs01=type_hash or _UNKNOWN_HASH,
            serialization_format=topic.serialization,
            offered_qos_profiles=topic.qos,
        )
        # rosbags will not write a topic without a hash, and will not read one with a wrong hash.
        connection = connection._replace(digest=type_hash if definition else "")
        self._connections[topic] = self._writer.connections[-1] = connection

    def write(self, message: Message) -> None:
        self.declare(message.topic)
        self._writer.write(self._connections[message.topic], message.time_ns, message.data)

    def write_capture(self, prefix: str, capture: Capture) -> None:
        """As a driver publishes it: the latched topics first, and only when they change."""
        time_ns, header = capture.stamp_ns, Header(capture.stamp_ns, capture.frame_id)
        info = Topic(prefix + RAW_CAMERA_INFO_TOPIC, CAMERA_INFO, LATCHED)
        if capture.camera and self._latched.get(info) != capture.camera:
            self.write(Message(info, time_ns, header.camera_info(capture.camera)))
        tables = Topic(prefix + RAW_P0_TABLES_TOPIC, IMAGE, LATCHED)
        if capture.p0_tables and self._latched.get(tables) != capture.p0_tables:
            self.write(Message(tables, time_ns, header.p0_tables(capture.p0_tables)))
        self._latched |= {info: capture.camera, tables: capture.p0_tables}
        self.write(
            Message(Topic(prefix + RAW_IMAGE_TOPIC, IMAGE), time_ns, header.raw(capture.frame))
        )


@contextlib.contextmanager
def create_bag(path: Path, storage: str) -> Iterator[BagWriter]:
    """A bag's folder, or its one file if `path` ends in .mcap or .db3. Whole or absent."""
    with staged(path) as target:
        is_file = target.suffix.lower() in STORAGE_SUFFIXES
        folder = target.with_name("bag") if is_file else target
        writer = Writer(folder, version=_VERSION, storage_plugin=StoragePlugin[storage.upper()])
        writer.STORAGE_PLUGINS = {**writer.STORAGE_PLUGINS, StoragePlugin.SQLITE3: _QuotingWriter}
        with writer:
            yield BagWriter(writer)
        if is_file:
            next(folder.glob("bag.*")).rename(target)


class _QuotingWriter(Sqlite3Writer):
    """rosbags puts the path into a URI as it is, where a `#` or `?` would name another file."""

    def __init__(self, path: Path, compression: CompressionMode) -> None:
        super().__init__(Path(quote(bytes(path))), compression)
        self.path = path / f"{path.name}.db3"
