"""Large planes, which confirm their pixels. Plane n meets the ray r at the distance 1 / (n · r)."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from sra_ros.core import model
from sra_ros.core.images import floats, spread
from sra_ros.core.lanes.flow import Tally, Variable, across, across_padded, each, leave_if, when
from sra_ros.core.lanes.maths import double, greatest, no, where
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.six import Rates, Three, dot, energy, plus, scaled
from sra_ros.core.stages.common import ODDS, Depth, Samples, Setup, Step, with_odds
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.support.arrays import Array, Floats

LIKELY = 0.7
"""Confidence below which a pixel is no witness for a plane."""
SIDE = 32
"""Points along each side of the sample in which planes are sought."""
MOST_PLANES, LEAST_PLANE = 6, 0.03
"""The sides of a room, and the least share of the sample for a plane."""
ON_PLANE = 0.04
"""Metres along the ray: under half of the error that counts as wrong, since the plane errs too."""
BANDS = (2.4 * ON_PLANE, 1.6 * ON_PLANE, ON_PLANE, ON_PLANE)
"""Metres within which points count, in each round that refines a plane. A first guess is rough."""
TAKEN = BANDS[1]
"""Metres within which a plane takes points away from the later ones."""
BEHIND, ODDS_BEHIND = (TOLERANCE, 1.0), 0.5
"""Metres behind a plane, and the factor on the odds of a pixel there. Measured on renders."""
QUIET = 0.03
"""σ / ‖v‖ below which a pixel's doubt is due to multipath, and not to noise."""
_RIDGE = 1e-6  # keeps a fit to points on one line solvable
_POINTS = SIDE**2


@lru_cache(maxsize=4)
def _sample(grid: tuple[int, int]) -> Array:
    """Indices of nodes."""
    return np.add.outer(spread(grid[0], SIDE) * np.int32(grid[1]), spread(grid[1], SIDE)).ravel()


@Step
def find_planes(setup: Setup, depth: Depth, samples: Samples) -> Floats:
    """Each small triangle of a sparse sample proposes one. The best supported is refined."""
    at = _sample(samples.grid)
    lengths = np.where(depth.confidence[at] > LIKELY, depth.distance[at], np.nan)
    points, planes = (samples.rays[:, at] * lengths).astype(float), []
    for _ in range(MOST_PLANES):
        grid = points.reshape(3, SIDE, SIDE)
        a, b, c = grid[:, :-2:2, :-2:2], grid[:, 2::2, :-2:2], grid[:, 1:-1:2, 2::2]
        normals = np.cross(b - a, c - a, axis=0)
        guesses = (normals / (normals * a).sum(0)).reshape(3, -1).T
        plane = guesses[(abs(1 - guesses @ points) * lengths < ON_PLANE).sum(1).argmax()]
        for band in BANDS:
            # Errors lie along the rays, so far points tell the plane best.
            weights = lengths * np.fmax(1 - (lengths / band * (1 - plane @ points)) ** 2, 0) ** 2
            used, weights = points[:, weights > 0], weights[weights > 0]
            plane = np.linalg.solve(used * weights @ used.T + _RIDGE * np.eye(3), used @ weights)
        is_taken = abs(1 - plane @ points) * lengths < TAKEN
        if is_taken.mean() < LEAST_PLANE:
            break
        planes.append(plane)
        points[:, is_taken] = np.nan
    return np.array(planes, np.float32).reshape(-1, 3)


@find_planes.fast_form
def _(setup: Setup, depth: Depth, samples: Samples) -> Floats:
    out = floats(MOST_PLANES, 3)
    return out[: _find_planes(depth, samples.rays, _sample(samples.grid), out)]


