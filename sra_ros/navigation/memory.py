"""The marks around the robot: one in each voxel of the odometry's frame, until it is seen to go."""

from collections import deque
from dataclasses import replace

import numpy as np

from sra_ros.navigation.marks import LASTING, NO_MARKS, SURE, Marks, inverse, moved
from sra_ros.navigation.surroundings import Surroundings
from sra_ros.support.arrays import Array, Floats, Mask

RADIUS = 3.0
"""Metres around the robot. A costmap marks about as far."""
_VOXEL = np.array([[0.05], [0.05], [0.1]])
_SIDE, _LEVELS, _LOWEST = 128, 32, -6
"""Voxels of a grid that wraps around sideways, and its first level."""
_PLACE_ERROR = 0.1
"""Metres by which a mark may lie off its surface."""
_ECHO_NS, _MOST_ECHOES = 2 * 10**9, 120
"""How long a forgotten mark gets a ray, and for how many frames. A costmap reads only some."""
_RAYS = 16
"""For each forgotten mark, in each frame. That is enough for a costmap that reads one a second."""
_FEET, _SHOULDERS = 1, 3
"""Voxels by which the hidden parts of a thing may stick out, below the lens and above it."""


class MarkMemory:
    def __init__(self) -> None:
        self.marks = NO_MARKS
        self.ground = NO_MARKS.points
        """The last frame's."""
        self.gone = NO_MARKS.points
        """Marks that were published, and lately forgotten. The newest come first."""
        self._gone: deque[tuple[int, Floats]] = deque(maxlen=_MOST_ECHOES)
        self._grid = np.empty(_SIDE * _SIDE * _LEVELS, np.int32)

    def clear(self, stamp_ns: int) -> None:
        self._forget(stamp_ns, self.marks.shown)
        self.marks = NO_MARKS

    def places_to_clear(self, stamp_ns: int, most: int) -> Floats:
        """The forgotten marks, and random places within a voxel of each.

        A costmap's grid is not ours, and a map shifts against the odometry. So over the frames, a
        mark has filled the cells around it too.
        """
        if not (count := self.gone.shape[1]):
            return self.gone
        places = self.gone[:, np.arange(min(_RAYS * count, most)) % count]
        beside = places[:, count:]
        beside += _VOXEL * np.random.default_rng(abs(stamp_ns)).uniform(-1, 1, beside.shape)
        return places

    def update(
        self, stamp_ns: int, seen: Marks, around: Surroundings, is_drop: Mask, base: Floats
    ) -> None:
        """`seen` are the frame's marks within RADIUS, and `base` is their frame's pose in ours."""
        self.ground = moved(around.ground, base)
        old = self.marks.only(((self.marks.points[:2] - base[:2, 3:]) ** 2).sum(0) < RADIUS**2)
        seen = replace(seen, points=moved(seen.points.astype(float), base))
        old_voxels, new_voxels = _voxels(old.points, base), _voxels(seen.points, base)

        grid = self._grid
        grid[new_voxels], grid[old_voxels] = 0, old.evidence
        evidence = np.minimum(grid[new_voxels] + seen.evidence, LASTING).astype(np.uint8)
        # One mark stays in each voxel: the last one that is written, which is the surest.
        order = np.argsort(evidence, kind="stable")
        grid[old_voxels], grid[new_voxels[order]] = -1, order
        seen = replace(seen, evidence=evidence).only(grid[new_voxels] == np.arange(len(seen)))

        unseen = old.only(old.is_sure & (grid[old_voxels] < 0))
        has_left = self._have_left(unseen, new_voxels[evidence >= SURE], around, is_drop, base)
        self._forget(stamp_ns, unseen.shown[:, has_left])
        self.marks = unseen.only(~has_left) + seen

    def _have_left(
        self, marks: Marks, seen: Array, around: Surroundings, is_drop: Mask, base: Floats
    ) -> Mask:
        near = moved(marks.points, inverse(base)).astype(np.float32)
        optical = moved(near, inverse(around.mount))
        cell = around.cells.towards(optical)
        has_left = (cell >= 0) & _is_empty(marks, optical, cell, around, is_drop)
        # Drops stay: the last floor before one is another cell, and often voxel, in each frame.
        is_outside = (cell < 0) & ~marks.is_drop
        is_weak = is_outside & (marks.evidence < LASTING)
        is_hidden = is_outside & around.is_ahead(near)
        if not is_hidden.any():
            return has_left | is_weak
        voxels, is_high = _voxels(marks.points, base), is_hidden & (near[2] > around.eye[2])
        now = voxels[has_left & ~marks.is_drop]
        has_left[is_hidden] = _goes_with(voxels[is_hidden], now, seen, _FEET)
        # Who walks away ahead of the robot leaves a place over several frames.
        lately = np.hstack([now, _voxels(self.gone, base)])
        if is_high.any() and len(lately):
            lens = _voxels(moved(around.eye, base), base).item() % _LEVELS
            for reach in (_FEET, _SHOULDERS):
                has_left[is_high] |= _goes_with(voxels[is_high], lately, seen, reach, lens)
        return has_left | is_weak

    def _forget(self, stamp_ns: int, points: Floats) -> None:
        while self._gone and self._gone[-1][0] < stamp_ns - _ECHO_NS:
            self._gone.pop()
        if points.size:
            self._gone.appendleft((stamp_ns, points))
        self.gone = np.hstack([np.empty((3, 0)), *(points for _, points in self._gone)])


