"""MCAP files. The format is described at https://mcap.dev/spec.

The mcap library reads the summary and parses each record. The file is walked here, because the
library's reader gives up at damage, and can take a whole file into memory to sort it.
"""

import contextlib
import heapq
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from io import BytesIO
from typing import BinaryIO

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.summary import Summary

from sra_ros.recordings.bags.ros1_storage import Ros1Connection, connect_ros1
from sra_ros.recordings.bags.storage import (
    MAX_RECORD_BYTES,
    QOS_NOTE,
    Extra,
    Message,
    Storage,
    Topic,
    check_record_size,
    decompress,
    read_exactly,
    read_number,
    read_qos,
)

MAGIC = b"\x89MCAP0\r\n"
ROSBAG2_METADATA = "rosbag2"
HASH_NOTE = "topic_type_hash"

_MOST_HELD_BYTES = 32 << 20
_FEWEST_HELD_CHUNKS = 4
_BYTES_AROUND_DATA = 200  # Python's objects for one message

_Channels = dict[int, Topic | Ros1Connection | None]


class McapStorage(Storage):
    def read_index(self) -> dict[Topic, int]:
        summary = self._summary()
        if not (summary.statistics and summary.chunk_indexes):
            raise LookupError("the summary is optional, and so is each part of it")
        stated = summary.statistics.channel_message_counts
        if sum(stated.values()) != summary.statistics.message_count:
            raise LookupError("the statistics do not count each channel")
        for chunk in summary.chunk_indexes:
            check_record_size(max(chunk.uncompressed_size, chunk.compressed_size))
        channels, counts = self._channels(summary), Counter[Topic]()
        for key in channels | stated:
            if topic := _topic(channels[key]):
                counts[topic] += stated.get(key, 0)
        return counts

    def read_indexed(self, topics: Collection[Topic]) -> Iterator[Message]:
        summary = self._summary()
        channels = self._channels(summary)
        wanted = {key for key, each in channels.items() if _topic(each) in topics}

        def read(chunk: records.ChunkIndex) -> list[records.Message]:
            file.seek(chunk.chunk_start_offset + 1)
            inner = _unpack(read_exactly(file, read_number(file, 8)), whole=True)
            messages = (_message(data, channels) for kind, data in inner if kind == Opcode.MESSAGE)
            return [message for message in messages if message.channel_id in wanted]

        chunks = [
            chunk
            for chunk in sorted(summary.chunk_indexes, key=lambda each: each.chunk_start_offset)
            if not chunk.message_index_offsets or wanted & chunk.message_index_offsets.keys()
        ]
        with self.path.open("rb") as file:
            for message in _in_order_of_time(chunks, read):
                yield from self._delivered(channels[message.channel_id], message)

    def scan(self) -> Iterator[Message]:
        schemas: dict[int, records.Schema] = {}
        channels: _Channels = {}
        with contextlib.suppress(Exception):  # it serves where the first chunk is lost
            channels = self._channels(self._summary())

        def read(kind: int, data: bytes) -> Iterator[Message]:
            if kind == Opcode.SCHEMA:
                schema = records.Schema.read(_stream(data))
                schemas[schema.id] = schema
            elif kind == Opcode.CHANNEL:
                channel = records.Channel.read(_stream(data))
                channels[channel.id] = self._channel(channel, schemas.get(channel.schema_id))
            elif kind == Opcode.MESSAGE:
                message = _message(data, channels)
                yield from self._delivered(channels[message.channel_id], message)

        with self.path.open("rb") as file:
            for kind, start, size in _walk(file):
                if kind in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE):
                    yield from read(kind, read_exactly(file, size))
                elif kind == Opcode.CHUNK:
                    data = file.read(check_record_size(size))
                    try:
                        for inner in _unpack(data, whole=len(data) == size):
                            yield from read(*inner)
                    except MemoryError:
                        raise
                    except Exception as error:
                        if len(data) == size:
                            self.lost(f"the chunk at byte {start:,} is lost ({error})")

    def extras(self) -> Iterator[Extra]:
        # Where the file gives out, reading its messages says so.
        with self.path.open("rb") as file, contextlib.suppress(EOFError, ValueError):
            for kind, start, size in _walk(file):
                if kind not in (Opcode.ATTACHMENT, Opcode.METADATA):
                    continue
                read = records.Metadata.read if kind == Opcode.METADATA else records.Attachment.read
                try:
                    extra = read(_stream(read_exactly(file, size)))
                except MemoryError:
                    raise
                except Exception as error:
                    self.lost(f"the attachment or metadata at byte {start:,} is lost ({error})")
                    continue
                if kind == Opcode.ATTACHMENT or extra.name != ROSBAG2_METADATA:
                    yield extra

    def _summary(self) -> Summary:
        with self.path.open("rb") as file:
            reader = SeekingReader(file, record_size_limit=MAX_RECORD_BYTES)
            return reader.get_summary() or Summary()

    def _channels(self, summary: Summary) -> _Channels:
        return {
            key: self._channel(each, summary.schemas[each.schema_id] if each.schema_id else None)
            for key, each in summary.channels.items()
        }

    def _channel(
        self, channel: records.Channel, schema: records.Schema | None
    ) -> Topic | Ros1Connection | None:
        schema = schema or records.Schema(id=0, name="", encoding="", data=b"")
        definition, notes = schema.data.decode(errors="surrogateescape"), dict(channel.metadata)
        if (channel.message_encoding, schema.encoding) == ("ros1", "ros1msg"):
            latched = notes.get("latching") in ("1", "true")
            return connect_ros1(channel.topic, schema.name, definition, latched, self.lost)
        qos, type_hash = read_qos(notes.pop(QOS_NOTE, "")), notes.pop(HASH_NOTE, "")
        details = (definition, type_hash, channel.message_encoding, schema.encoding, notes)
        return Topic(channel.topic, schema.name, qos, *details)

    def _delivered(
        self, source: Topic | Ros1Connection | None, message: records.Message
    ) -> Iterator[Message]:
        if isinstance(source, Ros1Connection):
            yield from source.converted(message.log_time, message.data, self.lost)
        elif source:
            sent = (message.publish_time, message.sequence)
            yield Message(source, message.log_time, message.data, *sent)