@vector_kernel
def _find_planes(depth: Depth, rays: Floats, at: Array, out: Floats) -> int:
    """Returns their number. `free` holds the points that no plane has taken, and their lengths."""
    free, found = local(4, _POINTS), Variable(0)
    for i in across_padded(_POINTS):
        length = where(depth.confidence[at[i]] > LIKELY, depth.distance[at[i]], math.nan)
        free[:, i] = *scaled(rays[:3, at[i]], length), length
    for _ in each(MOST_PLANES):
        plane, most = [Variable(0.0) for _ in range(3)], Variable(0.0)
        for row in each(0, SIDE - 2, 2):
            for corner in each(row * SIDE, (row + 1) * SIDE - 2, 2):
                a, b, d = (free[:3, corner + n] for n in (0, 2 * SIDE, SIDE + 2))
                normal = _cross(plus(b, a, -1), plus(d, a, -1))
                guess, held = scaled(normal, 1 / dot(normal, a)), Tally()
                for i in across_padded(where(guess[0] == guess[0], _POINTS, 0)):
                    held.add(abs(_gap(guess, free[:, i])) < ON_PLANE)
                with when(held.value > most.value):
                    most.value, plane[0].value, plane[1].value, plane[2].value = held.value, *guess
        leave_if(most.value == 0)
        for n in each(len(BANDS)):
            band = sum(where(n == k, width, 0.0) for k, width in enumerate(BANDS))
            better = _refined([part.value for part in plane], band, free)
            plane[0].value, plane[1].value, plane[2].value = better
        taken, best = Tally(), [part.value for part in plane]
        for i in across_padded(_POINTS):
            taken.add(is_taken := abs(_gap(best, free[:, i])) < TAKEN)
            free[0, i] = where(is_taken, math.nan, free[0, i])
        leave_if(taken.value < LEAST_PLANE * _POINTS)
        out[found.value, 0], out[found.value, 1], out[found.value, 2] = best
        found.value += 1
    return found.value


def _gap(plane: Three, point: Three) -> float:
    return (1 - dot(plane, point[:3])) * point[3]


def _refined(plane: Three, band: float, points: Floats) -> Three:
    """One round of weighted least squares."""
    pairs = [(j, k) for j in range(3) for k in range(j, 4)]
    sums = {pair: Tally() for pair in pairs}
    for i in across_padded(_POINTS):
        weight = points[3, i] * greatest(1 - (_gap(plane, points[:, i]) / band) ** 2, 0.0) ** 2
        terms = where(weight > 0, (*points[:3, i], 1.0, weight), (0.0,) * 5)
        for j, k in pairs:
            sums[j, k].add(terms[-1] * terms[j] * terms[k])
    # Cramer's rule loses more digits than float32 has to spare.
    total = {pair: double(tally.value) for pair, tally in sums.items()}
    rows = [[total[min(j, k), max(j, k)] + _RIDGE * (j == k) for k in range(3)] for j in range(3)]
    inverse = [_cross(rows[(j + 1) % 3], rows[(j + 2) % 3]) for j in range(3)]
    right = [total[j, 3] for j in range(3)]
    return [dot(row, right) / dot(inverse[0], rows[0]) for row in inverse]


def _cross(a: Three, b: Three) -> Three:
    return tuple(a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1)))


@Step
def confirm_planes_in_place(setup: Setup, depth: Depth, samples: Samples, planes: Floats) -> None:
    """A wrong distance would hardly land in a large plane. Multipath puts it a little behind."""
    is_on, is_behind = (at.any(0) for at in _place(depth.distance, planes @ samples.rays))
    is_behind &= samples.variance < QUIET**2 * model.energy(samples.light)
    odds = np.select((is_on, is_behind), (ODDS, ODDS_BEHIND), 1)
    depth.confidence[:] = with_odds(odds, depth.confidence)


def _place(distance: Any, slope: Any) -> tuple[Any, Any]:
    """Whether a pixel is in the plane that its ray meets at 1 / `slope`, and whether behind it."""
    gap = distance * slope - 1
    return abs(gap) < ON_PLANE * slope, (gap > BEHIND[0] * slope) & (gap < BEHIND[1] * slope)


@confirm_planes_in_place.fast_form
def _(setup: Setup, depth: Depth, samples: Samples, planes: Floats) -> None:
    _confirm_planes(depth, samples, setup.rates, planes)


@vector_kernel
def _confirm_planes(depth: Depth, samples: Samples, rates: Rates, planes: Floats) -> None:
    for i in across(depth.distance.size):
        is_on, is_behind = Variable(False), Variable(False)
        for n in each(planes.shape[0]):
            on, behind = _place(depth.distance[i], dot(tuple(planes[n, :3]), samples.rays[:3, i]))
            is_on.value, is_behind.value = is_on.value | on, is_behind.value | behind
        odds = Variable(where(is_on.value, ODDS, 1.0))
        with when(is_behind.value & no(is_on.value)):
            is_quiet = samples.variance[i] < QUIET**2 * energy(samples.light[: 2 * len(rates), i])
            odds.value = where(is_quiet, ODDS_BEHIND, 1.0)
        depth.confidence[i] = with_odds(odds.value, depth.confidence[i])
