"""The colour of each pixel of the rectified depth, and the coloured cloud."""

import numpy as np

from sra_ros.pipeline.pixelwise import for_each_pixel
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.sensors.camera import Camera
from sra_ros.sensors.lens import FISHEYE, lens_form
from sra_ros.sensors.mounting import color_pose
from sra_ros.sensors.topics import RAW_COLOR_INFO_TOPIC
from sra_ros.support.arrays import Array, Bytes, Floats
from sra_ros.support.errors import InputError
from sra_ros.support.jit import inline, kernel
from sra_ros.support.lanes.maths import clamp, greatest
from sra_ros.support.scalar import f32, i32, u64

# Hidden pixels are found row by row, which needs the colour camera to be level with the other.
_MOST_RISE = 0.005
# A surface hides another if its parallax is larger by so many pixels, and by more than noise.
_LEAST_STEP, _DEPTH_NOISE = 0.5, 0.02
# An edge's own pixels are often holes, so a surface is taken to go on this far into one.
_HOLE_REACH = 3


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
        self._rays = np.ascontiguousarray(np.einsum("ji,jhw->hiw", axes, rectifier.rays), "f4")
        self._offset = (-axes.T @ centre).astype(np.float32)
        self._parallax = f32(-centre[0] * rectifier.camera.rectified().fx)
        above, below, tangential, limit = lens_form(color.distortion_model, color.distortion)
        self._lens = np.r_[above[1:4], below[1:4], tangential, limit**2].astype(np.float32)

    def image(self, depth: Floats, rgb: Bytes) -> Bytes:
        """RGB for rectified `depth`, from the unmirrored colour image at any size.

        Black where there is no depth, and where the colour camera cannot see the surface.
        """
        self._check(depth, rgb)
        camera = self.color.resized(rgb.shape[1], rgb.shape[0])
        pinhole = np.array([camera.fx, camera.fy, camera.cx, camera.cy], np.float32)
        # Read-only and writable arrays would each be compiled for.
        pixels = np.ascontiguousarray(rgb).view()
        pixels.flags.writeable = False
        aligned = np.zeros((*depth.shape, 3), np.uint8)
        geometry = self._rays, self._offset, self._parallax, self._lens, pinhole
        _align(depth, *geometry, pixels, aligned)
        return aligned

    def points(self, depth: Floats, aligned: Bytes) -> Floats:
        """(height, width, 4): x, y, z, and `rgb` packed as PCL does. A black point is kept."""
        self._check(depth, aligned)
        if aligned.shape[:2] != depth.shape:
            raise ValueError(f"an image of shape {aligned.shape} is not aligned to the depth")
        points = np.empty((*depth.shape, 4), np.float32)
        images = (depth, *self.rectifier.rays, aligned, points, points.view(np.uint32))
        for_each_pixel(_points, images, 1)
        return points

    def _check(self, depth: Floats, rgb: Bytes) -> None:
        if depth.shape != self.rectifier.rays.shape[1:] or rgb.shape[2:] != (3,):
            raise ValueError(f"cannot align arrays of shapes {depth.shape} and {rgb.shape}")


@kernel
def _align(
    depth: Array,
    rays: Array,
    offset: Array,
    parallax: float,
    lens: Array,
    pinhole: Array,
    rgb: Array,
    aligned: Array,
) -> None:
    height, width = depth.shape
    nearness, columns, rows = np.empty(width, f32), np.empty(width, f32), np.empty(width, f32)
    front = np.empty(3 * width + 2, f32)
    for row in range(height):
        for i in range(width):
            z = depth[row, i]
            nearness[i] = f32(1) / z if z > 0 else f32(0)
        _project(rays[row], nearness, offset, lens, pinhole, columns, rows)
        _find_front(nearness, parallax, front)
        for i in range(width):
            nearer = front[_slot(i, nearness[i], parallax, width)] - nearness[i]
            if (nearer - f32(_DEPTH_NOISE) * nearness[i]) * abs(parallax) > f32(_LEAST_STEP):
                columns[i] = np.nan
        _sample(rgb, columns, rows, aligned[row])


