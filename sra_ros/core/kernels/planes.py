"""Finding large planes, and using them. Plane n meets the ray r at the distance 1 / (n · r)."""

import math
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from sra_ros.core import constants as c
from sra_ros.core.lanes.flow import Tally, Variable, across, across_padded, each, leave_if, when
from sra_ros.core.lanes.maths import double, greatest, least, no, phasor, root, where
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.six import Rates, Three, dot, energy, plus, powers, scaled
from sra_ros.core.stage_types import Depth, Samples
from sra_ros.support.arrays import Array, Floats, Mask

_SIDE, _POINTS = c.PLANE_POINTS, c.PLANE_POINTS**2


def times(odds: float, confidence: float) -> float:
    return odds * confidence / (1 + (odds - 1) * confidence)


@vector_kernel
def find_planes(depth: Depth, rays: Floats, at: Array, out: Floats) -> int:
    """Returns their number. `free` holds the points that no plane has taken, and their lengths."""
    free, found = local(4, _POINTS), Variable(0)
    for i in across_padded(_POINTS):
        length = where(depth.confidence[at[i]] > c.LIKELY, depth.distance[at[i]], math.nan)
        free[:, i] = *scaled(rays[:3, at[i]], length), length
    for _ in each(c.MOST_PLANES):
        plane, most = [Variable(0.0) for _ in range(3)], Variable(0.0)
        for row in each(0, _SIDE - 2, 2):
            for corner in each(row * _SIDE, (row + 1) * _SIDE - 2, 2):
                a, b, d = (free[:3, corner + n] for n in (0, 2 * _SIDE, _SIDE + 2))
                normal = _cross(plus(b, a, -1), plus(d, a, -1))
                guess, held = scaled(normal, 1 / dot(normal, a)), Tally()
                for i in across_padded(where(guess[0] == guess[0], _POINTS, 0)):
                    held.add(abs(_gap(guess, free[:, i])) < c.ON_PLANE)
                with when(held.value > most.value):
                    most.value, plane[0].value, plane[1].value, plane[2].value = held.value, *guess
        leave_if(most.value == 0)
        for n in each(4):
            gap = c.ON_PLANE * where(n == 0, 2.4, where(n == 1, 1.6, 1.0))
            better = _refined([part.value for part in plane], gap, free)
            plane[0].value, plane[1].value, plane[2].value = better
        taken, best = Tally(), [part.value for part in plane]
        for i in across_padded(_POINTS):
            taken.add(is_taken := abs(_gap(best, free[:, i])) < 1.6 * c.ON_PLANE)
            free[0, i] = where(is_taken, math.nan, free[0, i])
        leave_if(taken.value < c.LEAST_PLANE * _POINTS)
        out[found.value, 0], out[found.value, 1], out[found.value, 2] = best
        found.value += 1
    return found.value


def _gap(plane: Three, point: Three) -> float:
    return (1 - dot(plane, point[:3])) * point[3]


def _refined(plane: Three, gap: float, points: Floats) -> Three:
    """One round of weighted least squares."""
    pairs = [(j, k) for j in range(3) for k in range(j, 4)]
    sums = {pair: Tally() for pair in pairs}
    for i in across_padded(_POINTS):
        weight = points[3, i] * greatest(1 - (_gap(plane, points[:, i]) / gap) ** 2, 0.0) ** 2
        terms = where(weight > 0, (*points[:3, i], 1.0, weight), (0.0,) * 5)
        for j, k in pairs:
            sums[j, k].add(terms[-1] * terms[j] * terms[k])
    # Cramer's rule loses more digits than float32 has to spare.
    total = {pair: double(tally.value) for pair, tally in sums.items()}
    rows = [[total[min(j, k), max(j, k)] + 1e-6 * (j == k) for k in range(3)] for j in range(3)]
    inverse = [_cross(rows[(j + 1) % 3], rows[(j + 2) % 3]) for j in range(3)]
    right = [total[j, 3] for j in range(3)]
    return [dot(row, right) / dot(inverse[0], rows[0]) for row in inverse]


def _cross(a: Three, b: Three) -> Three:
    return tuple(a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1)))


class Upright(NamedTuple):
    """The nodes of the image, turned upright, as indices."""

    first: int
    down: int
    right: int | None
    """None for 1, which makes faster code."""


@lru_cache(maxsize=4)
def upright_nodes(grid: tuple[int, int], turns: int) -> tuple[Upright, tuple[int, ...]]:
    """With their rows and columns."""
    at = np.rot90(np.arange(math.prod(grid)).reshape(grid), -turns)
    down, right = (stride // at.itemsize for stride in at.strides)
    return Upright(int(at[0, 0]), down, right if turns % 4 else None), at.shape


@vector_kernel
def find_dips(
    depth: Depth,
    samples: Samples,
    rates: Rates,
    plane: Floats,
    upright: Upright,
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
        gap = depth.distance[i] - floor
        is_on = (floor > 0) & (gap > c.FLOOR_BAND[0]) & (gap <= c.FLOOR_BAND[1])
        is_above = (floor <= 0) | ((gap <= c.FLOOR_BAND[0]) & (depth.confidence[i] >= c.SURE))
        return i, floor, is_on, is_on | is_above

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
                bend = energy(pair) - dot(pair, v) ** 2 / energy(v)
                allowed = c.JUMP**2 * energy(v) + 4 * c.NOISE_ALLOWANCE * samples.variance[i]
                start.value = where(bend > allowed, math.nan, start.value)
            last_start[x] = start.value
            dips[i] = no(stops) & (ends[y + 1, x] - start.value < c.LONGEST_DIP)


@vector_kernel
def raise_dips(
    depth: Depth, samples: Samples, rates: Rates, lowest: int, plane: Floats, dips: Mask
) -> None:
    """`lowest` is the index of the lowest frequency."""
    weak, parts, normal = c.WEAKEST_FLOOR, 2 * len(rates), tuple(plane[:3])
    for i in across(samples.variance.size):
        with when(dips[samples.y[i] >> 1, samples.x[i] >> 1] != 0):
            floor = 1 / dot(normal, samples.rays[:3, i])
            gap = depth.distance[i] - floor
            is_sunk = (gap > c.FLOOR_BAND[1]) & (floor > 0)
            cosine = phasor(least(gap * reduce(greatest, rates) * (1 / (1 - weak)), 0.5))[0]
            kept = (1 - 2 * weak * (1 - weak) * (1 - cosine)) * (1 - 3 * c.CAMERA_FLAWS) ** 2
            low = energy([samples.light[2 * lowest + n, i] for n in (0, 1)])
            moves = is_sunk & (reduce(least, powers(samples.light[:parts, i])) < kept * low)
            moves &= gap < c.DEEPEST_DIP * root(energy(normal)) * floor
            odds = where(is_sunk & no(moves) & (gap > -c.FLOOR_BAND[0]), 1 / c.ODDS, 1.0)
            depth.distance[i] = where(moves, floor, depth.distance[i])
            depth.confidence[i] = times(odds, depth.confidence[i])


@vector_kernel
def confirm(depth: Depth, rays: Floats, planes: Floats) -> None:
    for i in across(depth.distance.size):
        odds = Variable(1.0)
        for n in each(planes.shape[0]):
            slope = dot(tuple(planes[n, :3]), rays[:3, i])
            is_on = abs(depth.distance[i] * slope - 1) < c.ON_PLANE * slope
            odds.value = where(is_on, c.ODDS, odds.value)
        depth.confidence[i] = times(odds.value, depth.confidence[i])
