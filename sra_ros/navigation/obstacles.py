"""What stands on the ground."""

import numpy as np

from sra_ros.navigation.marks import GLIMPSED, NO_MARKS, SEEN, SURE, Marks
from sra_ros.navigation.settings import RobotSettings
from sra_ros.navigation.surroundings import Surroundings, is_in_body
from sra_ros.navigation.thinning import Cells
from sra_ros.support.arrays import Array, Mask

_SAME_THING = 0.15
"""Metres by which the distances of neighbouring cells differ on one thing."""
_OPEN_BEHIND = 0.5
"""Metres from a thing's edge to its background, which a slanting wall does not span in a cell."""
_CLEAR_OF_NOISE = 8.0
"""Deviations of the noise. The nearest of many faint pixels is often one that noise has lifted."""
_BLACKEST = 0.003
"""An albedo that no thing has. Such a return is a trace of another, and would stay at the lens."""
_REFLECTOR = 3.0
"""Times the light of a white surface, from which it is a retroreflector."""
_EVIDENCE = np.array([GLIMPSED, SEEN, SURE])
_NEIGHBOURS = (
    (np.s_[:, 1:], np.s_[:, :-1]),
    (np.s_[1:], np.s_[:-1]),
    (np.s_[1:, 1:], np.s_[:-1, :-1]),
    (np.s_[1:, :-1], np.s_[:-1, 1:]),
)


def find_obstacles(around: Surroundings, robot: RobotSettings) -> Marks:
    cells = around.cells
    stands = (around.height > around.step) & (cells.distance <= cells.max_range) & ~around.is_body
    stands &= cells.shine > _BLACKEST * cells.brightest
    stands[_mixed_at_edges(cells, stands)] = False
    saturated = _saturated(around, stands, robot) if cells.is_saturated.any() else NO_MARKS
    return _measured(around, stands) + saturated


def _mixed_at_edges(cells: Cells, stands: Mask) -> Array:
    """Doubtful cells between a thing and its background, which seem nearer than both.

    They hold the light of the two. A rope has the same surface on either side.
    """
    at, steps = np.flatnonzero(stands & ~cells.is_valid), np.array([[1], [cells.shape[1]]])
    sides = np.clip([at - steps, at + steps], 0, len(stands) - 1)
    thing, background = cells.distance[sides], cells.distance[sides[::-1]]
    is_edge = stands[sides] & ~(background < thing + _OPEN_BEHIND)
    return np.asarray(at[(is_edge & (cells.distance[at] < thing - _SAME_THING)).any((0, 1))])


def _measured(around: Surroundings, stands: Mask) -> Marks:
    """A real thing goes on into a neighbouring cell, however thin it is.

    Smoothed noise makes small patches too, so a faint cell is sure only amid its like, and a
    doubtful one never is.
    """
    cells = around.cells
    image = np.where(stands, cells.distance, np.float32(np.nan)).reshape(cells.shape)
    alike = np.zeros(cells.shape, np.uint8)
    for a, b in _NEIGHBOURS:
        is_alike = np.abs(image[a] - image[b]) < _SAME_THING
        alike[a] += is_alike
        alike[b] += is_alike
    at = np.flatnonzero(alike)
    neighbours, is_clear = alike.take(at), cells.light[at] > _CLEAR_OF_NOISE * cells.noise
    is_solid = (neighbours == 8) | (is_clear & (neighbours > 1))
    evidence = _EVIDENCE.take(is_solid.view(np.uint8) + cells.is_valid[at])
    return Marks.things(around.along(at, cells.distance[at]), evidence, cells.shine[at])


def _saturated(around: Surroundings, stands: Mask, robot: RobotSettings) -> Marks:
    """Such cells hold no distance, but something is surely there.

    It is as near as the thing on its rim: a vest is on a person, and a door's bright middle is in
    the door. Amid ground, it is a lamp's reflection. But a large patch that leaves the view may be
    held from outside. It is near enough for white to saturate, unless its rim is a reflector.
    What has no rim at all is as near as the nearest of the rest.
    """
    cells, at = around.cells, np.flatnonzero(around.cells.is_saturated)
    rims, leaves_view = _rims(cells.is_saturated.reshape(cells.shape), at)
    rim_z = np.where(stands[rims], cells.distance[rims] * cells.rays[2, rims], np.inf).min(0)
    is_near = leaves_view & ~(cells.shine[rims] > _REFLECTOR * cells.brightest).any(0)
    white_reach = np.sqrt(cells.brightest * cells.fall_off[at] / cells.saturation)
    distance = np.minimum(rim_z / cells.rays[2, at], np.where(is_near, white_reach, np.inf))
    is_rimless = (rims == at).all(0)
    distance[is_rimless] = (distance * cells.rays[2, at]).min() / cells.rays[2, at[is_rimless]]
    points = around.along(at, distance)
    # Under a low camera, a white floor saturates too.
    is_floor = white_reach**2 * -around.rays[2, at] > around.to_ground[at] ** 2
    is_above = (around.to_ground[at] - distance) * np.abs(around.rays[2, at]) > around.step[at]
    is_thing = (distance < np.inf) & is_above & ~is_floor & ~is_in_body(points, robot)
    return Marks.things(points, np.full(len(at), SURE), cells.saturation * distance**2).only(
        is_thing
    )


def _rims(patches: Mask, at: Array) -> tuple[Array, Mask]:
    """The first cells outside its patch to all four sides of each, or itself if there is none.

    Also whether it leaves the view on a row or a column of which it fills a quarter.
    """
    numbers = np.where(patches, np.nan, np.arange(patches.size).reshape(patches.shape))
    rims, leaves_view = [], np.zeros(len(at), bool)
    for axis in (0, 1):
        before = np.fmax.accumulate(numbers, axis).take(at)
        after = np.flip(np.fmin.accumulate(np.flip(numbers, axis), axis), axis).take(at)
        is_large = np.broadcast_to(patches.mean(axis, keepdims=True) > 0.25, patches.shape)
        leaves_view |= np.isnan(before + after) & is_large.take(at)
        rims += [before, after]
    return np.where(np.isnan(rims), at, rims).astype(np.intp), leaves_view
