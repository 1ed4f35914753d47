"""The paper's L1 program, equation (9), and its solution by SciPy as the readable reference.

    minimise ‖x‖₁  subject to  x ≥ 0  and  ‖C^(−1/2)·(Φx − v)‖₁ ≤ ε·‖v‖₁

Real parts are stacked on imaginary ones. C is scaled to a mean variance of 1, without which the
constraint would depend on the unit of v.
"""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core.model import specular
from sra_ros.core.table.paper.simplex import slack_form, solve
from sra_ros.support.arrays import Complexes, Floats

_STEP = 0.01
_MOST_COLUMNS = 2000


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
        self._dictionary = self.whitening @ stacked(specular(frequencies_hz, distances))
        self.constraints = slack_form(self._dictionary)

    def solve_reference(self, v: Complexes, epsilon: float) -> Floats | None:
        """The backscattering x, or None if none fits. One row bounds each sign pattern."""
        from scipy.optimize import linprog  # slow to import, and the node never needs it

        target = self.whitening @ stacked(v)
        signs = np.array(list(product((-1, 1), repeat=len(target))))
        outcome = linprog(
            np.ones(len(self.distances)),
            A_ub=signs @ self._dictionary,
            b_ub=signs @ target + epsilon * np.abs(stacked(v)).sum(),
            method="highs",
        )
        return np.asarray(outcome.x) if outcome.success else None

    def solve(self, v: Complexes, epsilon: float) -> Floats | None:
        """The same by the compiled solver."""
        x = np.empty(len(self.distances))
        scale = np.abs(stacked(v)).sum() or 1.0
        feasible = solve(self.constraints, self.whitening @ stacked(v) / scale, float(epsilon), x)
        return scale * x if feasible else None
