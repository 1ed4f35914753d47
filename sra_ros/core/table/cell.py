"""What a cell holds: two candidates for the first surface, each a linear function of the place.

Each candidate is two 32-bit words, so that a cell is 16 bytes and a quarter of a cache line:

    word 0   bits 0-15 offset from Δ, as a share of the span; bits 16-23 hit; bits 24-31 mass
    word 1   four bytes: the offset's change across the cell along each axis, plus 128

`mass` is the probability that the first surface is this candidate at all, and `hit` that it is
also within `TOLERANCE` of it. The mass that is left belongs to candidates that were not kept.
"""

from sra_ros.core.lanes.maths import clamp, modulo
from sra_ros.core.table.canonical import Four
from sra_ros.core.table.grid import AXES
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import lean

TOLERANCE = 0.10
WORDS = 4
_OFFSET_STEPS = 1 << 16
_SLOPE_STEPS_PER_WAVELENGTH = 512


@lean
def pack(
    words: Array, line: Floats, hit: float, mass: float, span: float, wavelength: float
) -> None:
    """Store one candidate in two words. `line` is its offset and its four slopes, in metres."""
    offset = round(modulo(line[0], span) / span * _OFFSET_STEPS) % _OFFSET_STEPS
    words[0] = offset | round(255 * hit) << 16 | round(255 * mass) << 24
    slopes = 0
    for axis in range(AXES):
        steps = clamp(line[1 + axis] / wavelength * _SLOPE_STEPS_PER_WAVELENGTH, -127.0, 127.0)
        slopes |= (round(steps) + 128) << 8 * axis
    words[1] = slopes


def unpack(head: int, span: float) -> tuple[float, float, float]:
    """A candidate's offset at the cell's centre, its hit and its mass."""
    offset = (head & _OFFSET_STEPS - 1) * (span / _OFFSET_STEPS)
    return offset, (head >> 16 & 255) * (1 / 255), (head >> 24) * (1 / 255)


def change_at(slopes: int, place: Four, wavelength: float) -> float:
    """What a candidate's offset gains from the cell's centre to `place`."""
    change = sum(((slopes >> 8 * axis & 255) - 128) * place[axis] for axis in range(AXES))
    return change * (wavelength / _SLOPE_STEPS_PER_WAVELENGTH)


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
