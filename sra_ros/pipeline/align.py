"""The colour of each pixel of the rectified depth, and the coloured cloud."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from sra_ros.core.lanes.flow import across, each
from sra_ros.core.lanes.maths import clamp, from_bits, greatest, least, polynomial, where, whole
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import put_several, several
from sra_ros.pipeline.pixelwise import for_each_pixel
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.lenses.distortion import FISHEYE, lens_form
from sra_ros.sensors.lenses.mounting import color_pose
from sra_ros.sensors.topics import RAW_COLOR_INFO_TOPIC
from sra_ros.support.arrays import Array, Bytes, Floats
from sra_ros.support.errors import InputError
from sra_ros.support.jit import kernel

# Hidden pixels are found row by row, which needs the colour camera to be level with the other.
_MOST_RISE = 0.005
# A surface hides another if its parallax is larger by so many pixels, and by more than noise.
_LEAST_STEP, _DEPTH_NOISE = 0.5, 0.02
# An edge's own pixels are often holes, so a surface is taken to go on this far into one.
_HOLE_REACH = 3


class _ColorView(NamedTuple):
    offset: tuple[float, ...]
    """Of the depth camera, in the colour camera's frame."""
    parallax: float
    """Depth pixels, at 1 m."""
    above: tuple[float, ...]
    below: tuple[float, ...]
    tangential: tuple[float, ...]
    widest: float


class _Row(NamedTuple):
    nearness: Floats
    """1/z, and 0 in a hole. It has a margin of _HOLE_REACH."""
    filled: Floats
    """The same, with the rims of holes filled."""
    slots: Array
    front: Floats


class Aligner:
    """Serves one depth camera and the colour camera beside it."""

    def __init__(self, rectifier: Rectifier, color: Camera) -> None:
        axes, centre = color_pose(color)
        if color.distortion_model == FISHEYE or abs(centre[1]) > _MOST_RISE:
            raise InputError(
                f"{RAW_COLOR_INFO_TOPIC} must describe a camera that is no fisheye, and sits left "
                "or right of the depth camera"
            )
        self.rectifier, self.color = rectifier, color
        self._rays = np.ascontiguousarray(np.einsum("ji,jhw->ihw", axes, rectifier.rays), "f4")
        above, below, tangential, limit = lens_form(color.distortion_model, color.distortion)
        self._view = _ColorView(
            tuple((-axes.T @ centre).tolist()),
            float(-centre[0] * rectifier.camera.rectified().fx),
            tuple(above[3::-1].tolist()),
            tuple(below[3::-1].tolist()),
            tuple(tangential.tolist()),
            float(limit**2),
        )

    def colors(self, depth: Floats, photo: Bytes) -> Array:
        """0xRRGGBB for rectified `depth`, from the sensor's mirrored RGBX image at any size.

        Black where there is no depth, and where the colour camera cannot see the surface.
        """
        if depth.shape != self._rays.shape[1:] or photo.shape[2:] != (4,):
            raise ValueError(f"cannot align arrays of shapes {depth.shape} and {photo.shape}")
        camera, width = self.color.resized(photo.shape[1], photo.shape[0]), depth.shape[1]
        pinhole = -camera.fx, camera.fy, camera.width - 1 - camera.cx, camera.cy
        if min(photo.shape[:2]) < 2:  # interpolation reads two pixels each way
            photo = np.pad(photo, ((0, 1), (0, 1), (0, 0)), "edge")
        # Read-only and writable arrays would each be compiled for.
        words = np.ascontiguousarray(photo).view("<i4")[..., 0]
        words.flags.writeable = False
        colors = np.empty(depth.shape, np.int32)
        row = _Row(
            np.zeros(width + 2 * _HOLE_REACH, np.float32),
            np.empty(width, np.float32),
            np.empty(width, np.int32),
            np.empty(3 * width + 4, np.float32),
        )
        _align(depth, self._rays, self._view, pinhole, words, row, colors)
        return colors

    def points(self, depth: Floats, colors: Array) -> Floats:
        """(height, width, 4): x, y, z, and `rgb` packed as PCL does. A black point is kept."""
        if not depth.shape == colors.shape == self._rays.shape[1:]:
            raise ValueError(f"an image of shape {colors.shape} is not aligned to the depth")
        points = np.empty((*depth.shape, 4), np.float32)
        for_each_pixel(_points, (depth, *self.rectifier.rays, colors, points), 1)
        return points


