"""What each message holds below its header, without ROS.

A node turns a `Content` into a message of rclpy, and a bag's writer serialises it.
"""

import sys
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from sra_ros.sensors.frame import RawFrame, as_bytes
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.lenses.mounting import Mount
from sra_ros.support.arrays import Array

IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
CLOUD = "sensor_msgs/msg/PointCloud2"
TRANSFORMS = "tf2_msgs/msg/TFMessage"

_FLOAT32 = 7
_BIG_ENDIAN = sys.byteorder == "big"


class Content(NamedTuple):
    type: str
    fields: dict[str, Any]
    """A field is a plain value, a tuple of floats, a Content, or a list of Contents."""
    data: Array | None = None
    """The field of that name, contiguous. An output keeps its shape and type; the rest is bytes."""
    wire: bytes | None = None
    """The whole message, serialised, if `data` is a view into it."""


Room = Callable[[Content], Content]
"""Gives a content like this one, whose data is yet to be written, where it can be sent from."""


def split_stamp(stamp_ns: int) -> dict[str, int]:
    # A stamp may have come with more than a second of nanoseconds, which must not overflow `sec`.
    seconds = min(int(stamp_ns) // 10**9, 2**31 - 1)
    return {"sec": seconds, "nanosec": int(stamp_ns) - seconds * 10**9}


def header_content(stamp_ns: int, frame_id: str) -> Content:
    stamp = Content("builtin_interfaces/msg/Time", split_stamp(stamp_ns))
    return Content("std_msgs/msg/Header", {"stamp": stamp, "frame_id": frame_id})


def raw_content(frame: RawFrame) -> Content:
    fields = {
        "height": int(frame.height),
        "width": int(frame.width),
        "encoding": frame.encoding,
        "is_bigendian": int(frame.is_bigendian),
        "step": int(frame.step),
    }
    return Content(IMAGE, fields, as_bytes(frame.data))


def p0_content(response: bytes) -> Content:
    return raw_content(RawFrame(1, len(response), "8UC1", len(response), False, response))


def jpeg_content(jpeg: bytes) -> Content:
    return Content(COMPRESSED_IMAGE, {"format": "jpeg"}, as_bytes(jpeg))


def image_content(image: Array, encoding: str) -> Content:
    """`image` is (height, width) or (height, width, 3), in the type that `encoding` names."""
    data = np.ascontiguousarray(image)
    frame = RawFrame(data.shape[0], data.shape[1], encoding, data[0].nbytes, _BIG_ENDIAN, data)
    return raw_content(frame)._replace(data=data)


def cloud_content(points: Array, fourth: str = "intensity") -> Content:
    """From float32: (height, width, 4) with a `fourth` field, or (count, 3) without holes."""
    height, width, count = (1, *points.shape)[-3:]
    members = [
        {"name": name, "offset": 4 * index, "datatype": _FLOAT32, "count": 1}
        for index, name in enumerate(("x", "y", "z", fourth)[:count])
    ]
    fields = {
        "height": height,
        "width": width,
        "fields": [Content("sensor_msgs/msg/PointField", member) for member in members],
        "is_bigendian": _BIG_ENDIAN,
        "point_step": 4 * count,
        "row_step": 4 * count * width,
        "is_dense": points.ndim == 2,
    }
    return Content(CLOUD, fields, np.ascontiguousarray(points))


def camera_content(camera: Camera) -> Content:
    whole = {"x_offset": 0, "y_offset": 0, "height": 0, "width": 0, "do_rectify": False}
    fields = {
        "height": camera.height,
        "width": camera.width,
        "distortion_model": camera.distortion_model,
        "d": camera.distortion or (0.0,) * 5,
        "k": camera.k,
        "r": camera.r,
        "p": camera.p,
        "binning_x": 0,
        "binning_y": 0,
        "roi": Content("sensor_msgs/msg/RegionOfInterest", whole),
    }
    return Content(CAMERA_INFO, fields)


def transforms_content(stamp_ns: int, mounts: Iterable[Mount]) -> Content:
    """This message has no header of its own."""

    def geometry(name: str, **fields: Any) -> Content:
        return Content(f"geometry_msgs/msg/{name}", fields)

    def stamped(mount: Mount) -> Content:
        pose = geometry(
            "Transform",
            translation=geometry("Vector3", **dict(zip("xyz", mount.translation, strict=True))),
            rotation=geometry("Quaternion", **dict(zip("xyzw", mount.quaternion, strict=True))),
        )
        header = header_content(stamp_ns, mount.parent)
        return geometry(
            "TransformStamped", header=header, child_frame_id=mount.child, transform=pose
        )

    return Content(TRANSFORMS, {"transforms": [stamped(mount) for mount in mounts]})
