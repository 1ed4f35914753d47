"""MCAP files. The format is described at https://mcap.dev/spec."""

import contextlib
import struct
import zlib
from collections.abc import Callable, Container, Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.writer import CompressionType, Writer

from sra_ros.recordings.bags.chunked import (
    MAX_RECORD_BYTES,
    Block,
    Channel,
    ChunkedFile,
    Filed,
    check_record_size,
    decompress,
    read_exactly,
)
from sra_ros.recordings.bags.messages import QOS_NOTE, Extra, Message, Topic, qos_text, read_qos
from sra_ros.recordings.bags.ros1_storage import ros1_channel

_ROSBAG2_METADATA = "rosbag2"
_HASH_NOTE = "topic_type_hash"
_DATA = (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE, Opcode.CHUNK)


class McapStorage(ChunkedFile):
    magic = b"\x89MCAP0\r\n"

    def __init__(self, path: Path, report: Callable[[str], None]) -> None:
        self._schemas = {0: records.Schema(id=0, name="", encoding="", data=b"")}
        super().__init__(path, report)

    def read_index(self) -> tuple[list[Block], dict[int, int]]:
        with self.path.open("rb") as file:
            summary = SeekingReader(file, record_size_limit=MAX_RECORD_BYTES).get_summary()
        if not (summary and summary.statistics and summary.chunk_indexes):
            raise LookupError("the summary is optional, and so is each part of it")
        self._schemas |= summary.schemas
        for channel in summary.channels.values():
            self._add(channel)
        counts = summary.statistics.channel_message_counts
        if sum(counts.get(key, 0) for key in self.channels) != summary.statistics.message_count:
            raise LookupError("the summary does not count each channel")
        blocks = []
        for chunk in summary.chunk_indexes:
            keys = frozenset(chunk.message_index_offsets or self.channels)
            start = chunk.chunk_start_offset
            blocks.append(Block(chunk.message_start_time, start, start + 1, keys))
        return blocks, counts

    def read_records(self, stream: BinaryIO, end: int) -> Iterator[Filed]:
        for kind, record, size in _records(stream, end, _DATA):
            if kind == Opcode.MESSAGE:
                it = records.Message.read(record, size)
                yield Filed(it.channel_id, it.log_time, it.data, it.publish_time, it.sequence)
            elif kind == Opcode.SCHEMA:
                schema = records.Schema.read(record)
                self._schemas[schema.id] = schema
            elif kind == Opcode.CHANNEL:
                self._add(records.Channel.read(record))
            else:
                yield from self._unpack(record, size)

    def extras(self) -> Iterator[Extra]:
        kinds = (Opcode.ATTACHMENT, Opcode.METADATA)
        # Where the file gives out, reading its messages says so.
        with self.path.open("rb") as file, contextlib.suppress(EOFError, ValueError):
            file.seek(len(self.magic))
            for kind, record, _ in _records(file, self.path.stat().st_size, kinds):
                try:
                    if kind == Opcode.ATTACHMENT:
                        yield records.Attachment.read(record)
                    elif (metadata := records.Metadata.read(record)).name != _ROSBAG2_METADATA:
                        yield metadata
                except Exception as error:
                    self.lost(f"an attachment or a metadata record is lost ({error})")

    def _unpack(self, record: ReadDataStream, size: int) -> Iterator[Filed]:
        """A damaged chunk costs only its own messages, and a cut one only those after the cut."""
        try:
            chunk = records.Chunk.read(record)
            data = decompress(chunk.data, chunk.compression, chunk.uncompressed_size)
            is_checked = chunk.uncompressed_crc and record.count == size
            if is_checked and chunk.uncompressed_crc != zlib.crc32(data):
                raise ValueError("its checksum is wrong")
            yield from self.read_records(BytesIO(data), chunk.uncompressed_size)
        except MemoryError:
            raise
        except Exception as error:
            self.lost(f"a chunk cannot be read to its end ({error})")

    def _add(self, channel: records.Channel) -> None:
        if channel.id in self.channels:
            return
        schema, notes = self._schemas[channel.schema_id], dict(channel.metadata)
        definition = schema.data.decode(errors="surrogateescape")
        if (channel.message_encoding, schema.encoding) == ("ros1", "ros1msg"):
            latched = notes.get("latching") in ("1", "true")
            found = ros1_channel(channel.topic, schema.name, definition, latched, self.lost)
        else:
            qos, type_hash = read_qos(notes.pop(QOS_NOTE, "")), notes.pop(_HASH_NOTE, "")
            details = (definition, type_hash, channel.message_encoding, schema.encoding, notes)
            found = Channel(Topic(channel.topic, schema.name, qos, *details))
        self.channels[channel.id] = found


def _records(
    stream: BinaryIO, end: int, kinds: Container[int]
) -> Iterator[tuple[int, ReadDataStream, int]]:
    """The kind, content and stated size of some kinds of record. Only a chunk may be cut."""
    while (start := stream.tell()) < end:
        kind, size = struct.unpack("<BQ", read_exactly(stream, 9))
        if not kind:  # a crash can leave a long run of zeros
            raise ValueError(f"it holds only zeros at byte {start:,}")
        if kind == Opcode.FOOTER:
            stream.seek(start)
            return
        check_record_size(size)
        if kind in kinds:
            data = stream.read(size) if kind == Opcode.CHUNK else read_exactly(stream, size)
            yield kind, ReadDataStream(BytesIO(data)), size
        stream.seek(start + 9 + size)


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
        ours = {QOS_NOTE: qos_text(topic.qos), _HASH_NOTE: topic.type_hash}
        notes = {**topic.notes, **{name: text for name, text in ours.items() if text}}
        key = self._writer.register_channel(
            topic.name, topic.serialization, self._schemas[schema], notes
        )
        return int(key)

    def add_message(self, key: int, message: Message) -> None:
        sent_ns = message.time_ns if message.sent_ns is None else message.sent_ns
        self._writer.add_message(key, message.time_ns, message.data, sent_ns, message.sequence)

    def add_extra(self, extra: Extra) -> None:
        if isinstance(extra, records.Attachment):
            times = (extra.create_time, extra.log_time)
            self._writer.add_attachment(*times, extra.name, extra.media_type, extra.data)
        else:
            self._writer.add_metadata(extra.name, extra.metadata)

    def finish(self, version: int, metadata: str) -> None:
        self._writer.add_metadata(_ROSBAG2_METADATA, {"serialized_metadata": metadata})
        self._writer.finish()  # type: ignore[no-untyped-call]

    def close(self) -> None:
        self._file.close()
