"""For Numba's own kernels, which work on single numbers: narrow casts, and small systems."""

from typing import TYPE_CHECKING

import numpy as np

from sra_ros.support.arrays import Floats
from sra_ros.support.jit import lean

# Numba widens to float64 at any Python literal, so kernels wrap their constants in `f32`.
# An index that is `u64` is spared the check for negative values, which stops vectorising too.
if TYPE_CHECKING:
    f32, i32, u64 = float, int, int
else:
    f32, i32, u64 = np.float32, np.int32, np.uint64


@lean
def eliminate(system: Floats, unknowns: int, right_sides: int) -> None:
    """Gauss-Jordan on a positive definite system. Each right side becomes its solution.

    A call of LAPACK would cost more than the work.
    """
    for k in range(unknowns):
        scale = 1 / system[k, k]
        for column in range(k, unknowns + right_sides):
            system[k, column] *= scale
        for row in range(unknowns):
            if row != k:
                factor = system[row, k]
                for column in range(k, unknowns + right_sides):
                    system[row, column] -= factor * system[k, column]
