"""Where a sensor's cameras sit, and what their frames are called. Plain numbers, without ROS."""

import re
from dataclasses import dataclass, replace

import numpy as np

from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Floats

# REP 103: a body has x forward and z up; an optical frame has z forward and y down.
_OPTICAL_IN_BODY = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])


@dataclass(frozen=True)
class Mount:
    """The pose of `child` in `parent`, as tf2 takes it."""

    parent: str
    child: str
    translation: tuple[float, ...]
    quaternion: tuple[float, ...]
    """x, y, z, w."""


def body_frame(depth_frame: str) -> str:
    """`front_link` for `front_ir_optical_frame`."""
    return f"{_stem(depth_frame)}_link"


def color_frame(depth_frame: str) -> str:
    """`front_rgb_optical_frame` for `front_ir_optical_frame`."""
    return f"{_stem(depth_frame)}_rgb_optical_frame"


def color_pose(color: Camera) -> tuple[Floats, Floats]:
    """The colour camera's axes, as columns, and its centre, in the depth camera's optical frame.

    Its camera info holds them as for the second camera of a stereo pair: R turns it parallel to
    the depth camera, and P's last column is the focal length times minus its centre.
    """
    p = color.p
    return np.reshape(color.r, (3, 3)), np.array([-p[3] / p[0], -p[7] / p[5], 0.0])


def mount_color(color: Camera, axes: Floats, x: float, y: float) -> Camera:
    """The inverse of `color_pose`."""
    fx, fy, cx, cy = color.fx, color.fy, color.cx, color.cy
    projection = (fx, 0, cx, -fx * x, 0, fy, cy, -fy * y, 0, 0, 1, 0)
    return replace(color, rotation=tuple(axes.ravel().tolist()), projection=projection)


def mounts(depth_frame: str, color: Camera | None = None) -> list[Mount]:
    """The optical frames under the body frame, whose origin is the depth camera's centre."""
    poses: dict[str, tuple[Floats, Floats]] = {depth_frame: (np.eye(3), np.zeros(3))}
    if color:
        poses[color_frame(depth_frame)] = color_pose(color)
    return [
        Mount(
            body_frame(depth_frame),
            child,
            tuple((_OPTICAL_IN_BODY @ centre).tolist()),
            quaternion(_OPTICAL_IN_BODY @ axes),
        )
        for child, (axes, centre) in poses.items()
    ]


def quaternion(turn: Floats) -> tuple[float, ...]:
    """x, y, z, w. By Bar-Itzhack's eigenvector, because the node does not load SciPy."""
    axial = (turn - turn.T)[[2, 0, 1], [1, 2, 0]]
    trace = np.trace(turn)
    form = np.block([[turn + turn.T - trace * np.eye(3), axial[:, None]], [axial, trace]])
    parts = np.linalg.eigh(form)[1][:, -1]
    return tuple((parts * np.copysign(1, parts[3])).tolist())


def _stem(depth_frame: str) -> str:
    return re.sub(r"(_ir)?_optical_frame$", "", depth_frame)
