"""From canonical coordinates and a noise level to a cell, and to a place within the cell.

The table is a stack of 4-D grids, one for each level of noise relative to the signal. Noise blurs
the answer, so the noisier levels have fewer cells.
"""

import math
from typing import NamedTuple

import numpy as np

from sra_ros.core.block import BLOCK, PITCH, VARIANCE
from sra_ros.core.six import Six
from sra_ros.core.table.canonical import Fold, Four, canonical, polar
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, lean
from sra_ros.support.scalar import clamp, f32, floor, greatest

# Each level's σ / ‖v‖, and its cells along an axis relative to the first level's.
LEVEL_NOISE = (0.005, 0.011, 0.022, 0.044, 0.088)
LEVEL_SCALE = (1.0, 0.875, 0.625, 0.5, 0.375)
LEVELS = len(LEVEL_NOISE)
AXES = 4

# The places of a block's pixels are flat too: a row for each axis, then these.
SHIFT_ROW = AXES * BLOCK
NOISE_ROW = SHIFT_ROW + BLOCK
"""σ² / ‖v‖²"""
CELL_ROW = NOISE_ROW + BLOCK
"""A float holds the index exactly, because a table has under 2²⁴ cells."""
POLAR_ROWS = CELL_ROW + BLOCK
"""Amplitude and phase of low, mid and pivot."""
PLACE_SIZE = POLAR_ROWS + 6 * BLOCK

Five = tuple[float, float, float, float, float]


class Grid(NamedTuple):
    cells: Four
    """Along each axis at the first level. An unused axis has 1."""
    bends: Four
    """How much finer each axis is at its middle, near the single path; 0 is even."""
    level_starts: Five
    level_scales: Five
    level_variances: Five
    """The least σ² / ‖v‖² at which each level is used."""


def level_shape(cells: tuple[float, ...], level: int) -> tuple[int, ...]:
    return tuple(math.ceil(count * LEVEL_SCALE[level]) for count in cells)


def level_start(cells: tuple[float, ...], level: int) -> int:
    """The index of a level's first cell; for `LEVELS`, the size of the table."""
    return sum(math.prod(level_shape(cells, below)) for below in range(level))


def make_grid(cells: tuple[int, ...], bends: tuple[float, ...]) -> Grid:
    starts = [level_start(cells, level) for level in range(LEVELS)]
    variances = [0.0] + [LEVEL_NOISE[i - 1] * LEVEL_NOISE[i] for i in range(1, LEVELS)]
    columns = (cells, bends, starts, LEVEL_SCALE, variances)
    return Grid._make(tuple(map(f32, column)) for column in columns)


@inline
def _along(coordinate: float, cells: float, bend: float) -> tuple[float, float]:
    """A cell on one axis, whatever the coordinate, and the offset from its centre."""
    bent = coordinate * (f32(1) + bend) / (f32(1) + bend * abs(coordinate))
    position = clamp((bent + f32(1)) * f32(0.5), f32(0), f32(0.99999)) * cells
    cell = floor(position)
    return cell, position - cell - f32(0.5)


@inline
def coordinate_at(position: float, cells: float, bend: float) -> float:
    """The inverse of `_along`: cell i is centred on position i + 0.5."""
    bent = 2 * position / cells - 1
    return bent / (1 + bend - bend * abs(bent))


@inline
def polar_pixel(places: Floats, i: int) -> Six:
    return (
        places[POLAR_ROWS + i],
        places[POLAR_ROWS + BLOCK + i],
        places[POLAR_ROWS + 2 * BLOCK + i],
        places[POLAR_ROWS + 3 * BLOCK + i],
        places[POLAR_ROWS + 4 * BLOCK + i],
        places[POLAR_ROWS + 5 * BLOCK + i],
    )


@lean
def locate(block: Floats, count: int, fold: Fold, grid: Grid, places: Floats) -> None:
    """Fill `places`. In one long loop, the processor could not overlap the pixels' divisions."""
    count = min(count, BLOCK)
    for k in range(3):
        parts, out = block[2 * k * PITCH :], places[POLAR_ROWS + 2 * k * BLOCK :]
        for i in range(count):
            out[i], out[BLOCK + i] = polar(parts[i], parts[PITCH + i])
    for i in range(count):
        v = polar_pixel(places, i)
        places[SHIFT_ROW + i], at = canonical(v, fold)
        places[i], places[BLOCK + i], places[2 * BLOCK + i], places[3 * BLOCK + i] = at
        # A saturated pixel keeps its infinite variance, whatever its samples are.
        variance, energy = block[VARIANCE + i], v[0] * v[0] + v[2] * v[2] + v[4] * v[4]
        share = variance / greatest(f32(1e-12), energy)
        places[NOISE_ROW + i] = variance if variance == f32(np.inf) else share
    for i in range(count):
        first, scale = f32(0), f32(1)
        for level in range(1, LEVELS):
            noisier = places[NOISE_ROW + i] >= grid.level_variances[level]
            first = grid.level_starts[level] if noisier else first
            scale = grid.level_scales[level] if noisier else scale
        index = f32(0)
        for axis in range(AXES):
            size = -floor(-grid.cells[axis] * scale)
            cell, place = _along(places[axis * BLOCK + i], size, grid.bends[axis])
            places[axis * BLOCK + i], index = place, index * size + cell
        places[CELL_ROW + i] = first + index
