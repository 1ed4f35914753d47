"""Small linear systems inside kernels, where a LAPACK call would cost more than the work."""

from sra_ros.support.arrays import Floats
from sra_ros.support.jit import lean


@lean
def eliminate(system: Floats, unknowns: int, right_sides: int) -> None:
    """Gauss-Jordan on a positive definite system. Each right side becomes its solution."""
    for k in range(unknowns):
        scale = 1 / system[k, k]
        for column in range(k, unknowns + right_sides):
            system[k, column] *= scale
        for row in range(unknowns):
            if row != k:
                factor = system[row, k]
                for column in range(k, unknowns + right_sides):
                    system[row, column] -= factor * system[k, column]
