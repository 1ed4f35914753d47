"""A camera's intrinsics, in ROS's conventions: pixel centres at whole numbers, x right, y down."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sra_ros.sensors.lens import COEFFICIENT_COUNTS, undistort
from sra_ros.support.arrays import Floats
from sra_ros.support.errors import InputError
from sra_ros.support.limits import check_pixel_count

# Like image_geometry we ignore skew, but only while it moves no point by more than this share.
_MAX_SKEW = 0.005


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

    def __post_init__(self) -> None:
        # ROS messages accept NumPy scalars, and then fail to serialise them.
        for kind, names in ((int, ("width", "height")), (float, ("fx", "fy", "cx", "cy"))):
            for name in names:
                object.__setattr__(self, name, kind(getattr(self, name)))
        object.__setattr__(self, "distortion", tuple(map(float, self.distortion)))
        self._check_pinhole()
        self._check_distortion()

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
        k, d = (message.k, message.d) if hasattr(message, "k") else (message.K, message.D)
        fx, skew, cx, _, fy, cy = map(float, k[:6])
        if abs(skew) > _MAX_SKEW * fy > 0:
            raise InputError(f"the camera info has a skew of {skew:g} in K, which is not supported")
        model = str(message.distortion_model).strip().lower()
        if model in ("", "none") and not any(d):
            model = "plumb_bob"
        across, down = max(int(message.binning_x), 1), max(int(message.binning_y), 1)
        region = message.roi
        return cls(
            int(region.width or message.width) // across,
            int(region.height or message.height) // down,
            fx / across,
            fy / down,
            (cx - int(region.x_offset)) / across,
            (cy - int(region.y_offset)) / down,
            tuple(d),
            model,
        )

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
        distortion = self.distortion[: COEFFICIENT_COUNTS[self.distortion_model]]
        return undistort(columns, rows, self.distortion_model, distortion)


KINECT2_CAMERA = Camera(512, 424, 365.5, 365.5, 254.5, 205.5, (0.09, -0.27, 0.0, 0.0, 0.095))
"""Typical of a Kinect v2. Each device reports its own, a few pixels away."""


def kinect2_pinhole(width: int, height: int) -> Camera:
    """A centred lens without distortion, with a Kinect v2's field of view across."""
    focal = KINECT2_CAMERA.fx * width / KINECT2_CAMERA.width
    return Camera(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)
