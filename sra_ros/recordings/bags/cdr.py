"""Serialised ROS 2 messages, without ROS."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore

from sra_ros.pipeline.contents import Content, header_content
from sra_ros.recordings.bags.storage import Message
from sra_ros.sensors.frame import as_bytes
from sra_ros.support.errors import InputError

# The types that we make are the same in every release. For others, only Humble's and older bags
# come without definitions.
TYPES = get_typestore(Stores.ROS2_HUMBLE)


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
