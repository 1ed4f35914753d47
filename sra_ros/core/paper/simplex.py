"""A compiled dual simplex for the L1 program, in slack form.

    minimise 1·x  subject to  Ax + p − q = b,  1·p + 1·q + s = tolerance,  x, p, q, s ≥ 0

That is 2m + 1 rows in place of the paper's 2^(2m). With x = 0 the basis of slacks is already
optimal but for s < 0, so the dual method needs no first phase.
"""

import numpy as np

from sra_ros.core.arrays import Floats
from sra_ros.core.jit import kernel

_MOST_PIVOTS = 500
_NEGLIGIBLE = 1e-9


def slack_form(dictionary: Floats) -> Floats:
    """The constraint matrix, with columns x, p, q and s."""
    rows, atoms = dictionary.shape
    identity = np.eye(rows)
    top = np.hstack([dictionary, identity, -identity, np.zeros((rows, 1))])
    return np.vstack([top, np.r_[np.zeros(atoms), np.ones(2 * rows + 1)]])


@kernel
def solve(constraints: Floats, target: Floats, tolerance: float, x: Floats) -> bool:
    """Fill `x` for a target of about unit size. False if the program is infeasible."""
    rows, columns = constraints.shape
    atoms, last = len(x), rows - 1
    # The inverse of the basis, with the basic values as an extra column.
    inverse = np.zeros((rows, rows + 1))
    basis = np.empty(rows, np.int64)
    basis[last], inverse[last, last], inverse[last, rows] = columns - 1, 1.0, tolerance
    for row in range(last):
        sign = 1.0 if target[row] >= 0 else -1.0
        basis[row] = atoms + row + (0 if sign > 0 else last)
        inverse[row, row], inverse[last, row] = sign, -sign
        inverse[row, rows] = abs(target[row])
        inverse[last, rows] -= abs(target[row])
    costs = np.zeros(columns)
    costs[:atoms] = 1
    rates = np.empty(columns)

    for _ in range(_MOST_PIVOTS):
        leaving = 0
        for row in range(rows):
            leaving = row if inverse[row, rows] < inverse[leaving, rows] else leaving
        if inverse[leaving, rows] > -_NEGLIGIBLE:
            x[:] = 0
            for row in range(rows):
                if basis[row] < atoms:
                    x[basis[row]] = max(inverse[row, rows], 0.0)
            return True
        entering = _price(constraints, inverse[leaving], costs, rates)
        if entering < 0:
            return False
        _pivot(inverse, constraints, leaving, entering)
        basis[leaving] = entering
    return False


@kernel
def _price(constraints: Floats, inverse_row: Floats, costs: Floats, rates: Floats) -> int:
    """The ratio test: the entering column, or −1. Updates the reduced costs."""
    rates[:] = 0
    for row in range(len(constraints)):
        factor, values = inverse_row[row], constraints[row]
        for column in range(len(rates)):
            rates[column] -= factor * values[column]
    entering, step = -1, 1e30
    for column in range(len(rates)):
        if costs[column] < step * rates[column] and rates[column] > _NEGLIGIBLE:
            entering, step = column, costs[column] / rates[column]
    if entering >= 0:
        for column in range(len(rates)):
            costs[column] = max(costs[column] - step * rates[column], 0.0)
    return entering


@kernel
def _pivot(inverse: Floats, constraints: Floats, leaving: int, entering: int) -> None:
    rows = len(inverse)
    for step in range(rows):
        row = (leaving + step) % rows  # the leaving row first, as the others need it scaled
        rate = 0.0
        for k in range(rows):
            rate += inverse[row, k] * constraints[k, entering]
        for k in range(rows + 1):
            if step == 0:
                inverse[row, k] /= rate
            else:
                inverse[row, k] -= rate * inverse[leaving, k]
