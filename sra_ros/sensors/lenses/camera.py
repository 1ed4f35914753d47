"""A camera's intrinsics, in ROS's conventions: pixel centres at whole numbers, x right, y down."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sra_ros.sensors.lenses.distortion import COEFFICIENT_COUNTS, distort, undistort
from sra_ros.support.arrays import Floats
from sra_ros.support.errors import InputError, check_pixel_count

# Like image_geometry we ignore skew, but only while it moves no point by more than this share.
_MAX_SKEW = 0.005
# A lens is centred to a few per cent of the image. This far off, K is for another size.
_MAX_OFF_CENTRE = 0.15
_IDENTITY = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Camera:
    """Describes the published image, which is not mirrored."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: tuple[float, ...] = ()
    distortion_model: str = "plumb_bob"
    rotation: tuple[float, ...] = ()
    """A camera info's R, where it is a rotation and not the identity. Read it from `r`."""
    projection: tuple[float, ...] = ()
    """A camera info's P, where it is a pinhole and not that of K. Read it from `p`."""

    def __post_init__(self) -> None:
        # ROS messages accept NumPy scalars, and then fail to serialise them.
        for kind, names in ((int, ("width", "height")), (float, ("fx", "fy", "cx", "cy"))):
            for name in names:
                object.__setattr__(self, name, kind(getattr(self, name)))
        for name in ("distortion", "rotation", "projection"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        self._check_pinhole()
        self._check_distortion()
        # Many drivers leave these two at zero.
        if self.r == _IDENTITY or not _is_rotation(self.r):
            object.__setattr__(self, "rotation", ())
        if self.p == _beside_zeros(self.k) or not _is_projection(self.p):
            object.__setattr__(self, "projection", ())

    @property
    def k(self) -> tuple[float, ...]:
        return (self.fx, 0.0, self.cx, 0.0, self.fy, self.cy, 0.0, 0.0, 1.0)

    @property
    def r(self) -> tuple[float, ...]:
        """The turn from the camera's frame to that of its rectified image, row by row."""
        return self.rotation or _IDENTITY

    @property
    def p(self) -> tuple[float, ...]:
        """The 3 × 4 projection of the rectified image, row by row."""
        return self.projection or _beside_zeros(self.k)

    def _check_pinhole(self) -> None:
        if not all(map(math.isfinite, (self.fx, self.fy, self.cx, self.cy, *self.distortion))):
            raise InputError("the camera info holds NaN or infinity in K or D")
        if self.fx <= 0 or self.fy <= 0:
            raise InputError(
                f"the camera info is not calibrated: its focal lengths in K are "
                f"{self.fx:g} and {self.fy:g}"
            )
        if self.width <= 0 or self.height <= 0:
            raise InputError(f"the camera info gives a size of {self.width} × {self.height}")
        check_pixel_count(self.width * self.height, "the camera info")

    def _check_distortion(self) -> None:
        count = COEFFICIENT_COUNTS.get(self.distortion_model)
        if count is None:
            raise InputError(
                f"the camera info's distortion model {self.distortion_model[:40]!r} is not "
                f"one of {', '.join(COEFFICIENT_COUNTS)}"
            )
        if any(self.distortion[count:]):
            raise InputError(
                f"the camera info has {len(self.distortion)} distortion coefficients, "
                f"but {self.distortion_model} takes at most {count}"
            )

    @classmethod
    def from_message(cls, message: Any) -> "Camera":
        """From a CameraInfo of rclpy or rosbags, allowing for its binning and region."""
        k, d, r, p = message.k, message.d, message.r, message.p
        fx, skew, cx, _, fy, cy = map(float, k[:6])
        if abs(skew) > _MAX_SKEW * fy > 0:
            raise InputError(f"the camera info has a skew of {skew:g} in K, which is not supported")
        model = str(message.distortion_model).strip().lower()
        if model in ("", "none") and not any(d):
            model = "plumb_bob"
        across, down = max(int(message.binning_x), 1), max(int(message.binning_y), 1)
        region = message.roi
        projection = [float(value) for value in p]
        projection[2] -= int(region.x_offset)
        projection[6] -= int(region.y_offset)
        camera = cls(
            int(region.width or message.width) // across,
            int(region.height or message.height) // down,
            fx / across,
            fy / down,
            (cx - int(region.x_offset)) / across,
            (cy - int(region.y_offset)) / down,
            tuple(d),
            model,
            tuple(r),
            tuple(value / (across, down, 1)[n // 4] for n, value in enumerate(projection)),
        )
        width, height = int(message.width), int(message.height)
        right = region.x_offset + (region.width or width)
        bottom = region.y_offset + (region.height or height)
        if right > width or bottom > height:
            raise InputError(
                f"the camera info's roi reaches to {right}, {bottom}, which is outside its image "
                f"of {width} × {height} pixels"
            )
        check_centre(cx, cy, width, height)
        return camera

    def rectified(self) -> "Camera":
        """The pinhole of P."""
        return Camera(self.width, self.height, self.p[0], self.p[5], self.p[2], self.p[6])

    def resized(self, width: int, height: int) -> "Camera":
        """The same view in another number of pixels, without R and P."""
        across, down = width / self.width, height / self.height
        centre = (self.cx + 0.5) * across - 0.5, (self.cy + 0.5) * down - 0.5
        lens = self.distortion, self.distortion_model
        return Camera(width, height, self.fx * across, self.fy * down, *centre, *lens)

    def binned(self, size: int) -> "Camera":
        """Whole squares of so many pixels a side have become pixels."""
        scale = np.array([[1, 0, (1 - size) / 2], [0, 1, (1 - size) / 2], [0, 0, size]]) / size
        fx, _, cx, _, fy, cy = (scale @ np.reshape(self.k, (3, 3))).flat[:6]
        projection = (
            tuple((scale @ np.reshape(self.projection, (3, -1))).flat) if self.projection else ()
        )
        lens = self.distortion, self.distortion_model, self.rotation, projection
        return Camera(self.width // size, self.height // size, fx, fy, cx, cy, *lens)

    def project(self, points: Floats) -> Floats:
        """The column and row, (2, ...), of points (3, ...); NaN where the lens cannot see one."""
        with np.errstate(all="ignore"):
            x, y = np.where(points[2] > 0, points[:2] / points[2], np.nan)
            x, y = distort(x, y, self.distortion_model, self._coefficients)
            return np.stack([self.fx * x + self.cx, self.fy * y + self.cy])

    def rays(self) -> Floats:
        """Unit vectors, (height, width, 3); NaN for a pixel that the lens model cannot reach."""
        x, y = self.slopes()
        rays = np.stack([x, y, np.ones_like(x)], -1)
        return np.asarray(rays / np.linalg.norm(rays, axis=-1, keepdims=True))

    def slopes(self) -> Floats:
        """x/z and y/z of each pixel's ray, (2, height, width), without the lens's distortion."""
        with np.errstate(over="ignore"):
            columns = (np.arange(self.width) - self.cx) / self.fx
            rows = (np.arange(self.height) - self.cy) / self.fy
        return undistort(columns, rows, self.distortion_model, self._coefficients)

    @property
    def _coefficients(self) -> tuple[float, ...]:
        return self.distortion[: COEFFICIENT_COUNTS[self.distortion_model]]


def check_centre(cx: float, cy: float, width: int, height: int) -> None:
    """Refuse a K that was calibrated at another resolution, which moves its centre diagonally."""
    least, most = sorted(((cx + 0.5) / width - 0.5, (cy + 0.5) / height - 0.5))
    if least > _MAX_OFF_CENTRE or most < -_MAX_OFF_CENTRE or max(-least, most) > 0.5:
        raise InputError(
            f"K is for another size of image: its centre, {cx:g}, {cy:g}, is far from the middle "
            f"of {width} × {height} pixels. Scale it, or state a crop as the camera info's roi"
        )


def fill_rectification(message: Any) -> None:
    """Give a CameraInfo the R and P that `Camera` assumes, where its own are zero or unusable."""
    if not _is_rotation(tuple(message.r)):
        message.r = np.array(_IDENTITY)
    if not _is_projection(tuple(message.p)):
        fx, _, cx, _, fy, cy = message.k[:6]
        message.p = np.array(_beside_zeros((fx, 0, cx, 0, fy, cy, 0, 0, 1)), float)


def _beside_zeros(k: tuple[float, ...]) -> tuple[float, ...]:
    return (*k[:3], 0.0, *k[3:6], 0.0, *k[6:], 0.0)


def _is_rotation(r: tuple[float, ...]) -> bool:
    if not all(abs(value) < 2 for value in r):
        return False
    matrix = np.reshape(r, (3, 3))
    return bool(np.abs(matrix @ matrix.T - np.eye(3)).max() < 0.01 and np.linalg.det(matrix) > 0)


def _is_projection(p: tuple[float, ...]) -> bool:
    return all(map(math.isfinite, p)) and p[0] > 0 and p[5] > 0


KINECT2_CAMERA = Camera(512, 424, 365.5, 365.5, 254.5, 205.5, (0.09, -0.27, 0.0, 0.0, 0.095))
"""Typical of a Kinect v2. Each device reports its own, a few pixels away."""


def kinect2_camera(width: int) -> Camera:
    """The lens of every simulation: a Kinect v2's, with this many pixels across."""
    height = round(KINECT2_CAMERA.height * width / KINECT2_CAMERA.width)
    return KINECT2_CAMERA.resized(width, height)


def kinect2_pinhole(width: int, height: int) -> Camera:
    """A guess for a frame of any shape: centred, undistorted, and as wide as a Kinect v2 sees."""
    focal = KINECT2_CAMERA.fx * width / KINECT2_CAMERA.width
    return Camera(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)
