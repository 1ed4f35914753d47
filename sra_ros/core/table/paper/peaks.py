"""From a backscattering to a distance: its peaks, and the probability that each is the first.

The paper only outlines that probability. Here each subset of up to three peaks is refitted by
least squares, and weighs exp(−½·(χ² + 12 for each path)), times the share of the strongest peak
that the program gave each member. A peak's probability is the weight of the subsets that begin
with it: those in which it is signal, and all earlier peaks are noise.
"""

import math

import numpy as np

from sra_ros.core.table.cell import eliminate
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, kernel

SIGNIFICANT = 0.01  # the paper's c: smaller entries than this share of the largest are zero
MOST_PEAKS = 6
_MOST_PATHS = 3
_SAME_PEAK = 0.06  # metres; the program shares a return between neighbouring columns
_PATH_PENALTY = 12.0
_UNEXPLAINED = 60.0  # the cost of "none of these"
_HOPELESS = 10.0  # subsets that cost this much more than the best weigh under 1 %
_MOST_ITERATIONS = 8
_COLUMNS = 2 * _MOST_PATHS  # the row of the work array at which the Jacobian's columns begin


@kernel
def find_peaks(x: Floats, distances: Floats, peaks: Floats) -> int:
    """Fill rows of distance and strength, nearest first: row 0 is the first-peak rule's answer."""
    floor = SIGNIFICANT * x.max()
    count = 0
    for j in range(len(x)):
        if x[j] <= floor:
            continue
        if count and distances[j] - peaks[count - 1, 0] < _SAME_PEAK:
            peaks[count - 1, 1] += x[j]
            peaks[count - 1, 0] += (distances[j] - peaks[count - 1, 0]) * x[j] / peaks[count - 1, 1]
        elif count < len(peaks):
            peaks[count, 0], peaks[count, 1] = distances[j], x[j]
            count += 1
    return count


@inline
def _solve_step(
    targets: Floats, sides: int, wavenumbers: Floats, weights: Floats, paths: Floats, work: Floats
) -> float:
    """Linearise at `paths`, and return the squared misfit to `targets[0]` there.

    The top of `work` gets the Gauss-Newton step, and its response to further rows of `targets`.
    """
    m, unknowns = len(wavenumbers), 2 * len(paths)
    residual = _COLUMNS + unknowns
    for side in range(sides):
        for row in range(2 * m):
            work[residual + side, row] = targets[side, row]
    for path in range(len(paths)):
        distance, strength, column = paths[path, 0], paths[path, 1], _COLUMNS + 2 * path
        for k in range(m):
            re = weights[k] * math.cos(wavenumbers[k] * distance)
            im = weights[k] * math.sin(wavenumbers[k] * distance)
            rate = strength * wavenumbers[k]
            work[column, k], work[column, m + k] = -rate * im, rate * re
            work[column + 1, k], work[column + 1, m + k] = re, im
            work[residual, k] -= strength * re
            work[residual, m + k] -= strength * im
    for i in range(unknowns):
        for j in range(i):
            work[i, j] = work[j, i]
        for j in range(i, unknowns + sides):
            total = 1e-7 if i == j else 0.0
            for row in range(2 * m):
                total += work[_COLUMNS + i, row] * work[_COLUMNS + j, row]
            work[i, j] = total
    eliminate(work, unknowns, sides)
    misfit = 0.0
    for row in range(2 * m):
        misfit += work[residual, row] ** 2
    return misfit


@kernel
def _refit(
    targets: Floats, wavenumbers: Floats, weights: Floats, paths: Floats, work: Floats
) -> float:
    """Move `paths` to fit `targets[0]`. Returns the squared misfit, or inf if unphysical."""
    unknowns = 2 * len(paths)
    for iteration in range(_MOST_ITERATIONS):
        misfit = _solve_step(targets, 1, wavenumbers, weights, paths, work)
        longest = 0.0
        for path in range(len(paths)):
            longest = max(longest, abs(work[2 * path, unknowns]) * wavenumbers[-1])
        if longest < 0.01 and iteration > 0:
            break
        damping = min(1.0, 0.6 / (longest + 1e-12))  # radians at the pivot
        for path in range(len(paths)):
            paths[path, 0] += damping * work[2 * path, unknowns]
            paths[path, 1] += damping * work[2 * path + 1, unknowns]
            if not paths[path, 1] > 0:
                return math.inf
    return misfit


@kernel
def _describe_first(
    targets: Floats, wavenumbers: Floats, weights: Floats, paths: Floats, work: Floats, line: Floats
) -> None:
    """`line` gets the first distance, and how each further row of `targets` would change it."""
    _solve_step(targets, len(targets), wavenumbers, weights, paths, work)
    first = paths[:, 0].argmin()
    line[0] = paths[first, 0]
    for side in range(1, len(targets)):
        line[side] = work[2 * first, 2 * len(paths) + side]


@kernel
def weigh_peaks(
    targets: Floats,
    wavenumbers: Floats,
    weights: Floats,
    variance: float,
    peaks: Floats,
    lines: Floats,
    probabilities: Floats,
) -> None:
    """For each peak, the probability that it is the true return and its refitted line."""
    width = 2 * _MOST_PATHS + len(targets)
    work, paths = np.empty((width + 2 * _MOST_PATHS, width)), np.empty((_MOST_PATHS, 2))
    heaviest = np.zeros(len(peaks))
    probabilities[:] = 0
    best, strongest = math.inf, peaks[:, 1].max() if len(peaks) else 1.0
    for size in range(1, min(_MOST_PATHS, len(wavenumbers)) + 1):
        if _PATH_PENALTY * size > best + _HOPELESS:
            break
        for subset in range(1, 1 << len(peaks)):
            members = first = 0
            for peak in range(len(peaks) - 1, -1, -1):
                if subset >> peak & 1:
                    if members < size:
                        paths[members, 0], paths[members, 1] = peaks[peak, 0], peaks[peak, 1]
                    members, first = members + 1, peak
            if members != size:
                continue
            cost = _PATH_PENALTY * size
            for path in range(size):
                cost -= 2 * math.log(paths[path, 1] / strongest)
            if cost > best + _HOPELESS:
                continue
            cost += _refit(targets, wavenumbers, weights, paths[:size], work) / variance
            if cost < math.inf:
                best = min(best, cost)
                weight = math.exp(-min(cost, 1000.0) / 2)
                probabilities[first] += weight
                if weight > heaviest[first]:
                    heaviest[first] = weight
                    _describe_first(targets, wavenumbers, weights, paths[:size], work, lines[first])
    probabilities /= probabilities.sum() + math.exp(-_UNEXPLAINED / 2)
