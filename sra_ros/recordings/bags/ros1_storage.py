"""ROS 1 bags, whose messages are turned into ROS 2's as they are read."""

import contextlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache
from io import BytesIO, StringIO
from typing import BinaryIO, cast

from rosbags.convert.converter import STATIC_MSGTYPE_RENAMES, generate_message_converter
from rosbags.interfaces import ConnectionExtRosbag1
from rosbags.rosbag1 import Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.msg import normalize_msgtype

from sra_ros.recordings.bags.compression import decompress
from sra_ros.recordings.bags.storage import (
    LATCHED,
    Message,
    Storage,
    Topic,
    check_record_size,
    read_counted,
    read_number,
)

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"


@dataclass(frozen=True)
class _Connection:
    topic: Topic
    convert: Callable[[bytes], memoryview]


class Ros1Storage(Storage):
    def read_index(self) -> dict[Topic, int]:
        counts: dict[Topic, int] = {}
        with Reader(self.path) as reader:
            for chunk in reader.chunks.values():
                check_record_size(chunk.datasize)
            connections = self._connections(reader)
            for each in reader.connections:
                if connection := connections[each.id]:
                    counts[connection.topic] = counts.get(connection.topic, 0) + each.msgcount
        return counts

    def read_indexed(self, topics: Collection[Topic]) -> Iterator[Message]:
        with Reader(self.path) as reader:
            known = self._connections(reader)
            keys = {key for key, each in known.items() if each and each.topic in topics}
            wanted = [each for each in reader.connections if each.id in keys]
            for each, time_ns, data in reader.messages(wanted) if wanted else ():
                yield from self._converted(known[each.id], time_ns, data)

    def scan(self) -> Iterator[Message]:
        self.lost("its index is missing or unreadable, so its end may be lost")
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            yield from self._records(file, self.path.stat().st_size, {})

    def _records(
        self, stream: BinaryIO, end: int, known: dict[bytes, _Connection | None]
    ) -> Iterator[Message]:
        while stream.tell() < end:
            header = _fields(read_counted(stream))
            if header["op"] == _CHUNK:
                # The chunk that was being written has no sizes yet: it runs to the file's end.
                packed = stream.read(
                    check_record_size(read_number(stream, 4) or end - stream.tell())
                )
                data = decompress(packed, header["compression"].decode())
                yield from self._records(BytesIO(data), len(data), known)
                continue
            data = read_counted(stream)
            if header["op"] == _CONNECTION:
                about = {name: value.decode() for name, value in _fields(data).items()}
                known[header["conn"]] = self._connect(
                    "/" + header["topic"].decode().lstrip("/"),
                    normalize_msgtype(about["type"]),
                    about["message_definition"],
                    about.get("latching") == "1",
                )
            elif header["op"] == _MESSAGE:
                time = BytesIO(header["time"])
                time_ns = read_number(time, 4) * 10**9 + read_number(time, 4)
                yield from self._converted(known[header["conn"]], time_ns, data)

    def _connections(self, reader: Reader) -> dict[int, _Connection | None]:
        return {
            each.id: self._connect(
                "/" + each.topic.lstrip("/"),
                each.msgtype,
                each.msgdef.data,
                bool(cast(ConnectionExtRosbag1, each.ext).latching),
            )
            for each in reader.connections
        }

    def _connect(self, name: str, kind: str, definition: str, latched: bool) -> _Connection | None:
        try:
            connection = _translate(kind, definition)
        except Exception as error:
            self.lost(f"{name} is lost, because {kind} cannot be turned into ROS 2's ({error})")
            return None
        topic = replace(connection.topic, name=name)
        return replace(connection, topic=replace(topic, qos=LATCHED) if latched else topic)

    def _converted(
        self, source: _Connection | None, time_ns: int, data: bytes
    ) -> Iterator[Message]:
        if source:
            try:
                yield Message(source.topic, time_ns, bytes(source.convert(data)))
            except Exception:
                self.lost(f"messages on {source.topic.name} that do not match their type are lost")


@cache
def _translate(kind: str, definition: str) -> _Connection:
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
    return _Connection(topic, convert)


def _fields(data: bytes) -> dict[str, bytes]:
    stream, fields = BytesIO(data), {}
    while stream.tell() < len(data):
        name, _, value = read_counted(stream).partition(b"=")
        fields[name.decode()] = value
    return fields
