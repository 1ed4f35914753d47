"""ROS 1 bags, whose messages are turned into ROS 2's as they are read."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from io import BytesIO, StringIO
from typing import BinaryIO, cast

from rosbags.convert.converter import STATIC_MSGTYPE_RENAMES, generate_message_converter
from rosbags.interfaces import ConnectionExtRosbag1
from rosbags.rosbag1.reader import Header, Reader, ReaderError, RecordType, read_uint32
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.msg import normalize_msgtype

from sra_ros.recordings.bags.chunked import (
    Block,
    Channel,
    ChunkedFile,
    Filed,
    check_record_size,
    decompress,
    read_exactly,
)
from sra_ros.recordings.bags.messages import LATCHED, Topic


class Ros1Storage(ChunkedFile):
    magic = b"#ROSBAG V2.0\n"

    def read_index(self) -> tuple[list[Block], dict[int, int]]:
        try:
            with Reader(self.path) as reader:
                for it in reader.connections:
                    latched = bool(cast(ConnectionExtRosbag1, it.ext).latching)
                    about = (it.topic, it.msgtype, it.msgdef.data, latched)
                    self.channels[it.id] = ros1_channel(*about, self.lost)
                blocks = [
                    Block(it.start_time, it.pos, it.pos + 1, frozenset(it.connection_counts))
                    for it in reader.chunk_infos
                ]
                return blocks, {it.id: it.msgcount for it in reader.connections}
        except ReaderError:
            self.lost("its index is missing or unreadable, so its end may be lost")
            raise

    def read_records(self, stream: BinaryIO, end: int) -> Iterator[Filed]:
        while stream.tell() < end and stream.read(1):
            stream.seek(-1, 1)
            header, size = Header.read(stream), check_record_size(read_uint32(stream))
            kind = header.get_uint8("op")
            if kind == RecordType.CHUNK:
                # The chunk that was being written has no size yet: it runs to the file's end.
                rest = self.path.stat().st_size - stream.tell()
                packed = stream.read(size or check_record_size(rest))
                data = decompress(packed, header.get_string("compression"))
                yield from self.read_records(BytesIO(data), len(data))
                continue
            data = read_exactly(stream, size)
            if kind == RecordType.MSGDATA:
                yield Filed(header.get_uint32("conn"), header.get_time("time"), data)
            elif kind == RecordType.CONNECTION and header.get_uint32("conn") not in self.channels:
                about = Header.read(BytesIO(size.to_bytes(4, "little") + data))
                self.channels[header.get_uint32("conn")] = ros1_channel(
                    header.get_string("topic"),
                    about.get_string("type"),
                    about.get_string("message_definition"),
                    about.get("latching") == b"1",
                    self.lost,
                )


def ros1_channel(
    name: str, kind: str, definition: str, latched: bool, lost: Callable[[str], None]
) -> Channel | None:
    name = "/" + name.lstrip("/")
    try:
        topic, convert = _translate(normalize_msgtype(kind), definition)
    except Exception as error:
        lost(f"{name} is lost, because {kind} cannot be turned into ROS 2's ({error})")
        return None
    return Channel(replace(topic, name=name, qos=LATCHED if latched else topic.qos), convert)


@cache
def _translate(kind: str, definition: str) -> Channel:
    """A standard type takes Jazzy's fields. Any other keeps its own, with ROS 2's header."""
    old, new = get_typestore(Stores.EMPTY), get_typestore(Stores.ROS2_JAZZY)
    types = get_types_from_msg(definition, kind)
    old.register(types)
    new.register({name: fields for name, fields in types.items() if name not in new.fielddefs})
    renamed = STATIC_MSGTYPE_RENAMES.get(kind, kind)
    with contextlib.redirect_stdout(StringIO()):  # rosbags prints a note on each changed type
        convert = generate_message_converter(
            old, new, kind, renamed, {}, src_is2=False, dst_is2=True
        )
    text = new.generate_msgdef(renamed, ros_version=2)[0]
    topic = Topic("", renamed, definition=text, type_hash=new.hash_rihs01(renamed))
    return Channel(topic, convert)
