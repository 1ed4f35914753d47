"""MCAP files. The format is described at https://mcap.dev/spec."""

import zlib
from collections.abc import Collection, Iterator
from contextlib import closing
from io import BytesIO
from typing import BinaryIO, cast

from rosbags.interfaces import Connection, ConnectionExtRosbag2
from rosbags.rosbag2.metadata import parse_qos
from rosbags.rosbag2.storage_mcap import McapReader

from sra_ros.recordings.bags.compression import decompress
from sra_ros.recordings.bags.storage import (
    Message,
    Storage,
    Topic,
    check_record_size,
    read_counted,
    read_exactly,
    read_number,
)

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = range(2, 7)


class McapStorage(Storage):
    def read_index(self) -> dict[Topic, int]:
        counts: dict[Topic, int] = {}
        with self._open() as reader:
            for chunk in reader.chunks:
                check_record_size(max(chunk.uncompressed_size, chunk.compressed_size))
                if not chunk.message_index_offsets and chunk.message_end_time:
                    raise ValueError("rosbags would skip a chunk without a message index")
            for connection in reader.connections:
                topic = _topic(connection)
                counts[topic] = counts.get(topic, 0) + connection.msgcount
            if not reader.chunks:
                raise ValueError("rosbags insists on the order of time in a file without chunks")
        return counts

    def read_indexed(self, topics: Collection[Topic]) -> Iterator[Message]:
        with self._open() as reader:
            known = {connection.id: _topic(connection) for connection in reader.connections}
            wanted = [each for each in reader.connections if known[each.id] in topics]
            for connection, time_ns, data in reader.messages(wanted):
                yield Message(known[connection.id], time_ns, data)

    def _open(self) -> "closing[McapReader]":
        reader = McapReader(self.path)
        reader.open()
        return closing(reader)

    def scan(self) -> Iterator[Message]:
        parser = _Parser()
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            while (kind := read_number(file, 1)) != _FOOTER:
                start, size = file.tell() - 1, read_number(file, 8)
                if not kind:  # a crash can leave a long run of zeros
                    raise ValueError(f"it holds no records from byte {start:,} on")
                if kind != _CHUNK:
                    yield from parser.record(kind, read_exactly(file, size))
                    continue
                chunk = file.read(check_record_size(size))
                try:
                    yield from parser.chunk(BytesIO(chunk), whole=len(chunk) == size)
                except Exception as error:
                    if len(chunk) == size:
                        self.lost(f"the chunk at byte {start:,} is lost ({error})")


def _topic(connection: Connection) -> Topic:
    serialization, qos = cast(ConnectionExtRosbag2, connection.ext)
    definition = connection.msgdef.data
    return Topic(connection.topic, connection.msgtype, tuple(qos), definition, "", serialization)


class _Parser:
    """Reads records without an index, remembering the schemas and channels that go by."""

    def __init__(self) -> None:
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Topic] = {}

    def chunk(self, chunk: BinaryIO, whole: bool) -> Iterator[Message]:
        read_exactly(chunk, 16)  # its first and last times
        size, checksum, method = read_number(chunk, 8), read_number(chunk, 4), _text(chunk)
        read_exactly(chunk, 8)
        data = decompress(chunk.read(), method, size)
        if whole and checksum not in (0, zlib.crc32(data)):
            raise ValueError("its checksum is wrong")
        records = BytesIO(data)
        while records.tell() < size:
            kind = read_number(records, 1)
            if not kind:
                raise ValueError("it holds zeros")
            yield from self.record(kind, read_exactly(records, read_number(records, 8)))

    def record(self, kind: int, data: bytes) -> Iterator[Message]:
        record = BytesIO(data)
        if kind == _SCHEMA:
            key, name, _ = read_number(record, 2), _text(record), _text(record)
            self._schemas[key] = name, _text(record)
        elif kind == _CHANNEL:
            key = read_number(record, 2)
            self._channels[key] = self._channel(record)
        elif kind == _MESSAGE:
            key, _, time_ns, _ = (read_number(record, size) for size in (2, 4, 8, 8))
            if key not in self._channels:
                raise ValueError(f"channel {key} is never described")
            yield Message(self._channels[key], time_ns, record.read())

    def _channel(self, record: BinaryIO) -> Topic:
        kind, definition = self._schemas.get(read_number(record, 2), ("", ""))
        name, serialization = _text(record), _text(record)
        end = read_number(record, 4) + record.tell()
        notes = {}
        while record.tell() < end:
            key = _text(record)
            notes[key] = _text(record)
        qos = tuple(parse_qos(notes.get("offered_qos_profiles", "")))
        return Topic(name, kind, qos, definition, notes.get("topic_type_hash", ""), serialization)


def _text(stream: BinaryIO) -> str:
    return read_counted(stream).decode()
