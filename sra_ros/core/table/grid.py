"""From canonical coordinates and a noise level to a cell, and to a place within the cell.

The table is a stack of 4-D grids, one for each level of noise relative to the signal. Noise blurs
the answer, so the noisier levels have fewer cells.
"""

import math
from typing import NamedTuple

from sra_ros.core.lanes.maths import ceiling, clamp, floor, where, whole
from sra_ros.core.table.canonical import Four
from sra_ros.support.jit import f32, inline

# Each level's σ / ‖v‖, and its cells along an axis relative to the first level's.
LEVEL_NOISE = (0.005, 0.011, 0.022, 0.044, 0.088)
LEVEL_SCALE = (1.0, 0.875, 0.625, 0.5, 0.375)
LEVELS = len(LEVEL_NOISE)
AXES = 4
LAST_POSITION = 0.99999  # along an axis, which is still in its last cell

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


def locate(at: Four, noise: float, grid: Grid) -> tuple[int, Four]:
    """The cell for these coordinates and this σ² / ‖v‖², and the offsets from its centre."""
    first, scale = 0.0, 1.0
    for level in range(1, LEVELS):
        own = grid.level_starts[level], grid.level_scales[level]
        first, scale = where(noise >= grid.level_variances[level], own, (first, scale))
    index, place = 0.0, []  # a float holds it exactly, because a table has under 2²⁴ cells
    for coordinate, cells, bend in zip(at, grid.cells, grid.bends, strict=True):
        size = ceiling(cells * scale)
        cell, offset = _along(coordinate, size, bend)
        index = index * size + cell
        place.append(offset)
    return whole(first + index), (place[0], place[1], place[2], place[3])


def _along(coordinate: float, cells: float, bend: float) -> tuple[float, float]:
    """A cell on one axis, whatever the coordinate, and the offset from its centre."""
    half_bent = coordinate * (0.5 + 0.5 * bend) / (1 + bend * abs(coordinate))
    position = clamp(half_bent + 0.5, 0.0, LAST_POSITION) * cells
    cell = floor(position)
    return cell, position - cell - 0.5


@inline
def coordinate_at(position: float, cells: float, bend: float) -> float:
    """The inverse of `_along`: cell i is centred on position i + 0.5."""
    bent = 2 * position / cells - 1
    return bent / (1 + bend - bend * abs(bent))
