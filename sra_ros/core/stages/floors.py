"""A glossy floor's false dips.

Just before an obstacle, its reflection is too little late to be told from the floor's own light.
The floor seems to dip there, and to rise again at the obstacle's foot.
"""

import math
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from sra_ros.core import model
from sra_ros.core.brightness import CAMERA_FLAWS
from sra_ros.core.images import floats, neighbour, spread
from sra_ros.core.lanes.flow import Tally, Variable, across, each, when
from sra_ros.core.lanes.maths import greatest, least, no, phasor, root, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.six import Rates, dot, energy, plus, powers
from sra_ros.core.stages.common import ODDS, SURE, Depth, Samples, Setup, Step, with_odds
from sra_ros.core.stages.denoise import NOISE_ALLOWANCE
from sra_ros.support.arrays import Array, Floats, Mask

STEEPEST = 0.42
"""Cosine of 65°, the most that the camera is pitched or rolled against a floor."""
BEFORE, BEHIND = 0.07, 0.03
"""Metres along the ray from its plane, within which a pixel is floor."""
LONGEST_DIP, DEEPEST_DIP = 1.0, 0.08
"""Metres. Light that is later is told apart by the table, and a deeper place may be a drop."""
JUMP = 0.25
"""Share of the light by which it changes at the edge of a drop, at the least."""
WEAKEST_FLOOR = 0.08
"""Share of the light that is a floor's own, at the least, beside a reflection."""
GAIN_ERROR = 3 * CAMERA_FLAWS
"""Share by which one frequency may be weaker than another without any reflection."""
_WITNESSES = 997  # nodes. A prime, so that they do not line up in columns


def mend_floors_in_place(setup: Setup, depth: Depth, samples: Samples, planes: Floats) -> None:
    for n, plane in enumerate(planes):
        normal = plane.tolist()
        is_level = dot(normal, setup.settings.down) > STEEPEST * math.hypot(*normal)
        if is_level and (n == 0 or own_points(setup, depth, samples, planes[: n + 1]) >= 0):
            dips = find_dips(setup, depth, samples, plane)
            raise_dips_in_place(setup, depth, samples, plane, dips)


@Step
def own_points(setup: Setup, depth: Depth, samples: Samples, planes: Floats) -> float:
    """The last plane's, less those that it shares with the larger ones before it.

    A plane through the tops of things is no floor: most of its points are a larger plane's.
    """
    at = spread(samples.nodes, _WITNESSES)
    is_on = abs(depth.distance[at] - 1 / (planes @ samples.rays[:, at])) < BEHIND
    return float(np.where(is_on[:-1].any(0), -1, 1)[is_on[-1]].sum())


@own_points.fast_form
def _(setup: Setup, depth: Depth, samples: Samples, planes: Floats) -> float:
    return _own_points(depth.distance, samples.rays, spread(samples.nodes, _WITNESSES), planes)


@vector_kernel
def _own_points(distance: Floats, rays: Floats, at: Array, planes: Floats) -> float:
    total, last = Tally(), planes.shape[0] - 1
    for i in across(at.size):
        ray, own, vote = rays[:3, at[i]], distance[at[i]], Variable(1.0)
        for n in each(last + 1):
            is_on = abs(own - 1 / dot(tuple(planes[n, :3]), ray)) < BEHIND
            vote.value = where(n < last, where(is_on, -1.0, vote.value), is_on * vote.value)
        total.add(vote.value)
    return total.value


@Step
def find_dips(setup: Setup, depth: Depth, samples: Samples, plane: Floats) -> Mask:
    """Short runs of nodes, up the image, that begin on the floor and end on or above it.

    A real drop differs: at its edge the light jumps, because the floor's own light ends.
    """
    turns = round(setup.settings.camera_roll_deg / 90)
    floor, light, variance, distance, confidence = (
        np.rot90(samples.on_grid(facts), -turns, (-2, -1))
        for facts in (1 / (plane @ samples.rays), samples.light, samples.variance, *depth[:2])
    )
    is_on, stops = _on_or_above(floor, distance, confidence)
    pair = neighbour(light, 1, 0) + neighbour(light, -1, 0)
    jumps = _jumps(model.energy(pair), model.dot(pair, light), model.energy(light), variance)
    start = _last_known(np.where(is_on, floor, np.nan)[::-1], (stops | jumps)[::-1])[::-1]
    end = _last_known(np.where(floor > 0, floor, np.nan), stops)
    return np.ascontiguousarray(np.rot90(~stops & (end - start < LONGEST_DIP), turns))


def _on_or_above(floor: Any, distance: Any, confidence: Any) -> tuple[Any, Any]:
    """Whether a pixel is on the floor, and whether it is on it or surely above."""
    gap = distance - floor
    is_on = (floor > 0) & (gap > -BEFORE) & (gap <= BEHIND)
    return is_on, is_on | (floor <= 0) | ((gap <= -BEFORE) & (confidence >= SURE))


def _jumps(pair: Any, shared: Any, own: Any, variance: Any) -> Any:
    """From the energies of a node and of its two neighbours' sum, and their product."""
    return pair - shared**2 / own > JUMP**2 * own + 4 * NOISE_ALLOWANCE * variance


def _last_known(values: Floats, is_known: Mask) -> Floats:
    """Down each column, the last value that was known. NaN before the first."""
    rows = np.maximum.accumulate(np.where(is_known, np.arange(len(values))[:, None], -1))
    return np.where(rows < 0, np.nan, np.take_along_axis(values, rows, 0))


class _Upright(NamedTuple):
    """The nodes of the image, turned upright, as indices."""

    first: int
    down: int
    right: int | None
    """None for 1, which makes faster code."""


