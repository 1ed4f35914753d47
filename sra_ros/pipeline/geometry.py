"""Measured distance → depth and points. Each pixel stays on its own ray: none is interpolated."""

from functools import cached_property

import numpy as np

from sra_ros.core.result import Reason
from sra_ros.pipeline.pixelwise import for_each_pixel
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.sensors.camera import Camera
from sra_ros.support.arrays import Array, Bytes, Floats
from sra_ros.support.jit import kernel

_VALID, _TOO_NEAR, _TOO_FAR, _NO_DATA = (
    np.uint8(reason) for reason in (Reason.VALID, Reason.TOO_NEAR, Reason.TOO_FAR, Reason.NO_DATA)
)
# Anything nearer would round to 0 mm, which means invalid.
_NEAREST = np.float32(0.001)


class Geometry:
    """The rays of one camera, whose light sits `emitter_offset` along x."""

    def __init__(self, camera: Camera, emitter_offset: float, threads: int) -> None:
        self.camera = camera
        self.emitter_offset = emitter_offset
        self._threads = threads
        self._x, self._y = camera.slopes()
        self._stretch = np.sqrt(1 + self._x**2 + self._y**2)
        self.rays: Floats = np.array([self._x, self._y, np.ones_like(self._x)]) / self._stretch

    def depth(self, distance: Floats, reason: Bytes) -> tuple[Floats, Bytes]:
        """Z as in REP 117, and `reason` with the pixels added that have no place in space."""
        depth, final = np.empty(distance.shape, np.float32), np.empty(distance.shape, np.uint8)
        images = (distance, reason, self._x, self._stretch, depth, final)
        for_each_pixel(_depth, images, self._threads, np.float32(self.emitter_offset / 2))
        return depth, final

    @cached_property
    def rectifier(self) -> Rectifier:
        return Rectifier(self.camera, self._threads)

    def points(self, depth: Floats, intensity: Array) -> Floats:
        """x, y, z and intensity of each pixel; the first three are NaN where Z is not finite."""
        points = np.empty((*depth.shape, 4), np.float32)
        for_each_pixel(_points, (depth, self._x, self._y, intensity, points), self._threads)
        return points


@kernel
def _depth(
    distance: Array,
    reason: Array,
    x: Array,
    stretch: Array,
    depth: Array,
    final: Array,
    half_offset: np.float32,
) -> None:
    for i in range(len(depth)):
        # The surface is on an ellipsoid whose foci are the lens and the emitter.
        d, why = distance[i], reason[i]
        z = (d * d - half_offset * half_offset) / (d * stretch[i] - x[i] * half_offset)
        placed = _VALID if (z >= _NEAREST) & (d > abs(half_offset)) else _TOO_NEAR
        why = placed if why == _VALID else why
        why = _NO_DATA if np.isnan(stretch[i]) else why
        mark = np.float32(np.inf) if why == _TOO_FAR else np.float32(np.nan)
        mark = np.float32(-np.inf) if why == _TOO_NEAR else mark
        depth[i] = z if why == _VALID else mark
        final[i] = why


@kernel
def _points(depth: Array, x: Array, y: Array, intensity: Array, points: Array) -> None:
    for i in range(len(depth)):
        z = depth[i] if abs(depth[i]) < np.float32(np.inf) else np.float32(np.nan)
        points[4 * i] = x[i] * z
        points[4 * i + 1] = y[i] * z
        points[4 * i + 2] = z
        points[4 * i + 3] = intensity[i]