def _voxels(points: Floats, base: Floats) -> Array:
    x, y, z = np.floor((points - [[0], [0], [base[2, 3]]]) / _VOXEL).astype(np.intp)
    column = (y & _SIDE - 1) * _SIDE + (x & _SIDE - 1)
    return np.asarray(column * _LEVELS + np.minimum(np.maximum(z - _LOWEST, 0), _LEVELS - 1))


def _is_empty(
    marks: Marks, optical: Floats, cell: Array, around: Surroundings, is_drop: Mask
) -> Mask:
    """Whether the frame would show each mark, were it still there, and does not."""
    cells, distance = around.cells, np.sqrt((optical**2).sum(0))
    # Half a step keeps a mark, so that a thing of just that height does not come and go.
    standing = np.where(around.is_body | (around.height > around.step / 2), cells.distance, np.inf)
    is_clear = _least_around(standing, cells.shape)[cell] > distance + _PLACE_ERROR
    is_open = cells.distance[cell] > distance - _PLACE_ERROR
    light = np.sqrt(np.maximum(cells.light[cell] ** 2 - 2 * cells.noise**2, 0))  # less the noise's
    would_show = marks.shine * cells.fall_off[cell] > 2 * light * distance**2
    thing_left = is_clear & (is_open | (would_show & np.isnan(cells.distance[cell])))
    is_level = _least_around(~is_drop, cells.shape) & (around.height > -around.step)
    return np.asarray(np.where(marks.is_drop, is_level[cell] & is_open, thing_left))


def _least_around(values: Array, shape: tuple[int, int]) -> Array:
    """Of each cell and its eight neighbours."""
    for step in (1, shape[1]):
        least = values.copy()
        np.minimum(least[step:], values[:-step], out=least[step:])
        np.minimum(least[:-step], values[step:], out=least[:-step])
        values = least
    return values


def _goes_with(hidden: Array, gone: Array, seen: Array, reach: int, top: int = _LEVELS) -> Mask:
    """The hidden voxels above and below a tall thing that has left, such as a person's feet.

    That thing must reach down to the level `top`.
    """
    if not _tall(stacks := _stacks(gone)).any():
        return np.zeros(len(hidden), bool)
    steps, (column, level) = np.arange(-reach, reach + 1), np.divmod(hidden, _LEVELS)
    columns = (column + np.add.outer(_SIDE * steps, steps).reshape(-1, 1)) % _SIDE**2
    left, still, unseen = (
        np.bitwise_or.reduce(bits[columns]) for bits in (stacks, _stacks(seen), _stacks(hidden))
    )
    thing = np.where(still, 0, _tall(left) & (1 << top) - 1)
    while ((grown := thing | (thing << 1 | thing >> 1) & (left | unseen)) != thing).any():
        thing = grown
    return np.asarray(thing >> level & 1 > 0)


def _tall(stacks: Array) -> Array:
    """The levels amid three in a row. A low box's top may shift out of its marks in two."""
    return np.asarray(stacks & stacks >> 1 & stacks << 1)


def _stacks(voxels: Array) -> Array:
    """For each column of the grid, a bit for each level."""
    bits = np.zeros(_SIDE * _SIDE, np.int64)
    np.bitwise_or.at(bits, voxels // _LEVELS, 1 << voxels % _LEVELS)
    return bits
