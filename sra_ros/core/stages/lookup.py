"""Read each pixel's cell, add Δ back, and choose between its two candidates."""

from typing import NamedTuple

import numpy as np

from sra_ros.core.result import Reason
from sra_ros.core.table.block import BLOCK
from sra_ros.core.table.canonical import Four
from sra_ros.core.table.cell import WORDS, unpack
from sra_ros.core.table.grid import NOISE_ROW, SHIFT_ROW
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import inline, kernel
from sra_ros.support.scalar import clamp, f32, greatest, modulo, u64

# σ / ‖v‖ above which a pixel is dark. Noise alone rarely passes, even at twice the stated σ.
DARKEST = 0.11

# Near surfaces are the likelier, most of all indoors. Without this, d and d + 9.37 m are
# confused whenever a Kinect's 120 MHz cancels. It starts at a fixed distance, because a small
# max_range must not pull far surfaces in.
_NEAR = 4.5
_LEAST_WEIGHT_IN_RANGE, _LEAST_WEIGHT = 0.12, 0.025
_OTHERS_WEIGHT = 0.4  # for the candidates that the cell did not keep

_DARK, _SATURATED, _NO_DATA = (-float(r) for r in (Reason.DARK, Reason.SATURATED, Reason.NO_DATA))


class Reach(NamedTuple):
    span: float
    wavelength: float
    max_range: float


@inline
def _candidate(head: int, slopes: int, place: Four, shift: float, reach: Reach) -> Four:
    offset, hit, mass = unpack(head, slopes, place, reach.span, reach.wavelength)
    distance = modulo(shift + offset, reach.span)
    dimming = f32(_NEAR**2) / greatest(distance * distance, f32(_NEAR**2))
    lowest = f32(_LEAST_WEIGHT_IN_RANGE) if distance <= reach.max_range else f32(_LEAST_WEIGHT)
    return distance, hit, mass, greatest(dimming * dimming, lowest)


@kernel
def gather(table: Array, cells: Array, count: int, out: Array) -> None:
    """Copy whole cells, in a loop of its own, so that many reads are in flight at once."""
    for i in range(count):
        out[i] = table[u64(cells[i])]


@kernel
def choose(
    words: Array, places: Floats, reach: Reach, distance: Floats, confidence: Floats
) -> None:
    for i in range(len(distance)):
        place = (places[i], places[BLOCK + i], places[2 * BLOCK + i], places[3 * BLOCK + i])
        shift, noise, at = places[SHIFT_ROW + i], places[NOISE_ROW + i], WORDS * i
        a, a_hit, a_mass, a_weight = _candidate(words[at], words[at + 1], place, shift, reach)
        b, b_hit, b_mass, b_weight = _candidate(words[at + 2], words[at + 3], place, shift, reach)
        others = greatest(f32(1) - a_mass - b_mass, f32(0))
        total = a_weight * a_mass + b_weight * b_mass + f32(_OTHERS_WEIGHT) * others
        best = greatest(a_weight * a_hit, b_weight * b_hit)
        chosen = a if best == a_weight * a_hit else b
        fault = f32(_SATURATED) if noise == f32(np.inf) else f32(_DARK)
        fault = fault if noise == noise else f32(_NO_DATA)
        usable = noise <= f32(DARKEST**2)
        distance[i] = chosen if usable else f32(np.nan)
        confidence[i] = clamp(best / total, f32(0), f32(1)) if usable else fault