def unpacked(colors: Array) -> Bytes:
    """RGB, (height, width, 3)."""
    rgb = np.empty((*colors.shape, 3), np.uint8)
    _unpack(colors.ravel(), rgb.ravel())
    return rgb


@vector_kernel
def _align(
    depth: Floats,
    rays: Floats,
    view: _ColorView,
    pinhole: tuple[float, ...],
    words: Array,
    row: _Row,
    colors: Array,
) -> None:
    height, width = depth.shape
    for y in each(height):
        for x in across(width):
            row.nearness[x + _HOLE_REACH] = where(depth[y, x] > 0, 1 / depth[y, x], 0.0)
        _find_front(row, view.parallax, width)
        for x in across(width):
            near = row.nearness[x + _HOLE_REACH]
            # With a pixel to spare on each side.
            front = reduce(
                greatest, several(row.front, _slot(x, near, view.parallax, width), 4)[:3]
            )
            step = (front - near - _DEPTH_NOISE * near) * abs(view.parallax)
            column, line, is_seen = _project(rays[:3, y, x], near, view, pinhole)
            color, is_inside = _sample(words, column, line)
            colors[y, x] = where(is_seen & is_inside & (step <= _LEAST_STEP), color, 0)


def _find_front(row: _Row, parallax: float, width: int) -> None:
    """The largest 1/z in each direction from the colour camera."""
    for x in across(row.front.size):
        row.front[x] = 0.0
    for x in across(width):
        around = [row.nearness[x + n] for n in range(2 * _HOLE_REACH + 1)]
        near = where(around[_HOLE_REACH] == 0, reduce(greatest, around), around[_HOLE_REACH])
        row.filled[x], row.slots[x] = near, _slot(x, near, parallax, width) + 1
    for x in each(width):
        slot = row.slots[x]
        row.front[slot] = greatest(row.front[slot], row.filled[x])


def _slot(column: int, near: float, parallax: float, width: int) -> int:
    """The pixel's column as seen from the colour camera's place, in a row three times as wide."""
    return whole(clamp(column + width + near * parallax + 0.5, 0.0, 3.0 * width))


def _project(
    ray: Floats, near: float, view: _ColorView, pinhole: tuple[float, ...]
) -> tuple[float, float, bool]:
    """`Camera.project` for a point given by its ray and 1/z, and whether the lens sees it."""
    (fx, fy, cx, cy), (p1, p2) = pinhole, view.tangential
    x, y, z = (part + offset * near for part, offset in zip(ray, view.offset, strict=True))
    inverse = 1 / z
    x, y = x * inverse, y * inverse
    r2 = x * x + y * y
    scale = polynomial(view.above, r2) / polynomial(view.below, r2) + 2 * (p1 * y + p2 * x)
    is_seen = (near > 0) & (z > 0) & (r2 < view.widest)
    return cx + fx * (x * scale + p2 * r2), cy + fy * (y * scale + p1 * r2), is_seen


def _sample(words: Array, column: float, row: float) -> tuple[int, bool]:
    """Bilinear, and whether the place is inside the image."""
    height, width = words.shape
    x, y = clamp(column, 0.0, width - 1.0), clamp(row, 0.0, height - 1.0)
    left, top = least(whole(x), width - 2), least(whole(y), height - 2)
    corners = [several(words.ravel(), (top + n) * width + left, 2) for n in (0, 1)]
    color = 0
    for shift in (0, 8, 16):
        upper, lower = (_between(a >> shift & 255, b >> shift & 255, x - left) for a, b in corners)
        color |= whole(_between(upper, lower, y - top) + 0.5) << 16 - shift
    return color, (abs(x - column) <= 0.5) & (abs(y - row) <= 0.5)


def _between(a: float, b: float, share: float) -> float:
    return a + share * (b - a)


@vector_kernel
def _points(depth: Floats, x: Floats, y: Floats, z: Floats, colors: Array, points: Floats) -> None:
    for i in across(depth.size):
        along = where(abs(depth[i]) < math.inf, depth[i], math.nan)
        put_several(points, 4 * i, (x[i] * along, y[i] * along, z[i] * along, from_bits(colors[i])))


@kernel
def _unpack(colors: Array, rgb: Array) -> None:
    for i in range(len(colors)):
        for channel in range(3):
            rgb[3 * i + channel] = colors[i] >> 16 - 8 * channel & 255
