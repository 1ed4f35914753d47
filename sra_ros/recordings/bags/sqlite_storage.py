"""rosbag2's SQLite files.

rosbags refuses one that is cut short, or whose path holds `#`, `?` or `%`, so these few queries
are our own.
"""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing

from sra_ros.recordings.bags.storage import QOS_NOTE, Message, Storage, Topic, read_qos

MAGIC = b"SQLite format 3\0"
_LONGEST_GAP = 10_000  # unreadable rows in a row, after which no more are expected


class SqliteStorage(Storage):
    def read_index(self) -> dict[Topic, int]:
        if self._missing_bytes():
            raise EOFError
        with self._open() as database:
            topics = _topics(database)
            counts = dict.fromkeys(topics.values(), 0)
            for key, count in database.execute(
                "SELECT topic_id, count(*) FROM messages GROUP BY topic_id"
            ):
                counts[topics[key]] += count
        return counts

    def read_indexed(self, topics: Collection[Topic]) -> Iterator[Message]:
        with self._open() as database:
            known = _topics(database)
            wanted = ",".join(str(int(key)) for key in known if known[key] in topics)
            for key, time_ns, data in database.execute(
                "SELECT topic_id, timestamp, data FROM messages "
                f"WHERE topic_id IN ({wanted}) ORDER BY timestamp, id"
            ):
                yield Message(known[key], int(time_ns), _blob(data))

    def scan(self) -> Iterator[Message]:
        if missing := self._missing_bytes():
            self.lost(f"it is cut short by {missing:,} bytes, and the messages in them are lost")
        with self._open() as database:
            database.execute("PRAGMA writable_schema = ON")  # or SQLite refuses a short file
            previous = None
            for message in self._rows(database):
                if previous:
                    yield previous
                previous = message
            if previous and not self._is_padded(previous.data):
                yield previous

    def _rows(self, database: sqlite3.Connection) -> Iterator[Message]:
        topics, wanted, gap = _topics(database), 1, 0
        query = "SELECT id, topic_id, timestamp, data FROM messages WHERE id >= ? ORDER BY id"
        while gap < _LONGEST_GAP:
            try:
                row = database.execute(query + " LIMIT 1", (wanted,)).fetchone()
                if row is None:
                    return
                message = Message(topics[row[1]], int(row[2]), _blob(row[3]))
            except (sqlite3.DatabaseError, LookupError, TypeError, ValueError):
                wanted, gap = wanted + 1, gap + 1
                continue
            if gap:
                self.lost(f"{gap:,} of its messages cannot be read, from number {wanted - gap:,}")
            wanted, gap = max(wanted, row[0]) + 1, 0
            yield message
        if not self._missing_bytes():
            self.lost(f"its messages cannot be read from number {wanted - gap:,} on")

    def _open(self) -> "closing[sqlite3.Connection]":
        # Immutable: no lock, journal or other file appears beside the input.
        uri = self.path.absolute().as_uri() + "?mode=ro&immutable=1"
        return closing(sqlite3.connect(uri, uri=True, check_same_thread=False))

    def _pages(self) -> tuple[int, int]:
        """Their size and number, as the header has them."""
        with self.path.open("rb") as file:
            header = file.read(32)
        size = int.from_bytes(header[16:18], "big")
        return (size if size > 1 else 1 << 16), int.from_bytes(header[28:], "big")

    def _missing_bytes(self) -> int:
        size, count = self._pages()
        return max(size * count - self.path.stat().st_size, 0)

    def _is_padded(self, data: bytes) -> bool:
        """SQLite fills a page that was cut with zeros, and hands on a message that ends there."""
        page, length = self._pages()[0], self.path.stat().st_size
        with self.path.open("rb") as file:
            file.seek(length - length % page + 4)  # past the page's link to the next
            return length % page > 0 and file.read() + b"\0" in data[-page:]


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


def _blob(value: object) -> bytes:
    if not isinstance(value, bytes):
        raise TypeError("a message is not a blob")
    return value
