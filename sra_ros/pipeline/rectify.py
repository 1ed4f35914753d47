"""Depth as the pinhole of a camera info's P would see it, for tools that ignore distortion."""

import numpy as np

from sra_ros.pipeline.pixelwise import for_each_pixel
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import kernel


class Rectifier:
    """Each pixel copies the nearest measured one, so no depth is ever a mixture of two surfaces."""

    def __init__(self, camera: Camera, threads: int = 1) -> None:
        self.camera = camera
        self._threads = threads
        self.rays = _rays(camera)
        """(3, height, width): a rectified pixel's point, in the camera's frame, at a depth of 1."""
        with np.errstate(all="ignore"):
            column, row = np.rint(camera.project(self.rays.astype(float)))
            seen = (column >= 0) & (column < camera.width) & (row >= 0) & (row < camera.height)
            self._sources = np.where(seen, row * camera.width + column, 0).astype(np.uint32)
            # R turns the axis along which depth is measured.
            self._scales = np.where(seen, 1 / self.rays[2], np.nan).astype(np.float32)

    def depth(self, depth: Floats) -> Floats:
        """NaN and ±Inf keep their meaning. What the lens does not see is NaN."""
        if depth.shape != self._sources.shape:
            raise ValueError(f"expected depth of shape {self._sources.shape}, not {depth.shape}")
        rectified = np.empty(depth.shape, np.float32)
        images = (self._sources, self._scales, rectified)
        for_each_pixel(_copy_nearest, images, self._threads, depth.ravel())
        return rectified


def _rays(camera: Camera) -> Floats:
    pinhole = camera.rectified()
    rows, columns = np.indices((camera.height, camera.width))
    with np.errstate(all="ignore"):
        x, y = (columns - pinhole.cx) / pinhole.fx, (rows - pinhole.cy) / pinhole.fy
        rays = np.einsum("ji,jhw->ihw", np.reshape(camera.r, (3, 3)), [x, y, np.ones_like(x)])
        return np.ascontiguousarray(rays, np.float32)


@kernel
def _copy_nearest(sources: Array, scales: Array, rectified: Array, depth: Array) -> None:
    for i in range(len(rectified)):
        rectified[i] = depth[sources[i]] * scales[i]
