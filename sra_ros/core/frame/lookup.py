"""Read each pixel's cell, add Δ back, and choose between its two candidates."""

import numpy as np

from sra_ros.core.arrays import Array, Floats
from sra_ros.core.jit import inline, kernel
from sra_ros.core.result import Reason
from sra_ros.core.scalar import clamp, f32, greatest, modulo, u64
from sra_ros.core.table.block import BLOCK
from sra_ros.core.table.canonical import Four
from sra_ros.core.table.cell import WORDS, unpack
from sra_ros.core.table.grid import NOISE_ROW, SHIFT_ROW

# σ / ‖v‖ above which a pixel is dark. Noise alone stays above it even at twice the stated σ.
DARKEST = 0.11

# Near surfaces are the likelier, most of all indoors. Without this, d and d + 9.37 m are
# confused whenever a Kinect's 120 MHz cancels. It must not depend on max_range, or a small range
# would pull far surfaces in.
_NEAR, _FAR = 4.5, 7.0
_FAR_WEIGHT = 0.12
_OTHERS_WEIGHT = 0.4  # for the candidates that the cell did not keep

_DARK, _SATURATED, _NO_DATA = (-float(r) for r in (Reason.DARK, Reason.SATURATED, Reason.NO_DATA))


@inline
def _candidate(
    head: int, slopes: int, place: Four, shift: float, span: float, wavelength: float
) -> tuple[float, float, float, float]:
    offset, hit, mass = unpack(head, slopes, place, span, wavelength)
    distance = modulo(shift + offset, span)
    farness = clamp((distance - f32(_NEAR)) * f32(1 / (_FAR - _NEAR)), f32(0), f32(1))
    return distance, hit, mass, f32(1) - f32(1 - _FAR_WEIGHT) * farness


@kernel
def gather(table: Array, cells: Array, count: int, out: Array) -> None:
    """Copy whole cells, in a loop of its own, so that many reads are in flight at once."""
    for i in range(count):
        out[i] = table[u64(cells[i])]


@kernel
def choose(
    words: Array,
    places: Floats,
    span: float,
    wavelength: float,
    distance: Floats,
    confidence: Floats,
) -> None:
    for i in range(len(distance)):
        place = (places[i], places[BLOCK + i], places[2 * BLOCK + i], places[3 * BLOCK + i])
        shift, noise, at = places[SHIFT_ROW + i], places[NOISE_ROW + i], WORDS * i
        a, a_hit, a_mass, a_weight = _candidate(
            words[at], words[at + 1], place, shift, span, wavelength
        )
        b, b_hit, b_mass, b_weight = _candidate(
            words[at + 2], words[at + 3], place, shift, span, wavelength
        )
        others = greatest(f32(1) - a_mass - b_mass, f32(0))
        total = a_weight * a_mass + b_weight * b_mass + f32(_OTHERS_WEIGHT) * others
        best = greatest(a_weight * a_hit, b_weight * b_hit)
        chosen = a if best == a_weight * a_hit else b
        fault = f32(_SATURATED) if noise == f32(np.inf) else f32(_DARK)
        fault = fault if noise == noise else f32(_NO_DATA)
        usable = noise <= f32(DARKEST**2)
        distance[i] = chosen if usable else f32(np.nan)
        confidence[i] = clamp(best / total, f32(0), f32(1)) if usable else fault
