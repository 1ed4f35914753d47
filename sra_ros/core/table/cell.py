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
from sra_ros.support.jit import inline, kernel
from sra_ros.support.scalar import clamp, f32, i32, modulo

TOLERANCE = 0.10
WORDS = 4
_OFFSET_STEPS = 1 << 16
_SLOPE_STEPS_PER_WAVELENGTH = 512


@kernel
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
def _byte(word: int, position: int) -> float:
    return f32(i32((word >> 8 * position) & 255))


@inline
def unpack(
    head: int, slopes: int, place: Four, span: float, wavelength: float
) -> tuple[float, float, float]:
    """A candidate's offset at `place`, its hit and its mass."""
    change = f32(0)
    for axis in range(AXES):
        change += (_byte(slopes, axis) - f32(128)) * place[axis]
    offset = f32(i32(head & (_OFFSET_STEPS - 1))) * (span * f32(1 / _OFFSET_STEPS))
    offset += change * (wavelength * f32(1 / _SLOPE_STEPS_PER_WAVELENGTH))
    return offset, _byte(head, 2) * f32(1 / 255), _byte(head, 3) * f32(1 / 255)
