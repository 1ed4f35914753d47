"""Three-vectors as tuples, which compiled code keeps in registers."""

import math

from sra_ros.sim.scenes import Vector
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, kernel


@inline
def vector(row: Floats) -> Vector:
    return row[0], row[1], row[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def moved(a: Vector, direction: Vector, step: float) -> Vector:
    return a[0] + direction[0] * step, a[1] + direction[1] * step, a[2] + direction[2] * step


@kernel
def unit(a: Vector) -> Vector:
    return scaled(a, 1 / math.sqrt(dot(a, a)))


@kernel
def towards(start: Vector, end: Vector) -> tuple[Vector, float]:
    """The direction and the distance."""
    offset = moved(end, start, -1.0)
    distance = math.sqrt(dot(offset, offset))
    return scaled(offset, 1 / distance), distance


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
