"""What every bag format has in common: topics, and serialised ROS 2 messages."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from mcap.records import Attachment, Metadata
from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2.metadata import dump_qos_v8, parse_qos
from rosbags.typesys import Stores, get_typestore

from sra_ros.pipeline.contents import Content, header_content
from sra_ros.sensors.frame import as_bytes
from sra_ros.support.errors import InputError

LAST_NS = 2**63 - 1
QOS_NOTE = "offered_qos_profiles"

Extra = Attachment | Metadata
"""What an MCAP file holds beside its messages."""
# The types that we make are the same in every release. For others, only Humble's and older bags
# come without definitions.
TYPES = get_typestore(Stores.ROS2_HUMBLE)


def _reliable(durability: QosDurability, depth: int) -> tuple[Qos, ...]:
    never = QosTime(9223372036, 854775807)  # RMW_DURATION_INFINITE
    policies = (QosHistory.KEEP_LAST, depth, QosReliability.RELIABLE, durability)
    return (Qos(*policies, never, never, QosLiveliness.AUTOMATIC, never, False),)


STREAMED = _reliable(QosDurability.VOLATILE, 5)
LATCHED = _reliable(QosDurability.TRANSIENT_LOCAL, 1)


@dataclass(frozen=True)
class Topic:
    """Two topics are the same when their names and types are."""

    name: str
    type: str
    qos: tuple[Qos, ...] = field(default=STREAMED, compare=False)
    """What each recorded publisher offered."""
    definition: str = field(default="", compare=False, repr=False)
    """A binary one, such as Protobuf's, is decoded with `surrogateescape`."""
    type_hash: str = field(default="", compare=False)
    serialization: str = field(default="cdr", compare=False)
    definition_encoding: str = field(default="ros2msg", compare=False)
    notes: Mapping[str, str] = field(default_factory=dict, compare=False)
    """Whatever else an MCAP channel says of itself."""

    @property
    def latched(self) -> bool:
        return {offer.durability for offer in self.qos} == {QosDurability.TRANSIENT_LOCAL}


class Message(NamedTuple):
    topic: Topic
    time_ns: int
    """When it was recorded, which is not its header's stamp."""
    data: bytes
    sent_ns: int | None = None
    sequence: int = 0


@lru_cache  # YAML is slow, and most topics have the same
def qos_text(qos: tuple[Qos, ...]) -> str:
    return dump_qos_v8(list(qos))


@lru_cache
def read_qos(text: str) -> tuple[Qos, ...]:
    """Other recorders than rosbag2 write this in their own ways, which is no damage."""
    try:
        return tuple(parse_qos(text))
    except Exception:
        return ()


@dataclass(frozen=True)
class Header:
    stamp_ns: int
    frame_id: str


def serialise(header: Header | None, content: Content) -> bytes:
    first = {"header": header_content(header.stamp_ns, header.frame_id)} if header else {}
    whole = content._replace(fields=first | content.fields)
    return bytes(TYPES.serialize_cdr(_for_rosbags(whole), content.type))


def _for_rosbags(value: Any) -> Any:
    if isinstance(value, Content):
        fields = {name: _for_rosbags(field) for name, field in value.fields.items()}
        data = {} if value.data is None else {"data": as_bytes(value.data)}
        return TYPES.types[value.type](**fields, **data)
    if isinstance(value, list):
        return [_for_rosbags(item) for item in value]
    return np.array(value, float) if isinstance(value, tuple) else value


def fields_of(message: Message) -> Any:
    try:
        return TYPES.deserialize_cdr(message.data, message.topic.type)
    except MemoryError:
        raise
    except Exception:  # rosbags lets struct's, NumPy's and its own errors through
        raise InputError(f"the message is not a whole {message.topic.type}") from None


def deserialise(message: Message) -> tuple[Header, Any]:
    """The header and the fields of an image or camera info."""
    fields = fields_of(message)
    stamp = fields.header.stamp
    return Header(stamp.sec * 10**9 + stamp.nanosec, fields.header.frame_id), fields
