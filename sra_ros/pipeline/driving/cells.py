"""A frame, thinned to square cells of pixels. Each cell keeps the pixel that matters most.

The nearest pixel stands for its cell, so a rope or a chair's leg is never averaged away.
"""

import math
from typing import NamedTuple

import numpy as np

from sra_ros.core.six import dot, energy
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import kernel
from sra_ros.support.lanes.flow import Variable, across, each
from sra_ros.support.lanes.maths import greatest, least, root, where
from sra_ros.support.lanes.tracing import vector_kernel
from sra_ros.support.lanes.transfers import several

MOST_CELLS = 14_000
LIKELY = 0.5
"""The confidence from which a surface counts, if its light stands clear of the noise."""
_CLEAR_OF_NOISE = 0.01  # of white at 1 m, which is four times a Kinect's noise
_DARK_ALBEDO = 0.03  # black paint or cloth
_SAME_THING = 0.15  # metres between the distances of neighbouring cells


class CellPick(NamedTuple):
    """The least of some quantity in each cell, which is infinite if no pixel has it."""

    value: Floats
    pixel: Array
    """Its index in the flat image."""


class CellPicks(NamedTuple):
    obstacle: CellPick
    """The distance of a surface above the floor."""
    free: CellPick
    """How far the ray is known to be free. 0 if saturated."""
    top: CellPick
    """How far a surface lies below the floor, or below the camera if there is no floor."""
    reflector: CellPick
    """The distance of a surface that is bright, and far brighter than a white one would be."""


class FrameImages(NamedTuple):
    """Images of one frame."""

    pairs: tuple[Floats, ...]
    """Each frequency's measurement, (height, 2 × width), with re and im in turn."""
    estimate: Floats
    confidence: Floats
    rays: Floats


class DrivingRules(NamedTuple):
    down: tuple[float, ...]
    floor: float
    """How far it is below the camera. Infinite if that is not known."""
    min_height: float
    max_range: float
    threshold: float
    """The confidence from which a pixel is valid."""
    white: float
    """The light of a white wall at 1 m, on the axis."""


def thin(view: FrameImages, rules: DrivingRules) -> CellPicks:
    height, width = view.estimate.shape
    size = math.ceil(math.sqrt(height * width / MOST_CELLS))
    while math.prod(shape := (-(-height // size), -(-width // size))) > MOST_CELLS:
        size += 1
    count = len(CellPicks._fields)
    values, pixels = np.empty((count, *shape), np.float32), np.empty((count, *shape), np.int32)
    strip = np.full((count, shape[1] * size), np.inf, np.float32)
    _thin(view, rules, size, (strip, np.zeros(strip.shape, np.int32)), (values, pixels))
    _remove_specks(values[0])
    return CellPicks(*map(CellPick, values, pixels))


def fall_off(z: float) -> float:
    """A Kinect's light on a unit ray with this z, as a share of the light on the axis."""
    return 1 / (1 + (3 / (z * z) - 3) ** 3)


def _quantities(view: FrameImages, rules: DrivingRules, y: int, x: int) -> tuple[float, ...]:
    """Those of `CellPicks`, for one pixel. NaN, like infinity, never is the least."""
    ray, distance = view.rays[:3, y, x], view.estimate[y, x]
    power = sum(energy(several(plane[y], 2 * x, 2)) for plane in view.pairs)
    light, white = root(power * (1 / len(view.pairs))), rules.white * fall_off(ray[2])
    confidence = view.confidence[y, x]
    is_there = (confidence >= LIKELY) & (light > _CLEAR_OF_NOISE * rules.white)
    is_seen = (is_there | (confidence >= rules.threshold)) & (distance > 0)
    descent = dot(ray, rules.down)
    below = distance * descent - rules.floor
    is_obstacle = is_seen & (below < -rules.min_height) & (distance <= rules.max_range)
    # Anything nearer than this, even a dark thing, would have sent more light than came.
    free = where(is_seen, distance, root(_DARK_ALBEDO * white / light))
    is_reflector = (light > white / 2) & (light * distance * distance > 3 * white)
    return (
        where(is_obstacle, distance, math.inf),
        least(2 * rules.max_range, free),
        where(is_seen, greatest(below, -rules.max_range), math.inf),
        where(is_seen & is_reflector, distance, math.inf),
    )


@vector_kernel
def _thin(
    view: FrameImages,
    rules: DrivingRules,
    size: int,
    strip: tuple[Floats, Array],
    out: tuple[Floats, Array],
) -> None:
    """`strip` holds each column's least, for one row of cells."""
    (height, width), (values, pixels) = view.estimate.shape, strip
    for row in each(out[0].shape[1]):
        for y in each(row * size, least((row + 1) * size, height)):
            for x in across(width):
                for n, value in enumerate(_quantities(view, rules, y, x)):
                    before = where(y == row * size, math.inf, values[n, x])
                    pixels[n, x] = where(value < before, y * width + x, pixels[n, x])
                    values[n, x] = least(value, before)
        for n in each(values.shape[0]):
            for column in across(out[0].shape[2]):
                best, pixel = Variable(math.inf), Variable(pixels[n, column * size])
                for step in each(size):
                    x = column * size + step
                    pixel.value = where(values[n, x] < best.value, pixels[n, x], pixel.value)
                    best.value = least(values[n, x], best.value)
                out[0][n, row, column], out[1][n, row, column] = best.value, pixel.value


@kernel
def _remove_specks(distance: Floats) -> None:
    """A real thing goes on into a neighbouring cell, however thin it is."""
    height, width = distance.shape
    for y in range(height):
        for x in range(width):
            here = distance[y, x]
            if here == math.inf or (x > 0 and abs(distance[y, x - 1] - here) < _SAME_THING):
                continue
            alike = 0
            for row in range(max(y - 1, 0), min(y + 2, height)):
                for column in range(max(x - 1, 0), min(x + 2, width)):
                    alike += abs(distance[row, column] - here) < _SAME_THING
            if alike < 2:
                distance[y, x] = math.inf
