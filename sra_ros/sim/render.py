"""What a time-of-flight camera measures in a scene, and what is really there."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core.model import specular
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sim.geometry import World, build_world
from sra_ros.sim.scenes import Scene
from sra_ros.sim.sensor import WHITE, fall_off
from sra_ros.sim.tracer import DELAY_STEP, DELAYS, DIMENSIONS, emitted, trace_direct, trace_indirect
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.jit import kernel
from sra_ros.support.threads import available_cores, in_bands

INTENSITY = WHITE * math.pi

# Places within a pixel, no two in one row or column.
_SPOTS = np.array([[(n + 0.5) / 13 - 0.5, (5 * n + 2.5) % 13 / 13 - 0.5, 0] for n in range(13)])
_RAYS_AT_ONCE = 2048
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
    `mixed_pixels` averages direct light over each pixel, so that an edge mixes two surfaces.
    `emitter_x` moves the light to the right of the lens, in metres.
    """
    shape = (camera.height, camera.width)
    rays = camera.rays().reshape(-1, 3).astype(float)
    world = build_world(scene, (float(emitter_x), 0.0, 0.0))
    rng = np.random.default_rng(seed)
    waves = specular(frequencies_hz, DELAY_STEP * np.arange(DELAYS)).T

    def later_light(chosen: Array) -> Complexes:
        """Relative to the first return's phase, in which it changes slowly across a face."""
        batches = backscatterings(world, rays[chosen], samples, rng)
        parts = [(batch @ waves.copy().view(float)).view(complex) for batch in batches]
        return np.concatenate([waves[:0], *parts])

    first = direct_light(world, rays)
    nodes = np.arange(len(rays)).reshape(shape)[::stride, ::stride]
    later = later_light(nodes.ravel())
    if stride > 1:
        later = _spread(later.reshape(*nodes.shape, -1), first.face.reshape(shape), stride)
        missed = np.isnan(later[:, 0])
        later[missed] = later_light(missed)
    v = first.shade * later.T * specular(frequencies_hz, first.distance)
    spots = _SPOTS / camera.fx if mixed_pixels else _SPOTS[:0]
    lights = [direct_light(world, _nudged(rays, spot)) for spot in spots] or [first]
    for light in lights:
        v += light.shade * light.radiance / len(lights) * specular(frequencies_hz, light.half_path)
    v *= fall_off(rays) / np.maximum(emitted(rays), 0.1)
    image = np.ascontiguousarray(INTENSITY * v, np.complex64).reshape(-1, *shape)
    return Rendering(image, first.distance.reshape(shape).astype(np.float32))


class DirectLight(NamedTuple):
    distance: Floats
    half_path: Floats
    radiance: Floats
    shade: Floats
    face: Array


def direct_light(world: World, rays: Floats) -> DirectLight:
    found, faces = np.empty((4, len(rays))), np.empty(len(rays), np.int64)
    trace_direct(world, rays, found, faces)
    return DirectLight(found[0], found[1], found[2], found[3], faces)


def backscatterings(
    world: World, rays: Floats, samples: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Batches of (rays, DELAYS): the radiance at each delay behind the first surface."""
    lattice, count = _lattice(samples), min(_PATHS_AT_ONCE // samples + 1, _RAYS_AT_ONCE)
    for start in range(0, len(rays), count):
        yield _traced(world, rays[start : start + count], lattice, rng) / samples


def _traced(world: World, rays: Floats, lattice: Floats, rng: np.random.Generator) -> Floats:
    light, shifts = np.zeros((len(rays), DELAYS)), rng.random((len(rays), DIMENSIONS))

    def band(start: int, stop: int) -> None:
        trace_indirect(world, rays[start:stop], lattice, shifts[start:stop], light[start:stop])

    in_bands(band, len(rays), available_cores())
    return light


def _nudged(rays: Floats, step: Floats) -> Floats:
    moved = rays / rays[:, 2:] + step
    return np.asarray(moved / np.linalg.norm(moved, axis=1, keepdims=True))


def _lattice(samples: int) -> Floats:
    """Points that fill the unit cube more evenly than random ones: multiples of irrationals."""
    primes = [n for n in range(2, 200) if all(n % divisor for divisor in range(2, n))]
    steps = np.sqrt(primes[:DIMENSIONS])
    steps[:2] = 1 / samples, (math.sqrt(5) - 1) / 2  # the evenest pair, for the first bounce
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
