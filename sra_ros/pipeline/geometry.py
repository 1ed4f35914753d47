"""Measured distance → depth and points. Each pixel stays on its own ray: none is interpolated."""

import math
from functools import cached_property

import numpy as np

from sra_ros.core.lanes.flow import across
from sra_ros.core.lanes.maths import where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import fetch_ahead, put_several
from sra_ros.core.result import Reason
from sra_ros.pipeline.pixelwise import for_each_pixel
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array, Bytes, Floats
from sra_ros.support.jit import kernel

# Anything nearer would round to 0 mm, which means invalid.
_NEAREST = 0.001


class Geometry:
    """The rays of one camera, whose light sits `emitter_offset` along x."""

    def __init__(self, camera: Camera, emitter_offset: float, threads: int) -> None:
        self.camera = camera
        self.emitter_offset = emitter_offset
        self._threads = threads
        x, y = camera.slopes()
        self.rays: Floats = np.array([x, y, np.ones_like(x)]) / np.sqrt(1 + x**2 + y**2)

    def depth(self, distance: Floats, reason: Bytes) -> tuple[Floats, Bytes]:
        """Z as in REP 117, and `reason` with the pixels added that have no place in space."""
        depth, final = np.empty(distance.shape, np.float32), np.empty(distance.shape, np.uint8)
        images = (distance, reason, self.rays[0], self.rays[2], depth, final)
        for_each_pixel(_depth, images, self._threads, np.float32(self.emitter_offset / 2))
        return depth, final

    @cached_property
    def rectifier(self) -> Rectifier:
        return Rectifier(self.camera, self._threads)

    def points(self, depth: Floats, intensity: Array) -> Floats:
        """x, y, z and intensity of each pixel; the first three are NaN where Z is not finite."""
        points = np.empty((*depth.shape, 4), np.float32)
        for_each_pixel(_points, (depth, *self.rays, intensity, points), self._threads)
        return points

    def points_at(self, distance: Floats, pixels: Array) -> Floats:
        """x, y and z, (count, 3), at those distances that are positive and finite.

        `pixels` are indices in the flat image.
        """
        points, half_offset = np.empty((distance.size, 3), np.float32), self.emitter_offset / 2
        rays = self.rays.reshape(3, -1)
        return points[: _points_at(distance.ravel(), pixels.ravel(), rays, half_offset, points)]


@kernel
def _points_at(distance: Array, pixels: Array, rays: Array, half_offset: float, out: Array) -> int:
    count = 0
    for i in range(len(distance)):
        d, pixel = distance[i], pixels[i]
        if abs(half_offset) < d < math.inf:
            along = (d * d - half_offset * half_offset) / (d - rays[0, pixel] * half_offset)
            for axis in range(3):
                out[count, axis] = along * rays[axis, pixel]
            count += along > 0
    return count


@vector_kernel
def _depth(
    distance: Floats,
    reason: Bytes,
    right: Floats,
    ahead: Floats,
    depth: Floats,
    final: Bytes,
    half_offset: float,
) -> None:
    fetch_ahead()
    for i in across(depth.size):
        # The surface is on an ellipsoid whose foci are the lens and the emitter.
        d, why = distance[i], reason[i]
        z = ahead[i] * (d * d - half_offset * half_offset) / (d - right[i] * half_offset)
        placed = where((z >= _NEAREST) & (d > abs(half_offset)), Reason.VALID, Reason.TOO_NEAR)
        why = where(why == Reason.VALID, placed, why)
        why = where(ahead[i] == ahead[i], why, Reason.NO_DATA)
        mark = where(why == Reason.TOO_FAR, math.inf, math.nan)
        mark = where(why == Reason.TOO_NEAR, -math.inf, mark)
        depth[i], final[i] = where(why == Reason.VALID, z, mark), why


@vector_kernel
def _points(
    depth: Floats, right: Floats, down: Floats, ahead: Floats, intensity: Array, points: Floats
) -> None:
    for i in across(depth.size):
        z = where(abs(depth[i]) < math.inf, depth[i], math.nan)
        along = z / ahead[i]
        put_several(points, 4 * i, (right[i] * along, down[i] * along, z, intensity[i]))
