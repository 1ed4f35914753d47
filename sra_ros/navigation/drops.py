"""Where the ground ends above a drop. A costmap knows only obstacles, so a drop becomes one."""

import math

import numpy as np

from sra_ros.navigation.marks import NO_MARKS, Marks, inverse, moved
from sra_ros.navigation.surroundings import BLACK, Surroundings
from sra_ros.support.arrays import Array, Floats, Mask

_BEARING = math.radians(1)
_NEARER, _FARTHER = 0.2, 0.6
"""Metres. A reflection is mixed with the ground's own light, and seems nearer than it is."""
_MOST_REFLECTED = 0.75
_WELL_LIT = 2.5
"""Deviations of the noise. Ground that is this bright does not just fade from view."""
_GAP = math.radians(5)
"""Between dimmer ground and a drop. So near a border, dim pixels have too few of their like."""


def find_drops(around: Surroundings) -> tuple[Marks, Mask]:
    """Points wherever a ray passed through the ground, and on the last ground before those.

    Also the cells that gave them.
    """
    is_below = around.height < -around.step
    below = np.flatnonzero(is_below)
    is_below[below] = ~_is_reflection(around, below)
    is_drop = _amid_its_like((is_below | _is_void(around)).reshape(around.cells.shape)).ravel()
    if not is_drop.any():
        return NO_MARKS, is_drop
    is_drop[_edges(around, is_drop)] = True
    at = np.flatnonzero(is_drop & (around.to_ground < around.cells.max_range))
    return Marks.drops(around.along(at, around.to_ground[at])), is_drop


def _is_reflection(around: Surroundings, at: Array) -> Mask:
    """Whether a brighter surface stands where the ground, as a mirror, would show each cell's."""
    cells = around.cells
    points = around.along(at, cells.distance[at])
    points[2] -= 2 * around.height[at]
    mirrored = moved(points, inverse(around.mount))
    source = cells.towards(mirrored)
    gap = cells.distance[source] - np.sqrt((mirrored**2).sum(0))
    is_dimmer = cells.shine[at] < _MOST_REFLECTED * cells.shine[source]
    return np.asarray((source >= 0) & (gap > -_NEARER) & (gap < _FARTHER) & is_dimmer)


def _is_void(around: Surroundings) -> Mask:
    """Even a black floor would have shown, and nothing does."""
    cells = around.cells
    black = BLACK * cells.white * cells.fall_off * -around.rays[2] / around.to_ground**2
    return np.asarray(np.isnan(cells.distance) & (cells.light < black) & (black > 2 * cells.noise))


def _amid_its_like(image: Mask) -> Mask:
    rows = image[:, 1:-1] & image[:, 2:] & image[:, :-2]
    inner = np.zeros_like(image)
    inner[1:-1, 1:-1] = rows[1:-1] & rows[2:] & rows[:-2]
    return inner


def _edges(around: Surroundings, is_drop: Mask) -> Array:
    """The last ground on each bearing. It hides the start of the drop, which may be much nearer."""
    cells, reach = around.cells, around.outward * around.to_ground
    sector = ((around.bearing - around.bearing.min()) * (1 / _BEARING)).astype(np.intp)
    first = _least_in(sector, reach, is_drop)
    is_before = (np.abs(around.height) < around.step) & (
        reach < np.where(first < 0, 0, reach[first])[sector]
    )
    last = _least_in(sector, -reach, is_before)
    last, first = last[last >= 0], first[last >= 0]
    is_next = around.rays[2, first] - around.rays[2, last] < _GAP
    return np.asarray(last[is_next | (cells.light[last] > _WELL_LIT * cells.noise)])


def _least_in(sector: Array, values: Floats, counts: Mask) -> Array:
    """For each sector, the cell with the least value among those that count; −1 if none does."""
    at, least = np.flatnonzero(counts), np.full(sector.max() + 1, -1)
    at = at[np.argsort(-values[at])]
    least[sector[at]] = at  # the last one stays
    return least
