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


class Geometry:
    """The rays of one camera, whose light sits `emitter_offset` along x."""

    def __init__(self, camera: Camera, emitter_offset: float, threads: int) -> None:
        self.camera = camera
        self.emitter_offset = emitter_offset
        self._threads = threads
        x, y = camera.slopes()
        self.rays: Floats = np.array([x, y, np.ones_like(x)]) / np.sqrt(1 + x**2 + y**2)
        self.blind = np.flatnonzero(np.isnan(self.rays[2]))
        """The pixels that the lens's model does not reach."""

    def depth(self, distance: Floats, reason: Bytes) -> Floats:
        """Z as in REP 117. `distance` is NaN where there is a reason."""
        depth = np.empty(distance.shape, np.float32)
        images = (distance, reason, self.rays[0], self.rays[2], depth)
        for_each_pixel(_depth, images, self._threads, np.float32(self.emitter_offset / 2))
        return depth

    @cached_property
    def rectifier(self) -> Rectifier:
        return Rectifier(self.camera, self._threads)

    def points(self, depth: Floats, intensity: Array) -> Floats:
        """x, y, z and intensity of each pixel; the first three are NaN where Z is not finite."""
        points = np.empty((*depth.shape, 4), np.float32)
        for_each_pixel(_points, (depth, *self.rays, intensity, points), self._threads)
        return points


@vector_kernel
def _depth(
    distance: Floats, reason: Bytes, right: Floats, ahead: Floats, depth: Floats, half_offset: float
) -> None:
    fetch_ahead()
    for i in across(depth.size):
        # The surface is on an ellipsoid whose foci are the lens and the emitter.
        d = distance[i]
        z = ahead[i] * (d * d - half_offset * half_offset) / (d - right[i] * half_offset)
        z = where(reason[i] == Reason.TOO_FAR, math.inf, z)
        depth[i] = where(reason[i] == Reason.TOO_NEAR, -math.inf, z)


@vector_kernel
def _points(
    depth: Floats, right: Floats, down: Floats, ahead: Floats, intensity: Array, points: Floats
) -> None:
    for i in across(depth.size):
        z = where(abs(depth[i]) < math.inf, depth[i], math.nan)
        along = z / ahead[i]
        put_several(points, 4 * i, (right[i] * along, down[i] * along, z, intensity[i]))
