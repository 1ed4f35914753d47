"""Images and clouds in CDR, which a publisher takes as it is.

rclpy would copy a message's data twice more, and is slow to make its fields.
"""

import ctypes
import struct
import sys
from typing import Any

import numpy as np

from sra_ros.pipeline.contents import IMAGE, Content

_ENCAPSULATION = bytes([0, sys.byteorder == "little", 0, 0])
# rclpy takes only `bytes`. Python lets whoever makes one in this way fill it before passing it on.
_new_bytes = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_char_p, ctypes.c_ssize_t)(
    ("PyBytes_FromStringAndSize", ctypes.pythonapi)
)


def serialised(header: Any, content: Content) -> bytes:
    before, after = _around_data(header, content)
    assert content.data is not None
    return b"".join([before, content.data.reshape(-1).view(np.uint8).data, after])


def room_in_message(header: Any, like: Content) -> Content:
    """A `Room`: what is written to the data needs no copy before it is published."""
    before, after = _around_data(header, like)
    assert like.data is not None
    end = len(before) + like.data.nbytes
    wire = _new_bytes(None, end + len(after))
    whole = np.asarray(_Writable(wire))
    whole.data[: len(before)], whole.data[end:] = before, after
    data = whole[len(before) : end].view(like.data.dtype).reshape(like.data.shape)
    return like._replace(data=data, wire=wire)


class _Writable:
    def __init__(self, wire: bytes) -> None:
        self._wire = wire  # an array keeps this object alive, and so its memory
        interface = np.frombuffer(wire, np.uint8).__array_interface__
        self.__array_interface__ = interface | {"data": (interface["data"][0], False)}


def _around_data(header: Any, content: Content) -> tuple[bytes, bytes]:
    fields, stamp = content.fields, header.stamp
    assert content.data is not None
    out = struct.pack("=iI", stamp.sec, stamp.nanosec) + _text(header.frame_id)
    out = _aligned(out) + struct.pack("=II", fields["height"], fields["width"])
    if content.type == IMAGE:
        out += _text(fields["encoding"])
        sizes, after = [fields["step"]], b""
    else:
        out += struct.pack("=I", len(fields["fields"]))
        for member in (each.fields for each in fields["fields"]):
            numbers = member["offset"], member["datatype"], member["count"]
            out += _aligned(_text(member["name"])) + struct.pack("=IB3xI", *numbers)
        sizes, after = [fields["point_step"], fields["row_step"]], bytes([fields["is_dense"]])
    out = _aligned(out + bytes([fields["is_bigendian"]]))
    out += struct.pack(f"={len(sizes) + 1}I", *sizes, content.data.nbytes)
    return _ENCAPSULATION + out, after


def _text(text: str) -> bytes:
    encoded = text.encode() + b"\0"
    return struct.pack("=I", len(encoded)) + encoded


def _aligned(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
