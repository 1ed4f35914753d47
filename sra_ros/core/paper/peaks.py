"""From a backscattering to a distance: its peaks, and the probability that each is the first.

The paper only outlines that probability. Here each subset of up to three peaks is refitted by
least squares, and weighs exp(−½·(χ² + 12 for each path)), times the share of the strongest peak
that the program gave each member. A peak's probability is the weight of the subsets that begin
with it: those in which it is signal, and all earlier peaks are noise.
"""

import math

import numpy as np

from sra_ros.core.arrays import Floats
from sra_ros.core.jit import kernel
from sra_ros.core.linear import eliminate

SIGNIFICANT = 0.01  # the paper's c: smaller entries than this share of the largest are zero
MOST_PEAKS = 6
_MOST_PATHS = 3
_SAME_PEAK = 0.06  # metres; the program shares a return between neighbouring columns
_PATH_PENALTY = 12.0
_UNEXPLAINED = 60.0  # the cost of "none of these"
_HOPELESS = 10.0  # subsets that cost this much more than the best weigh under 1 %
_MOST_ITERATIONS = 8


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


@kernel
def _refit(
    targets: Floats, wavenumbers: Floats, weights: Floats, paths: Floats, work: Floats, line: Floats
) -> float:
    """Gauss-Newton on `paths`, to `targets[0]`. Returns the squared misfit, or inf if unphysical.

    `line` gets the first distance, and how each further row of `targets` would change it.
    """
    m, unknowns, sides = len(wavenumbers), 2 * len(paths), len(targets)
    columns, system = work[: unknowns + sides], work[len(work) - unknowns :]
    for iteration in range(_MOST_ITERATIONS):
        for side in range(sides):
            for row in range(2 * m):
                columns[unknowns + side, row] = targets[side, row]
        for path in range(len(paths)):
            distance, strength = paths[path, 0], paths[path, 1]
            for k in range(m):
                re = weights[k] * math.cos(wavenumbers[k] * distance)
                im = weights[k] * math.sin(wavenumbers[k] * distance)
                rate = strength * wavenumbers[k]
                columns[2 * path, k], columns[2 * path, m + k] = -rate * im, rate * re
                columns[2 * path + 1, k], columns[2 * path + 1, m + k] = re, im
                columns[unknowns, k] -= strength * re
                columns[unknowns, m + k] -= strength * im
        for i in range(unknowns):
            for j in range(unknowns + sides):
                total = 1e-7 if i == j else 0.0
                for row in range(2 * m):
                    total += columns[i, row] * columns[j, row]
                system[i, j] = total
        eliminate(system, unknowns, sides)
        longest = 0.0
        for path in range(len(paths)):
            longest = max(longest, abs(system[2 * path, unknowns]) * wavenumbers[-1])
        if longest < 0.01 and iteration > 0:
            break
        damping = min(1.0, 0.6 / (longest + 1e-12))  # radians at the pivot
        for i in range(unknowns):
            paths[i // 2, i % 2] += damping * system[i, unknowns]
        if not paths[:, 1].min() > 0:
            return math.inf
    first = paths[:, 0].argmin()
    for side in range(sides):
        line[side] = system[2 * first, unknowns + side]
    line[0] = paths[first, 0]
    misfit = 0.0
    for row in range(2 * m):
        misfit += columns[unknowns, row] ** 2
    return misfit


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
    line, heaviest = np.empty(len(targets)), np.zeros(len(peaks))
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
            cost += _refit(targets, wavenumbers, weights, paths[:size], work, line) / variance
            if cost < math.inf:
                best = min(best, cost)
                weight = math.exp(-min(cost, 1000.0) / 2)
                probabilities[first] += weight
                if weight > heaviest[first]:
                    heaviest[first] = weight
                    lines[first] = line
    probabilities /= probabilities.sum() + math.exp(-_UNEXPLAINED / 2)