@lru_cache(maxsize=4)
def _upright(grid: tuple[int, int], turns: int) -> tuple[_Upright, tuple[int, ...]]:
    """With their rows and columns."""
    at = np.rot90(np.arange(math.prod(grid)).reshape(grid), -turns)
    down, right = (stride // at.itemsize for stride in at.strides)
    return _Upright(int(at[0, 0]), down, right if turns % 4 else None), at.shape


@find_dips.fast_form
def _(setup: Setup, depth: Depth, samples: Samples, plane: Floats) -> Mask:
    upright, (rows, columns) = _upright(samples.grid, round(setup.settings.camera_roll_deg / 90))
    dips = np.empty(samples.grid, bool)
    _find_dips(depth, samples, setup.rates, plane, upright, floats(rows + 2, columns), dips.ravel())
    return dips


@vector_kernel
def _find_dips(
    depth: Depth,
    samples: Samples,
    rates: Rates,
    plane: Floats,
    upright: _Upright,
    ends: Floats,
    dips: Mask,
) -> None:
    """`ends` is (rows + 2, columns). Its first and last rows carry each column's state."""
    parts, rows, columns = 2 * len(rates), ends.shape[0] - 2, ends.shape[1]
    last_end, last_start, normal = ends[0], ends[rows + 1], tuple(plane[:3])
    for x in across(columns):
        last_end[x] = last_start[x] = math.nan

    def place(y: int, x: int) -> tuple[int, float, bool, bool]:
        i = upright.first + y * upright.down + x * (1 if upright.right is None else upright.right)
        floor = 1 / dot(normal, samples.rays[:3, i])
        return i, floor, *_on_or_above(floor, depth.distance[i], depth.confidence[i])

    for y in each(rows):
        for x in across(columns):
            _, floor, _, stops = place(y, x)
            end = where(stops, where(floor > 0, floor, math.nan), last_end[x])
            last_end[x] = ends[y + 1, x] = end
    for y in each(rows - 1, -1, -1):
        for x in across(columns):
            i, floor, is_on, stops = place(y, x)
            start = Variable(where(stops, where(is_on, floor, math.nan), last_start[x]))
            with when(y > 0), when(no(stops) & (start.value == start.value)):
                v, step = samples.light[:parts, i], where(y < rows - 1, upright.down, 0)
                pair = plus(samples.light[:parts, i - step], samples.light[:parts, i + step])
                jumps = _jumps(energy(pair), dot(pair, v), energy(v), samples.variance[i])
                start.value = where(jumps, math.nan, start.value)
            last_start[x] = start.value
            dips[i] = no(stops) & (ends[y + 1, x] - start.value < LONGEST_DIP)


@Step
def raise_dips_in_place(
    setup: Setup, depth: Depth, samples: Samples, plane: Floats, dips: Mask
) -> None:
    """If shallow, and if the light has cancelled as two returns' would. The rest is doubted."""
    floor = 1 / (plane @ samples.rays)
    gap, powers = depth.distance - floor, abs(model.to_complex(samples.light)) ** 2
    is_sunk = dips[samples.y // 2, samples.x // 2] & (gap > BEHIND) & (floor > 0)
    turns = np.minimum(gap * max(setup.rates) / (1 - WEAKEST_FLOOR), 0.5)
    has_cancelled = powers.min(0) < _kept(np.cos(math.tau * turns)) * powers[np.argmin(setup.hz)]
    moves = is_sunk & has_cancelled & (gap < DEEPEST_DIP * math.hypot(*plane) * floor)
    odds = np.where(is_sunk & ~moves & (gap > BEFORE), 1 / ODDS, 1)
    depth.distance[moves], depth.confidence[:] = floor[moves], with_odds(odds, depth.confidence)


def _kept(cosine: Any) -> Any:
    """The most power that is left where a floor's light and a reflection meet at this angle."""
    return (1 - 2 * WEAKEST_FLOOR * (1 - WEAKEST_FLOOR) * (1 - cosine)) * (1 - GAIN_ERROR) ** 2


@raise_dips_in_place.fast_form
def _(setup: Setup, depth: Depth, samples: Samples, plane: Floats, dips: Mask) -> None:
    _raise_dips(depth, samples, setup.rates, setup.hz.index(min(setup.hz)), plane, dips)


@vector_kernel
def _raise_dips(
    depth: Depth, samples: Samples, rates: Rates, lowest: int, plane: Floats, dips: Mask
) -> None:
    """`lowest` is the index of the lowest frequency."""
    parts, normal = 2 * len(rates), tuple(plane[:3])
    for i in across(samples.variance.size):
        with when(dips[samples.y[i] >> 1, samples.x[i] >> 1] != 0):
            floor = 1 / dot(normal, samples.rays[:3, i])
            gap = depth.distance[i] - floor
            is_sunk = (gap > BEHIND) & (floor > 0)
            turns = least(gap * reduce(greatest, rates) * (1 / (1 - WEAKEST_FLOOR)), 0.5)
            low = energy([samples.light[2 * lowest + n, i] for n in (0, 1)])
            most = _kept(phasor(turns)[0]) * low
            moves = is_sunk & (reduce(least, powers(samples.light[:parts, i])) < most)
            moves &= gap < DEEPEST_DIP * root(energy(normal)) * floor
            odds = where(is_sunk & no(moves) & (gap > BEFORE), 1 / ODDS, 1.0)
            depth.distance[i] = where(moves, floor, depth.distance[i])
            depth.confidence[i] = with_odds(odds, depth.confidence[i])
