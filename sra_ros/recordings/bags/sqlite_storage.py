"""rosbag2's SQLite files.

rosbags refuses one that is cut short, that holds a schema other than ROS's, or whose path holds
`#`, `?` or `%`. So these few queries are our own.
"""

import logging
import sqlite3
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer

from sra_ros.recordings.bags.messages import QOS_NOTE, Extra, Message, Topic, qos_text, read_qos
from sra_ros.support.arrays import Array

_log = logging.getLogger(__name__)

_LONGEST_GAP = 10_000  # unreadable rows in a row, after which no more are expected
_ROW = np.dtype([("id", np.int64), ("topic", np.int64), ("time", np.int64)])
_DAMAGE = (sqlite3.DatabaseError, struct.error, ArithmeticError, LookupError, TypeError, ValueError)


class SqliteStorage:
    """Its rows are listed once and then read one by one, so damage costs only its own."""

    magic = b"SQLite format 3\0"

    def __init__(self, path: Path, report: Callable[[str], None]) -> None:
        self.path = path
        self._report = report
        self._topics: dict[int, Topic] = {}
        self._rows = np.empty(0, _ROW)
        try:
            with self._open() as database:
                self._topics = _topics(database)
                self._rows = self._before_any_cut(database, np.fromiter(self._list(database), _ROW))
        except _DAMAGE as error:
            self._lost(error)
        self._rows = self._rows[self._rows["time"].argsort(kind="stable")]
        self.counts: Counter[Topic] = Counter()
        for key, topic in self._topics.items():
            self.counts[topic] += int(np.count_nonzero(self._rows["topic"] == key))
        if self.counts.total() < len(self._rows):
            self._lost("some messages are on a topic that it never describes")

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        keys = [key for key, topic in self._topics.items() if topic in topics]
        wanted = self._rows[np.isin(self._rows["topic"], keys) & (self._rows["time"] >= 0)]
        if not len(wanted):
            return
        with self._open() as database:
            for row in wanted:
                number, key, time_ns = row.item()
                if (data := _data(database, number)) is not None:
                    yield Message(self._topics[key], time_ns, data)

    def extras(self) -> Iterator[Extra]:
        yield from ()

    def _list(self, database: sqlite3.Connection) -> Iterator[tuple[int, ...]]:
        query = "SELECT id, topic_id, timestamp FROM messages WHERE id >= ? ORDER BY id LIMIT ?"
        wanted, gap, batch = 0, 0, 1000
        while gap < _LONGEST_GAP:
            try:
                rows = [tuple(map(int, row)) for row in database.execute(query, (wanted, batch))]
            except _DAMAGE as error:
                self._lost(f"some of its messages cannot be read ({error})")
                wanted, gap, batch = wanted + (batch == 1), gap + 1, 1
                continue
            if not rows:
                return
            yield from rows
            wanted, gap = max(wanted, rows[-1][0]) + 1, 0

    def _before_any_cut(self, database: sqlite3.Connection, rows: Array) -> Array:
        """SQLite fills a page that was cut with zeros, and hands on a message that ends there."""
        length = self.path.stat().st_size
        with self.path.open("rb") as file:
            page, pages = struct.unpack(">16xH10xI", file.read(32))
            page = page if page > 1 else 1 << 16
            file.seek(length - length % page + 4)  # past the page's link to the next
            padded = file.read() + b"\0"
        if length >= page * pages:
            return rows
        self._lost(f"it is cut short by {page * pages - length:,} bytes")
        for last in reversed(range(len(rows))):
            if data := _data(database, int(rows["id"][last])):
                is_padded = length % page and padded in data[-page:]
                return rows[: last if is_padded else last + 1]
        return rows[:0]

    def _open(self) -> "closing[sqlite3.Connection]":
        # Immutable: no lock, journal or other file appears beside the input.
        uri = self.path.absolute().as_uri() + "?mode=ro&immutable=1"
        database = sqlite3.connect(uri, uri=True, check_same_thread=False)
        database.execute("PRAGMA writable_schema = ON")  # or SQLite refuses a short file
        return closing(database)

    def _lost(self, cause: object) -> None:
        self._report(f"{self.path.name} is damaged: {cause}")


def _data(database: sqlite3.Connection, number: int) -> bytes | None:
    try:
        (data,) = database.execute("SELECT data FROM messages WHERE id = ?", [number]).fetchone()
    except _DAMAGE:
        return None
    return data if isinstance(data, bytes) else None


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    definitions = {row["topic_type"]: row for row in _table(database, "message_definitions")}
    return {
        int(row["id"]): Topic(
            row["name"],
            row["type"],
            read_qos(row.get(QOS_NOTE, "")),
            definitions.get(row["type"], {}).get("encoded_message_definition", ""),
            row.get("type_description_hash", ""),
            row["serialization_format"],
            definitions.get(row["type"], {}).get("encoding", "ros2msg"),
        )
        for row in _table(database, "topics")
    }


def _table(database: sqlite3.Connection, name: str) -> list[dict[str, str]]:
    """Older bags lack some tables and columns."""
    columns = [column[1] for column in database.execute(f"PRAGMA table_info({name})")]
    rows = database.execute(f"SELECT * FROM {name}") if columns else ()
    return [dict(zip(columns, map(_text, row), strict=True)) for row in rows]


def _text(value: object) -> str:
    return value.decode(errors="surrogateescape") if isinstance(value, bytes) else str(value)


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
        qos = qos_text(topic.qos)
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
