"""What a time-of-flight camera measures in a scene, and what is really there."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core.model import specular, wavenumbers
from sra_ros.sensors.camera import Camera
from sra_ros.sim.geometry import World, build_world
from sra_ros.sim.scenes import Scene
from sra_ros.sim.tracer import DIMENSIONS, first_surfaces, trace
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.jit import kernel
from sra_ros.support.threads import available_cores, in_bands

# Kinect v2 units: a matte sheet of albedo 0.9 at 0.85 m reads 1800.
INTENSITY = 1800 * 0.85**2 * math.pi / 0.9

_AREA_SAMPLES = 16
_PLASTIC = 1.324717957244746
_PATHS_AT_ONCE = 200_000  # compiled code is deaf to Ctrl-C, so it returns this often
_GRID_REACH = 2  # grid nodes this many strides away still count


@dataclass(frozen=True, eq=False)
class Rendering:
    v: Complexes
    """(frequencies, height, width) in Kinect units, without sensor noise."""
    distance: Floats
    """The true radial distance at each pixel's centre."""


def render(
    scene: Scene,
    camera: Camera,
    frequencies_hz: ArrayLike,
    samples: int = 256,
    seed: int = 0,
    *,
    stride: int = 1,
    mixed_pixels: bool = False,
    emitter_x: float = 0.0,
) -> Rendering:
    """Trace `samples` paths of up to five bounces for each pixel.

    With a `stride`, indirect light is traced on a grid that many pixels apart and smoothed within
    each face. That is about stride² times faster, and blurs reflections and corners.
    `mixed_pixels` averages over each pixel's area, so that a depth edge mixes two surfaces.
    `emitter_x` moves the light to the right of the lens, in metres.
    """
    shape = (camera.height, camera.width)
    rays = camera.rays().reshape(-1, 3).astype(float)
    rays /= rays[:, 2:]
    world = build_world(scene, (float(emitter_x), 0.0, 0.0))
    distance, faces = first_surfaces(world.boxes, rays)
    footprint = 1 / camera.fx if mixed_pixels else 0.0
    tracer = _Tracer(world, wavenumbers(frequencies_hz), footprint, np.random.default_rng(seed))
    direct = tracer.radiance(rays, _AREA_SAMPLES if mixed_pixels else 1, indirect=False)
    if stride == 1:
        indirect = tracer.radiance(rays, samples, indirect=True)
    else:
        # Relative to the first return's phase, indirect light changes slowly across a face.
        turn = specular(frequencies_hz, distance).T
        nodes = np.arange(len(rays)).reshape(shape)[::stride, ::stride]
        coarse = tracer.radiance(rays[nodes.ravel()], samples, indirect=True) / turn[nodes.ravel()]
        indirect = _spread(coarse.reshape(*nodes.shape, -1), faces.reshape(shape), stride) * turn
        missed = np.isnan(indirect[:, 0])
        indirect[missed] = tracer.radiance(rays[missed], samples, indirect=True)
    v = np.ascontiguousarray(INTENSITY * (direct + indirect).T, np.complex64)
    return Rendering(v.reshape(-1, *shape), distance.reshape(shape).astype(np.float32))


@dataclass(frozen=True)
class _Tracer:
    world: World
    wavenumbers: Floats
    footprint: float
    rng: np.random.Generator

    def radiance(self, rays: Floats, samples: int, indirect: bool) -> Complexes:
        radiance = np.empty((len(rays), len(self.wavenumbers)), complex)
        lattice, batch = _lattice(samples), _PATHS_AT_ONCE // samples + 1
        for start in range(0, len(rays), batch):
            part = slice(start, start + batch)
            self._fill(radiance[part], rays[part], lattice, indirect)
        return radiance

    def _fill(self, radiance: Complexes, rays: Floats, lattice: Floats, indirect: bool) -> None:
        shifts = self.rng.random((len(rays), DIMENSIONS))

        def band(start: int, stop: int) -> None:
            part = slice(start, stop)
            options = (self.footprint, indirect, lattice, shifts[part], self.wavenumbers)
            trace(self.world, rays[part], *options, radiance[part])

        in_bands(band, len(rays), available_cores())


def _lattice(samples: int) -> Floats:
    """Points that fill the unit cube more evenly than random ones: multiples of irrationals."""
    primes = [n for n in range(2, 200) if all(n % divisor for divisor in range(2, n))]
    steps = np.sqrt(primes[:DIMENSIONS])
    steps[:2] = 1 / samples, (math.sqrt(5) - 1) / 2  # the evenest pair, for the first bounce
    steps[-2:] = 1 / _PLASTIC, 1 / _PLASTIC**2  # the next best, for the place within the pixel
    return np.asarray(np.outer(np.arange(samples), steps) % 1)


@kernel
def _spread(coarse: Complexes, faces: Array, stride: int) -> Complexes:
    """For each pixel, a weighted mean of the grid nodes on its own face; NaN if there is none."""
    height, width = faces.shape
    rows, columns, count = coarse.shape
    fine = np.zeros((height * width, count), np.complex128)
    for y in range(height):
        for x in range(width):
            total, top, left = 0.0, y // stride + 1, x // stride + 1
            for row in range(max(top - _GRID_REACH, 0), min(top + _GRID_REACH, rows)):
                for column in range(max(left - _GRID_REACH, 0), min(left + _GRID_REACH, columns)):
                    if faces[row * stride, column * stride] == faces[y, x]:
                        weight = _GRID_REACH - abs(y / stride - row)
                        weight *= _GRID_REACH - abs(x / stride - column)
                        total += weight
                        for k in range(count):
                            fine[y * width + x, k] += weight * coarse[row, column, k]
            for k in range(count):
                fine[y * width + x, k] *= 1 / total if total else math.nan
    return fine
