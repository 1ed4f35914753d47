"""Images, clouds and camera info as serialised ROS 2 messages, without ROS."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore

from sra_ros.recordings.bags.storage import Message
from sra_ros.sensors.camera import Camera
from sra_ros.sensors.frame import RawFrame, as_bytes
from sra_ros.support.arrays import Array
from sra_ros.support.errors import InputError

IMAGE = "sensor_msgs/msg/Image"
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
CLOUD = "sensor_msgs/msg/PointCloud2"

# These three types are the same in every release. For others, only Humble's and older bags
# come without definitions.
TYPES = get_typestore(Stores.ROS2_HUMBLE)

_FLOAT32 = 7
_BIG_ENDIAN = sys.byteorder == "big"


@dataclass(frozen=True)
class Header:
    """Makes the messages that share a stamp and a frame."""

    stamp_ns: int
    frame_id: str

    def raw(self, frame: RawFrame) -> bytes:
        layout = (frame.encoding, int(frame.is_bigendian), frame.step, as_bytes(frame.data))
        return self._serialise(IMAGE, frame.height, frame.width, *layout)

    def p0_tables(self, response: bytes) -> bytes:
        return self.raw(RawFrame(1, len(response), "8UC1", len(response), False, response))

    def image(self, image: Array, encoding: str) -> bytes:
        height, width = image.shape
        data = np.ascontiguousarray(image)
        return self.raw(RawFrame(height, width, encoding, data[0].nbytes, _BIG_ENDIAN, data))

    def cloud(self, points: Array) -> bytes:
        height, width, _ = points.shape
        fields = [
            _make("sensor_msgs/msg/PointField", name, 4 * index, _FLOAT32, 1)
            for index, name in enumerate(("x", "y", "z", "intensity"))
        ]
        layout = (_BIG_ENDIAN, 16, 16 * width, as_bytes(np.ascontiguousarray(points)), False)
        return self._serialise(CLOUD, height, width, fields, *layout)

    def camera_info(self, camera: Camera) -> bytes:
        matrices = map(np.array, (camera.distortion or [0.0] * 5, camera.k, camera.r, camera.p))
        whole = _make("sensor_msgs/msg/RegionOfInterest", 0, 0, 0, 0, False)
        size = (camera.height, camera.width)
        return self._serialise(CAMERA_INFO, *size, camera.distortion_model, *matrices, 0, 0, whole)

    def _serialise(self, kind: str, *fields: object) -> bytes:
        seconds, nanoseconds = divmod(self.stamp_ns, 10**9)
        # A message may carry more than a second of nanoseconds, which must not overflow `sec`.
        excess = max(seconds - (2**31 - 1), 0)
        stamp = _make("builtin_interfaces/msg/Time", seconds - excess, nanoseconds + excess * 10**9)
        header = _make("std_msgs/msg/Header", stamp, self.frame_id)
        return bytes(TYPES.serialize_cdr(_make(kind, header, *fields), kind))


def _make(kind: str, *fields: Any) -> object:
    return TYPES.types[kind](*fields)


def deserialise(message: Message) -> tuple[Header, Any]:
    """The header and the fields of an image or camera info."""
    try:
        fields: Any = TYPES.deserialize_cdr(message.data, message.topic.type)
    except MemoryError:
        raise
    except Exception:  # rosbags lets struct's, NumPy's and its own errors through
        raise InputError(f"the message is not a whole {message.topic.type}") from None
    stamp = fields.header.stamp
    return Header(stamp.sec * 10**9 + stamp.nanosec, fields.header.frame_id), fields