@kernel
def _project(
    rays: Array,
    nearness: Array,
    offset: Array,
    lens: Array,
    pinhole: Array,
    columns: Array,
    rows: Array,
) -> None:
    """`Camera.project` for one row of points, each given by its ray and 1/z."""
    k1, k2, k3, k4, k5, k6, p1, p2, widest = lens
    fx, fy, cx, cy = pinhole
    right, down, forward = offset
    for i in range(len(nearness)):
        z = rays[2, i] + forward * nearness[i]
        x, y = (rays[0, i] + right * nearness[i]) / z, (rays[1, i] + down * nearness[i]) / z
        r2 = x * x + y * y
        scale = f32(1) + r2 * (k1 + r2 * (k2 + r2 * k3))
        scale /= f32(1) + r2 * (k4 + r2 * (k5 + r2 * k6))
        column = cx + fx * (x * scale + f32(2) * x * (p1 * y + p2 * x) + p2 * r2)
        rows[i] = cy + fy * (y * scale + f32(2) * y * (p2 * x + p1 * y) + p1 * r2)
        columns[i] = column if (nearness[i] > 0) & (z > 0) & (r2 < widest) else f32(np.nan)


@kernel
def _find_front(nearness: Array, parallax: float, front: Array) -> None:
    """The largest 1/z in each direction from the colour camera, with a pixel to spare."""
    width = len(nearness)
    front[:] = 0
    for i in range(width):
        near = nearness[i]
        if near == 0:
            for other in range(max(i - _HOLE_REACH, 0), min(i + _HOLE_REACH + 1, width)):
                near = greatest(nearness[u64(other)], near)
        slot = _slot(i, near, parallax, width)
        front[slot] = greatest(front[slot], near)
    before = f32(0)
    for i in range(len(front) - 1):
        here = front[i]
        front[i], before = greatest(greatest(before, here), front[i + 1]), here


@inline
def _slot(column: int, near: float, parallax: float, width: int) -> int:
    """The pixel's column as seen from the colour camera's place, in a row three times as wide."""
    return u64(i32(clamp(f32(column + width) + near * parallax + f32(0.5), f32(0), f32(3 * width))))


@kernel
def _sample(rgb: Array, columns: Array, rows: Array, aligned: Array) -> None:
    """Bilinear, in 1/256 of a pixel. Pixels that fall outside the image are left as they are."""
    height, width, _ = rgb.shape
    flat = rgb.reshape(-1)
    last_column, last_row = f32(width - 1), f32(height - 1)
    for i in range(len(columns)):
        x, y = clamp(columns[i], f32(0), last_column), clamp(rows[i], f32(0), last_row)
        if not (abs(x - columns[i]) <= f32(0.5) and abs(y - rows[i]) <= f32(0.5)):
            continue
        across, down = i32(x * f32(256)) & 255, i32(y * f32(256)) & 255
        at = u64(3 * (i32(y) * width + i32(x)))
        right, below = u64(3 if across else 0), u64(3 * width if down else 0)
        for channel in range(3):
            top = at + u64(channel)
            upper = flat[top] * (256 - across) + flat[top + right] * across
            lower = flat[top + below] * (256 - across) + flat[top + below + right] * across
            aligned[i, channel] = (upper * (256 - down) + lower * down + 2**15) >> 16


@kernel
def _points(
    depth: Array, x: Array, y: Array, z: Array, rgb: Array, points: Array, bits: Array
) -> None:
    for i in range(len(depth)):
        along = depth[i] if abs(depth[i]) < f32(np.inf) else f32(np.nan)
        points[4 * i] = x[i] * along
        points[4 * i + 1] = y[i] * along
        points[4 * i + 2] = z[i] * along
        bits[4 * i + 3] = (rgb[3 * i] << 16) | (rgb[3 * i + 1] << 8) | rgb[3 * i + 2]
