"""A frame, thinned to square cells of pixels. Each cell keeps the pixel that matters most.

The nearest pixel stands for its cell, so a rope or a chair's leg is never averaged away.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sra_ros.core.brightness import fall_off
from sra_ros.core.lanes.flow import Variable, across, each, when
from sra_ros.core.lanes.maths import greatest, least, no, root, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import fetch_ahead, several
from sra_ros.core.six import dot, energy
from sra_ros.support.arrays import Array, Floats, Mask

MOST_CELLS = 14_000
LIKELY = 0.5
"""The confidence from which a surface counts, if its light stands clear of the noise."""
_CLEAR_OF_NOISE = 0.01  # of white at 1 m, which is four times a Kinect's noise
_DARK_ALBEDO = 0.03  # black paint or cloth
_SAME_THING = 0.15  # metres between the distances of neighbouring cells
_WIDE, _FEWEST_FAINT = 3, 16  # cells to each side, and how many of them a faint thing must fill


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
    """How far a surface lies below the floor. Negative if there is no floor."""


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


class _Work(NamedTuple):
    size: int
    """Pixels along a cell's side."""
    strip: CellPick
    """For each quantity and column, within one row of cells."""
    out: CellPick


def thin(view: FrameImages, rules: DrivingRules) -> CellPicks:
    picks = CellPicks(*_picked(_thin, len(CellPicks._fields), view, rules))
    pairs = tuple(plane.ravel() for plane in view.pairs)
    rows, columns = picks.obstacle.value.shape
    padded = np.empty((rows + 2 * _WIDE, columns + 2 * _WIDE), np.float32)
    _remove_specks(picks.obstacle, padded, pairs, _CLEAR_OF_NOISE * rules.white)
    return picks


def find_reflectors(view: FrameImages, rules: DrivingRules) -> Mask:
    """The cells with a surface that is bright, and far brighter than a white one would be."""
    return _picked(_thin_to_reflectors, 1, view, rules)[0].value < np.inf


def _picked(
    function: Callable[..., None], count: int, view: FrameImages, rules: DrivingRules
) -> list[CellPick]:
    height, width = view.estimate.shape
    size = math.ceil(math.sqrt(height * width / MOST_CELLS))
    while math.prod(shape := (-(-height // size), -(-width // size))) > MOST_CELLS:
        size += 1
    values, pixels = np.empty((count, *shape), np.float32), np.empty((count, *shape), np.int32)
    strip = np.full((count, shape[1] * size), np.inf, np.float32)
    work = _Work(size, CellPick(strip, np.zeros(strip.shape, np.int32)), CellPick(values, pixels))
    function(view, rules, work)
    return list(map(CellPick, values, pixels))


@vector_kernel
def _thin(view: FrameImages, rules: DrivingRules, work: _Work) -> None:
    def quantities(y: int, x: int) -> tuple[float, ...]:
        distance, confidence = view.estimate[y, x], view.confidence[y, x]
        is_valid = (confidence >= rules.threshold) & (distance > 0)
        seen, free = Variable(where(is_valid, distance, math.nan)), Variable(distance)
        with when(no(is_valid)):
            light, white = _light(view, rules, y, x)
            is_there = (confidence >= LIKELY) & (light > _CLEAR_OF_NOISE * rules.white)
            seen.value = where(is_there & (distance > 0), distance, math.nan)
            # Anything nearer than this, even a dark thing, would have sent more light than came.
            free.value = where(seen.value > 0, distance, root(_DARK_ALBEDO * white / light))
        descent = dot(view.rays[:3, y, x], rules.down)
        below = seen.value * descent - rules.floor
        is_obstacle = (below < -rules.min_height) & (distance <= rules.max_range)
        # A ray that goes on below the floor, over a drop, shows no free floor there.
        reach = where(descent * free.value > rules.floor, rules.floor / descent, free.value)
        return (
            where(is_obstacle, distance, math.inf),
            least(2 * rules.max_range, reach),
            greatest(-rules.max_range, below),
        )

    _pick_least(quantities, 3, view, work)


@vector_kernel
def _thin_to_reflectors(view: FrameImages, rules: DrivingRules, work: _Work) -> None:
    def quantities(y: int, x: int) -> tuple[float, ...]:
        distance, (light, white) = view.estimate[y, x], _light(view, rules, y, x)
        is_reflector = (light > white / 2) & (light * distance * distance > 3 * white)
        return (where(is_reflector & (view.confidence[y, x] >= LIKELY), distance, math.inf),)

    _pick_least(quantities, 1, view, work)


def _light(view: FrameImages, rules: DrivingRules, y: int, x: int) -> tuple[float, float]:
    """What the pixel got, and what it would get from white at 1 m."""
    power = sum(energy(several(plane[y], 2 * x, 2)) for plane in view.pairs)
    return root(power * (1 / len(view.pairs))), rules.white * fall_off(view.rays[2, y, x])


def _pick_least(
    quantities: Callable[[int, int], tuple[float, ...]], count: int, view: FrameImages, work: _Work
) -> None:
    """NaN, like infinity, never is the least."""
    (height, width), (size, (values, pixels), out) = view.estimate.shape, work
    fetch_ahead()
    for row in each(out.value.shape[1]):
        for i in across(values.size):
            values.ravel()[i], pixels.ravel()[i] = math.inf, row * size * width
        for y in each(row * size, least((row + 1) * size, height)):
            for x in across(width):
                for n, value in enumerate(quantities(y, x)):
                    pixels[n, x] = where(value < values[n, x], y * width + x, pixels[n, x])
                    values[n, x] = least(value, values[n, x])
        for n in each(count):
            for column in across(out.value.shape[2]):
                best, place = Variable(math.inf), Variable(column * size)
                for step in each(size):
                    x = column * size + step
                    place.value = where(values[n, x] < best.value, x, place.value)
                    best.value = least(values[n, x], best.value)
                out.value[n, row, column] = best.value
                out.pixel[n, row, column] = pixels[n, place.value]


@vector_kernel
def _remove_specks(cells: CellPick, padded: Floats, v: tuple[Floats, ...], faint: float) -> None:
    """A real thing goes on into a neighbouring cell, however thin it is.

    But smoothed noise makes small patches too, so a faint thing must be larger.
    """
    for i in across(padded.size):
        padded.ravel()[i] = math.inf
    for y in each(cells.value.shape[0]):
        for x in across(cells.value.shape[1]):
            padded[y + _WIDE, x + _WIDE] = cells.value[y, x]
    for y in each(cells.value.shape[0]):
        for x in across(cells.value.shape[1]):
            is_inside = _alike(padded, y, x, 0, _WIDE) > 2 * _WIDE
            with when((cells.value[y, x] < math.inf) & no(is_inside)):
                is_alone = _alike(padded, y, x, 1, 1) < 2
                with when(is_alone | (_alike(padded, y, x, _WIDE, _WIDE) < _FEWEST_FAINT)):
                    power = sum(energy(several(plane, 2 * cells.pixel[y, x], 2)) for plane in v)
                    with when(is_alone | (power <= len(v) * faint**2)):
                        cells.value[y, x] = math.inf


def _alike(padded: Floats, y: int, x: int, rows: int, columns: int) -> float:
    """How many cells within so many rows and columns are at this one's distance, with itself."""
    y, x = y + _WIDE, x + _WIDE
    return sum(
        where(abs(padded[y + down, x + right] - padded[y, x]) < _SAME_THING, 1.0, 0.0)
        for down in range(-rows, rows + 1)
        for right in range(-columns, columns + 1)
    )
