"""A raw frame as it travels: the fields of a ROS Image, without ROS."""

import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.sensors.kinect2.facts import PACKET_BYTES, PACKET_ROWS, ROW_BYTES
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Bytes
from sra_ros.support.errors import InputError


@dataclass(frozen=True, eq=False)
class RawFrame:
    """Nothing is checked until the frame is decoded. `data` is any buffer, and is not copied."""

    height: int
    width: int
    encoding: str
    step: int
    is_bigendian: bool
    data: Any = field(repr=False)

    @classmethod
    def from_message(cls, message: Any) -> "RawFrame":
        """From a sensor_msgs Image, of rclpy or of rosbags."""
        return cls(
            int(message.height),
            int(message.width),
            str(message.encoding),
            int(message.step),
            bool(message.is_bigendian),
            message.data,
        )

    @classmethod
    def from_complex(cls, v: ArrayLike) -> "RawFrame":
        """A `32FC<2m>` frame from a measurement of shape (m, height, width)."""
        v = np.asarray(v)
        if v.ndim != 3 or v.dtype.kind != "c":
            raise InputError(
                f"a measurement is complex with shape (frequencies, height, width), "
                f"not {v.dtype} with shape {v.shape}"
            )
        with np.errstate(over="ignore"):
            pixels = np.ascontiguousarray(v.transpose(1, 2, 0), np.complex64)
        return cls.from_floats(pixels.view(np.float32))

    @classmethod
    def from_floats(cls, pixels: ArrayLike) -> "RawFrame":
        """A `32FC<n>` frame from samples of shape (height, width, n)."""
        pixels = np.ascontiguousarray(pixels, np.float32)
        height, width, count = pixels.shape
        data = pixels.reshape(-1).view(np.uint8)
        return cls(height, width, f"32FC{count}", 4 * count * width, _BIG_ENDIAN, data)

    @classmethod
    def from_packet(cls, packet: Any) -> "RawFrame":
        """From the bytes of one Kinect v2 depth packet."""
        data = as_bytes(packet)
        if data.size != PACKET_BYTES:
            raise InputError(f"a Kinect v2 packet has {PACKET_BYTES:,} bytes, not {data.size:,}")
        return cls(PACKET_ROWS, ROW_BYTES, "8UC1", ROW_BYTES, False, data)

    @property
    def is_packet(self) -> bool:
        """Whether this claims to be a Kinect v2 packet."""
        size = (self.width, self.height)
        return self.encoding in ("8UC1", "mono8") and size == (ROW_BYTES, PACKET_ROWS)

    def rows(self, pixel_bytes: int) -> Bytes:
        """The rows without their padding, once `step` and the data are seen to bear them out."""
        data, row_bytes = as_bytes(self.data), self.width * pixel_bytes
        if self.step < row_bytes:
            raise InputError(
                f"the frame's step is {self.step:,} bytes, but a row of {self.width:,} "
                f"{self.encoding} pixels takes {row_bytes:,}"
            )
        if data.size != self.step * self.height:
            raise InputError(
                f"the frame holds {data.size:,} bytes, but {self.height:,} rows with a step of "
                f"{self.step:,} make {self.step * self.height:,}"
            )
        return data.reshape(self.height, self.step)[:, :row_bytes]


@dataclass(frozen=True, eq=False)
class Photo:
    """What the colour camera sends: a mirrored JPEG."""

    stamp_ns: int
    frame_id: str
    jpeg: bytes = field(repr=False)


@dataclass(frozen=True, eq=False)
class Capture:
    """A recorded frame with all that is needed to process it."""

    stamp_ns: int
    frame_id: str
    frame: RawFrame
    camera: Camera | None = None
    p0_tables: bytes | None = field(default=None, repr=False)
    photo: Photo | None = None
    """The nearest in time, which the next frame may share."""
    color_camera: Camera | None = None


_BIG_ENDIAN = sys.byteorder == "big"


def as_bytes(buffer: Any) -> Bytes:
    try:
        return np.frombuffer(buffer, np.uint8)
    except (TypeError, ValueError, BufferError) as error:
        raise InputError(f"the data is not one block of bytes: {error}") from None
