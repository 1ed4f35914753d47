"""Measured distance → depth and points. Each pixel stays on its own ray: none is interpolated."""

import math
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from sra_ros.core.images import floats
from sra_ros.core.lanes.flow import across
from sra_ros.core.lanes.maths import where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import fetch_ahead, put_several
from sra_ros.core.result import Reason
from sra_ros.pipeline.pixelwise import flat_pairs, for_each_pixel, infrared_at
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array, Bytes, Complexes, Floats
from sra_ros.support.threads import in_bands, threads_for


class DepthImages(NamedTuple):
    depth: Floats
    ir: Array
    points: Floats
    """(height, width, 4): x, y, z and IR. The first three are NaN where Z is not finite."""

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "DepthImages":
        return cls(floats(*shape), np.empty(shape, np.uint16), floats(*shape, 4))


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

    def fill(self, out: DepthImages, distance: Floats, reason: Bytes, v: Complexes) -> None:
        """All three in one pass. They must be contiguous."""
        given = distance.ravel(), reason.ravel(), self.rays.reshape(3, -1), flat_pairs(v)
        work = partial(
            _depth_ir_points, *given, self.emitter_offset / 2, DepthImages(*map(np.ravel, out))
        )
        in_bands(work, distance.size, threads_for(distance.size, self._threads))


def _z(distance: Any, reason: Any, right: Any, ahead: Any, half_offset: float) -> Any:
    # The surface is on an ellipsoid whose foci are the lens and the emitter.
    z = ahead * (distance * distance - half_offset * half_offset) / (distance - right * half_offset)
    z = where(reason == Reason.TOO_FAR, math.inf, z)
    return where(reason == Reason.TOO_NEAR, -math.inf, z)


@vector_kernel
def _depth(
    distance: Floats, reason: Bytes, right: Floats, ahead: Floats, depth: Floats, half_offset: float
) -> None:
    fetch_ahead()
    for i in across(depth.size):
        depth[i] = _z(distance[i], reason[i], right[i], ahead[i], half_offset)


@vector_kernel
def _depth_ir_points(
    distance: Floats,
    reason: Bytes,
    rays: Floats,
    pairs: Floats,
    half_offset: float,
    out: DepthImages,
    start: int,
    stop: int,
) -> None:
    fetch_ahead()
    for i in across(start, stop):
        right, down, ahead = rays[0, i], rays[1, i], rays[2, i]
        depth, ir = _z(distance[i], reason[i], right, ahead, half_offset), infrared_at(pairs, i)
        out.depth[i], out.ir[i] = depth, ir
        z = where(abs(depth) < math.inf, depth, math.nan)
        along = z / ahead
        put_several(out.points, 4 * i, (right * along, down * along, z, ir))
