"""The one MCAP or SQLite file of a new bag."""

import logging
import sqlite3
from pathlib import Path

from mcap.records import Attachment
from mcap.writer import CompressionType, Writer
from rosbags.rosbag2.metadata import dump_qos_v8
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer

from sra_ros.recordings.bags.mcap_storage import HASH_NOTE, ROSBAG2_METADATA
from sra_ros.recordings.bags.storage import QOS_NOTE, Extra, Message, Topic

_log = logging.getLogger(__name__)


class McapFile:
    suffix = ".mcap"

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb")
        # Without checksums, as rosbag2 writes by default.
        self._writer = Writer(self._file, compression=CompressionType.NONE, enable_crcs=False)
        self._writer.start("ros2")
        self._schemas = {("", "", ""): 0}

    def add_topic(self, topic: Topic) -> int:
        schema = (topic.type, topic.definition_encoding, topic.definition)
        if schema not in self._schemas:
            data = topic.definition.encode(errors="surrogateescape")
            self._schemas[schema] = self._writer.register_schema(*schema[:2], data)
        ours = {QOS_NOTE: dump_qos_v8(list(topic.qos)), HASH_NOTE: topic.type_hash}
        notes = {**topic.notes, **{name: text for name, text in ours.items() if text}}
        key = self._writer.register_channel(
            topic.name, topic.serialization, self._schemas[schema], notes
        )
        return int(key)

    def add_message(self, key: int, message: Message) -> None:
        sent_ns = message.time_ns if message.sent_ns is None else message.sent_ns
        self._writer.add_message(key, message.time_ns, message.data, sent_ns, message.sequence)

    def add_extra(self, extra: Extra) -> None:
        if isinstance(extra, Attachment):
            times = (extra.create_time, extra.log_time)
            self._writer.add_attachment(*times, extra.name, extra.media_type, extra.data)
        else:
            self._writer.add_metadata(extra.name, extra.metadata)

    def finish(self, version: int, metadata: str) -> None:
        self._writer.add_metadata(ROSBAG2_METADATA, {"serialized_metadata": metadata})
        self._writer.finish()  # type: ignore[no-untyped-call]

    def close(self) -> None:
        self._file.close()


class SqliteFile:
    suffix = ".db3"

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(path.absolute())  # a relative one might look like a URI
        self._database.executescript(Sqlite3Writer.SQLITE_SCHEMA)
        self._types: set[str] = set()

    def add_topic(self, topic: Topic) -> int:
        if topic.type not in self._types:
            self._types.add(topic.type)
            data = topic.definition.encode(errors="surrogateescape")
            text = topic.definition if data.decode(errors="ignore") == topic.definition else data
            encoding = topic.definition_encoding
            self._insert("message_definitions", topic.type, encoding, text, topic.type_hash)
        qos = dump_qos_v8(list(topic.qos))
        details = (topic.serialization, qos, topic.type_hash)
        return self._insert("topics", topic.name, topic.type, *details)

    def add_message(self, key: int, message: Message) -> None:
        self._insert("messages", key, message.time_ns, message.data)

    def add_extra(self, extra: Extra) -> None:
        _log.warning(
            "SQLite has no place for the %s %r; --format mcap keeps it",
            type(extra).__name__.lower(),
            extra.name,
        )

    def finish(self, version: int, metadata: str) -> None:
        self._insert("metadata", version, metadata)
        self._database.commit()

    def close(self) -> None:
        self._database.close()

    def _insert(self, table: str, *values: object) -> int:
        query = f"INSERT INTO {table} VALUES(NULL{', ?' * len(values)})"
        return self._database.execute(query, values).lastrowid or 0
