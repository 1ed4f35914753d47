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

from sra_ros.recordings.bags.storage import (
    LATCHED,
    Message,
    Storage,
    Topic,
    check_record_size,
    decompress,
    read_counted,
    read_number,
)

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"


@dataclass(frozen=True)
class Ros1Connection:
    topic: Topic
    convert: Callable[[bytes], memoryview]

    def converted(
        self, time_ns: int, data: bytes, lost: Callable[[str], None]
    ) -> Iterator[Message]:
        try:
            yield Message(self.topic, time_ns, bytes(self.convert(data)))
        except Exception:
            lost(f"messages on {self.topic.name} that do not match their type are lost")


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
                if source := known[each.id]:
                    yield from source.converted(time_ns, data, self.lost)

    def scan(self) -> Iterator[Message]:
        self.lost("its index is missing or unreadable, so its end may be lost")
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            yield from self._records(file, self.path.stat().st_size, {})

    def _records(
        self, stream: BinaryIO, end: int, known: dict[bytes, Ros1Connection | None]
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
                known[header["conn"]] = connect_ros1(
                    header["topic"].decode(),
                    about["type"],
                    about["message_definition"],
                    about.get("latching") == "1",
                    self.lost,
                )
            elif header["op"] == _MESSAGE and (source := known[header["conn"]]):
                time = BytesIO(header["time"])
                time_ns = read_number(time, 4) * 10**9 + read_number(time, 4)
                yield from source.converted(time_ns, data, self.lost)

    def _connections(self, reader: Reader) -> dict[int, Ros1Connection | None]:
        return {
            each.id: connect_ros1(
                each.topic,
                each.msgtype,
                each.msgdef.data,
                bool(cast(ConnectionExtRosbag1, each.ext).latching),
                self.lost,
            )
            for each in reader.connections
        }


def connect_ros1(
    name: str, kind: str, definition: str, latched: bool, lost: Callable[[str], None]
) -> Ros1Connection | None:
    name = "/" + name.lstrip("/")
    try:
        connection = _translate(normalize_msgtype(kind), definition)
    except Exception as error:
        lost(f"{name} is lost, because {kind} cannot be turned into ROS 2's ({error})")
        return None
    topic = replace(connection.topic, name=name)
    return replace(connection, topic=replace(topic, qos=LATCHED) if latched else topic)


@cache
def _translate(kind: str, definition: str) -> Ros1Connection:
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
    return Ros1Connection(topic, convert)


def _fields(data: bytes) -> dict[str, bytes]:
    stream, fields = BytesIO(data), {}
    while stream.tell() < len(data):
        name, _, value = read_counted(stream).partition(b"=")
        fields[name.decode()] = value
    return fields
