"""The marks around the robot: one in each voxel of the odometry's frame, until it is seen to go."""

from collections import deque
from dataclasses import replace

import numpy as np

from sra_ros.navigation.marks import NO_MARKS, SURE, Marks, inverse, moved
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
_FEET, _SHOULDERS = 1, 3
"""Voxels by which the hidden parts of a thing may stick out, below the lens and above it."""


class MarkMemory:
    def __init__(self) -> None:
        self.marks = NO_MARKS
        self._gone: deque[tuple[int, Floats]] = deque(maxlen=_MOST_ECHOES)
        self._grid = np.empty(_SIDE * _SIDE * _LEVELS, np.int32)

    @property
    def gone(self) -> Floats:
        """Marks that were published, and lately forgotten. The newest come first."""
        return np.hstack([np.empty((3, 0)), *(points for _, points in self._gone)])

    def clear(self, stamp_ns: int) -> None:
        self._gone.appendleft((stamp_ns, self.marks.points))
        self.marks = NO_MARKS

    def update(
        self, stamp_ns: int, seen: Marks, around: Surroundings, is_drop: Mask, base: Floats
    ) -> None:
        """`seen` are the frame's marks within RADIUS, and `base` is their frame's pose in ours."""
        old, seen = self.marks, replace(seen, points=seen.points.astype(float)).moved(base)
        old_voxels, new_voxels = _voxels(old.points, base), _voxels(seen.points, base)
        optical = moved(old.points, inverse(base @ around.mount)).astype(np.float32)
        cell = around.cells.towards(optical)
        has_left = (cell >= 0) & _has_left(old, optical, cell, around, is_drop)
        is_thing = old.is_sure & ~old.is_drop
        is_hidden, was_seen_to_go = (cell < 0) & is_thing, has_left & is_thing
        is_high = old.points[2] > base[2, 3] + around.eye[2]
        for parts, reach in ((is_hidden, _FEET), (is_hidden & is_high, _SHOULDERS)):
            has_left |= _goes_with(old_voxels, was_seen_to_go, parts, new_voxels, reach)
        is_near = ((old.points[:2] - base[:2, 3:]) ** 2).sum(0) < RADIUS**2

        grid, numbers = self._grid, np.arange(len(seen))
        grid[new_voxels] = 0
        grid[old_voxels] = old.evidence * is_near
        evidence = np.minimum(grid[new_voxels] + seen.evidence, SURE).astype(np.uint8)
        seen = replace(seen, evidence=evidence)
        is_last = old.is_sure & is_near & _is_vacant(grid, old_voxels, new_voxels)
        # One mark stays in each voxel: the last one that is written, which is the surest.
        order = np.argsort(evidence, kind="stable")
        grid[new_voxels[order]] = order

        while self._gone and self._gone[-1][0] < stamp_ns - _ECHO_NS:
            self._gone.pop()
        self._gone.appendleft((stamp_ns, old.points[:, is_last & has_left]))
        self.marks = old.only(is_last & ~has_left) + seen.only(grid[new_voxels] == numbers)


def _is_vacant(grid: Array, voxels: Array, taken: Array) -> Mask:
    grid[voxels] = 0
    grid[taken] = 1
    return np.asarray(grid[voxels] == 0)


def _voxels(points: Floats, base: Floats) -> Array:
    x, y, z = np.floor((points - [[0], [0], [base[2, 3]]]) / _VOXEL).astype(np.intp)
    column = (y & _SIDE - 1) * _SIDE + (x & _SIDE - 1)
    return np.asarray(column * _LEVELS + np.clip(z - _LOWEST, 0, _LEVELS - 1))


def _has_left(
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
    image = values.reshape(shape)
    for _ in range(2):
        least = image.copy("K")
        np.minimum(least[1:], image[:-1], out=least[1:])
        np.minimum(least[:-1], image[1:], out=least[:-1])
        image = least.T
    return image.ravel()


def _goes_with(voxels: Array, has_left: Mask, is_hidden: Mask, seen: Array, reach: int) -> Mask:
    """The hidden marks above and below a tall thing that has left, such as a person's feet."""
    goes, gone = np.zeros(len(voxels), bool), _stacks(voxels[has_left])
    if not (gone & gone >> 1).any():
        return goes
    steps = np.arange(-reach, reach + 1)
    columns = (
        voxels[is_hidden] // _LEVELS + np.add.outer(_SIDE * steps, steps).reshape(-1, 1)
    ) % _SIDE**2
    stacks = gone, _stacks(seen), _stacks(voxels[is_hidden])
    left, still, unseen = (np.bitwise_or.reduce(bits[columns]) for bits in stacks)
    thing = np.where(still, 0, left & left >> 1)
    while ((grown := thing | (thing << 1 | thing >> 1) & (left | unseen)) != thing).any():
        thing = grown
    goes[is_hidden] = thing >> voxels[is_hidden] % _LEVELS & 1
    return goes


def _stacks(voxels: Array) -> Array:
    """For each column of the grid, a bit for each level."""
    bits = np.zeros(_SIDE * _SIDE, np.int64)
    np.bitwise_or.at(bits, voxels // _LEVELS, 1 << voxels % _LEVELS)
    return bits