def _topic(source: Topic | Ros1Connection | None) -> Topic | None:
    return source.topic if isinstance(source, Ros1Connection) else source


def _message(record: bytes, channels: _Channels) -> records.Message:
    message: records.Message = records.Message.read(_stream(record), len(record))
    if message.channel_id not in channels:
        raise ValueError(f"channel {message.channel_id} is never described")
    return message


def _in_order_of_time(
    chunks: list[records.ChunkIndex], read: Callable[[records.ChunkIndex], list[records.Message]]
) -> Iterator[records.Message]:
    """Merges the chunks. Where too many overlap in time, some are let go and read again later.

    All overlap if, say, a repeated camera info is logged with its first time in each of them.
    """
    # For each chunk: no message that is left is earlier than this; its number; how many have gone.
    queue = sorted((chunk.message_start_time, number, 0) for number, chunk in enumerate(chunks))
    held: dict[int, tuple[list[records.Message], int]] = {}
    held_bytes = 0
    while queue:
        earliest, number, gone = heapq.heappop(queue)
        if number not in held:
            messages = sorted(read(chunks[number]), key=lambda message: message.log_time)
            held[number] = messages, sum(len(each.data) + _BYTES_AROUND_DATA for each in messages)
            held_bytes += held[number][1]
        messages, size = held.pop(number)
        if gone < len(messages) and messages[gone].log_time <= earliest:
            yield messages[gone]
            gone += 1
        if gone < len(messages):
            heapq.heappush(queue, (messages[gone].log_time, number, gone))
            held[number] = messages, size  # last, as the most recently used
        else:
            held_bytes -= size
        while held_bytes > _MOST_HELD_BYTES and len(held) > _FEWEST_HELD_CHUNKS:
            held_bytes -= held.pop(next(iter(held)))[1]


def _stream(data: bytes) -> ReadDataStream:
    return ReadDataStream(BytesIO(data))


def _walk(file: BinaryIO) -> Iterator[tuple[int, int, int]]:
    """The kind, place and size of each record, with the file at the record's content."""
    start = file.seek(len(MAGIC))
    while (kind := read_number(file, 1)) != Opcode.FOOTER:
        size = read_number(file, 8)
        if not kind:  # a crash can leave a long run of zeros
            raise ValueError(f"it holds no records from byte {start:,} on")
        yield kind, start, size
        start = file.seek(start + 9 + check_record_size(size))


def _unpack(record: bytes, whole: bool) -> Iterator[tuple[int, bytes]]:
    """The kind and content of each record in a chunk, as far as the chunk goes."""
    chunk = records.Chunk.read(_stream(record))
    data = decompress(chunk.data, chunk.compression, chunk.uncompressed_size)
    if whole and chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise ValueError("its checksum is wrong")
    stream = BytesIO(data)
    while stream.tell() < chunk.uncompressed_size:
        if not (kind := read_number(stream, 1)):
            raise ValueError("it holds zeros")
        yield kind, read_exactly(stream, read_number(stream, 8))
