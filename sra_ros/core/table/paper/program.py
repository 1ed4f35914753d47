"""The paper's L1 program, equation (9), and a compiled simplex for it.

    minimise ‖x‖₁  subject to  x ≥ 0  and  ‖C^(−1/2)·(Φx − v)‖₁ ≤ ε·‖v‖₁

Real parts are stacked on imaginary ones. C is scaled to a mean variance of 1, without which the
constraint would depend on the unit of v. It is solved in slack form:

    minimise 1·x + M·e  subject to  Ax + p − q = b,  1·p + 1·q + s − e = tolerance,  all ≥ 0

That is 2m + 1 rows in place of the paper's 2^(2m). The excess e makes x = 0 a feasible start, and
M is so large that e ends at zero whenever it can. The dual method would need no M, but it creeps
along the dictionary one centimetre at a time, and takes twenty times as long.
"""

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core.model import specular
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.jit import kernel

_STEP = 0.01
_MOST_COLUMNS = 2000
_MOST_PIVOTS = 500
_EXCESS_COST = 1e4
_NEGLIGIBLE = 1e-9
_NEGLIGIBLE_GAIN = 1e-7
_INDEX_BITS = 16


def stacked(v: Complexes) -> Floats:
    return np.concatenate([v.real, v.imag]).astype(float)


def distance_grid(nearest: float, farthest: float) -> Floats:
    """Centimetre steps, or coarser ones past 20 m."""
    steps = min(max(round((farthest - nearest) / _STEP), 1), _MOST_COLUMNS)
    return np.linspace(nearest, farthest, steps + 1)


def diagonal_covariance(sigmas: ArrayLike) -> Floats:
    return np.diag(np.tile(np.square(sigmas), 2))


class Program:
    def __init__(self, frequencies_hz: ArrayLike, distances: Floats, covariance: Floats) -> None:
        variances, axes = np.linalg.eigh(covariance / covariance.diagonal().mean())
        self.whitening: Floats = axes / np.sqrt(variances) @ axes.T
        self.distances = distances
        self.constraints = slack_form(self.whitening @ stacked(specular(frequencies_hz, distances)))

    def solve(self, v: Complexes, epsilon: float) -> Floats | None:
        """The backscattering x, or None if none fits."""
        x = np.empty(len(self.distances))
        scale = np.abs(stacked(v)).sum() or 1.0
        feasible = solve(self.constraints, self.whitening @ stacked(v) / scale, float(epsilon), x)
        return scale * x if feasible else None


def slack_form(dictionary: Floats) -> Floats:
    """The constraint matrix, with columns x, p, q, s and e."""
    rows, atoms = dictionary.shape
    identity = np.eye(rows)
    top = np.hstack([dictionary, identity, -identity, np.zeros((rows, 2))])
    return np.vstack([top, np.r_[np.zeros(atoms), np.ones(2 * rows + 1), -1]])


@kernel
def solve(constraints: Floats, target: Floats, tolerance: float, x: Floats) -> bool:
    """Fill `x` for a target of about unit size. False if the program is infeasible."""
    rows, columns = constraints.shape
    atoms, last, excess = len(x), rows - 1, columns - 1
    x[:] = 0
    # The inverse of the basis, with the basic values as an extra column.
    inverse = np.zeros((rows, rows + 1))
    basis = np.empty(rows, np.int64)
    basis[last], inverse[last, last], inverse[last, rows] = excess, -1.0, -tolerance
    for row in range(last):
        sign = 1.0 if target[row] >= 0 else -1.0
        basis[row] = atoms + row + (0 if sign > 0 else last)
        inverse[row, row] = inverse[last, row] = sign
        inverse[row, rows] = abs(target[row])
        inverse[last, rows] += abs(target[row])
    if inverse[last, rows] <= 0:
        return True
    costs, gains, rates = np.zeros(columns), np.empty(columns), np.empty(rows)
    costs[:atoms], costs[excess] = 1, _EXCESS_COST

    for _ in range(_MOST_PIVOTS):
        entering = _price(constraints, inverse, costs, basis, gains)
        leaving = _pivot(inverse, constraints, entering, rates) if entering >= 0 else -1
        if leaving < 0:
            break
        basis[leaving] = entering
    feasible = True
    for row in range(rows):
        if basis[row] < atoms:
            x[basis[row]] = max(inverse[row, rows], 0.0)
        feasible &= basis[row] != excess or inverse[row, rows] < _NEGLIGIBLE
    return feasible


@kernel
def _price(constraints: Floats, inverse: Floats, costs: Floats, basis: Array, gains: Floats) -> int:
    """The column that lowers the cost fastest, or −1 at the optimum."""
    for column in range(len(gains)):
        gains[column] = -costs[column]
    for row in range(len(basis)):
        dual, values = 0.0, constraints[row]
        for k in range(len(basis)):
            dual += costs[basis[k]] * inverse[k, row]
        for column in range(len(gains)):
            gains[column] += dual * values[column]
    # Positive floats order as their bits do, and only an integer maximum vectorises.
    bits, best = gains.view(np.int64), 0
    for column in range(len(bits)):
        best = max(best, bits[column] >> _INDEX_BITS << _INDEX_BITS | column)
    entering = best & ((1 << _INDEX_BITS) - 1)
    return entering if gains[entering] > _NEGLIGIBLE_GAIN else -1


@kernel
def _pivot(inverse: Floats, constraints: Floats, entering: int, rates: Floats) -> int:
    """Bring a column into the basis. Returns the row that it takes, or −1 if none limits it."""
    rows = len(inverse)
    leaving, step = -1, np.inf
    for row in range(rows):
        rate = 0.0
        for k in range(rows):
            rate += inverse[row, k] * constraints[k, entering]
        rates[row] = rate
        if rate > _NEGLIGIBLE and inverse[row, rows] < step * rate:
            leaving, step = row, inverse[row, rows] / rate
    if leaving >= 0:
        for k in range(rows + 1):
            inverse[leaving, k] /= rates[leaving]
        for row in range(rows):
            if row != leaving:
                for k in range(rows + 1):
                    inverse[row, k] -= rates[row] * inverse[leaving, k]
    return leaving
