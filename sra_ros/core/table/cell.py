"""What a cell holds: two candidates for the first surface, each a linear function of the place.

Each candidate is two 32-bit words, so that a cell is 16 bytes and a quarter of a cache line:

    word 0   bits 0-15 offset from Δ, as a share of the span; bits 16-23 hit; bits 24-31 mass
    word 1   four bytes: the offset's change across the cell along each axis, plus 128

`mass` is the probability that the first surface is this candidate at all, and `hit` that it is
also within `TOLERANCE` of it. The mass that is left belongs to candidates that were not kept.
"""

from sra_ros.core.table.canonical import Four
from sra_ros.core.table.grid import AXES
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import inline, lean
from sra_ros.support.scalar import clamp, f32, i32, modulo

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


@inline
def _bits(word: int, first: int, mask: int) -> float:
    # Numba widens every integer result, and only the narrowing keeps eight of them in a vector.
    return f32(i32(i32(word >> first) & mask))


@inline
def unpack(head: int, span: float) -> tuple[float, float, float]:
    """A candidate's offset at the cell's centre, its hit and its mass."""
    offset = _bits(head, 0, _OFFSET_STEPS - 1) * (span * f32(1 / _OFFSET_STEPS))
    return offset, _bits(head, 16, 255) * f32(1 / 255), _bits(head, 24, 255) * f32(1 / 255)


@inline
def change_at(slopes: int, place: Four, wavelength: float) -> float:
    """What a candidate's offset gains from the cell's centre to `place`."""
    change = (_bits(slopes, 0, 255) - f32(128)) * place[0]
    change += (_bits(slopes, 8, 255) - f32(128)) * place[1]
    change += (_bits(slopes, 16, 255) - f32(128)) * place[2]
    change += (_bits(slopes, 24, 255) - f32(128)) * place[3]
    return change * (wavelength * f32(1 / _SLOPE_STEPS_PER_WAVELENGTH))
