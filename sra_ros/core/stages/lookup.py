"""Read each pixel's cell, add Δ back, and choose between its two candidates."""

from typing import NamedTuple

import numpy as np

from sra_ros.core.block import BLOCK
from sra_ros.core.result import Reason
from sra_ros.core.stages.canvas import refusal
from sra_ros.core.table.cell import WORDS, change_at, unpack
from sra_ros.core.table.grid import CELL_ROW, NOISE_ROW, SHIFT_ROW
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import inline, lean, part
from sra_ros.support.scalar import clamp, f32, greatest, i32, modulo, u64

# σ / ‖v‖ above which a pixel is dark. Noise alone rarely passes, even at twice the stated σ.
DARKEST = 0.11

# Near surfaces are the likelier, most of all indoors. Without this, d and d + 9.37 m are
# confused whenever a Kinect's 120 MHz cancels. It starts at a fixed distance, because a small
# max_range must not pull far surfaces in.
_NEAR = 4.5
_LEAST_WEIGHT_IN_RANGE, _LEAST_WEIGHT = 0.12, 0.025
_OTHERS_WEIGHT = 0.4  # for the candidates that the cell did not keep

_DARK, _SATURATED, _NO_DATA = map(refusal, (Reason.DARK, Reason.SATURATED, Reason.NO_DATA))
DISTANCE_ROW, CONFIDENCE_ROW = SHIFT_ROW, CELL_ROW


class Reach(NamedTuple):
    span: float
    wavelength: float
    max_range: float


@inline
def _weight(distance: float, reach: Reach) -> float:
    dimming = f32(_NEAR**2) / greatest(distance * distance, f32(_NEAR**2))
    lowest = f32(_LEAST_WEIGHT_IN_RANGE) if distance <= reach.max_range else f32(_LEAST_WEIGHT)
    return greatest(dimming * dimming, lowest)


@lean
def gather(table: Array, places: Floats, count: int, cells: Array) -> None:
    """Copy whole cells, in a loop of its own, so that many reads are in flight at once."""
    for i in range(count):
        cells[i] = table[u64(i32(places[CELL_ROW + i]))]


@part
def spread_words(cells: Array, count: int, words: Array) -> None:
    """A row for each of a cell's words: without AVX-512, choosing needs them so to vectorise."""
    for i in range(min(count, BLOCK)):
        for word in range(WORDS):
            words[word * BLOCK + i] = cells[WORDS * i + word]


@part
def choose(words: Array, places: Floats, count: int, reach: Reach) -> None:
    """The distance replaces Δ in `places`, and the confidence replaces the cell's index."""
    for i in range(min(count, BLOCK)):
        shift, noise = places[SHIFT_ROW + i], places[NOISE_ROW + i]
        a, a_hit, a_mass = unpack(words[i], reach.span)
        b, b_hit, b_mass = unpack(words[2 * BLOCK + i], reach.span)
        a, b = modulo(shift + a, reach.span), modulo(shift + b, reach.span)
        a_weight, b_weight = _weight(a, reach), _weight(b, reach)
        others = greatest(f32(1) - a_mass - b_mass, f32(0))
        total = a_weight * a_mass + b_weight * b_mass + f32(_OTHERS_WEIGHT) * others
        a_hit, b_hit = a_weight * a_hit, b_weight * b_hit
        a_slopes, b_slopes = words[BLOCK + i], words[3 * BLOCK + i]
        place = (places[i], places[BLOCK + i], places[2 * BLOCK + i], places[3 * BLOCK + i])
        change = change_at(a_slopes if a_hit >= b_hit else b_slopes, place, reach.wavelength)
        distance = modulo((a if a_hit >= b_hit else b) + change, reach.span)
        confidence = clamp(greatest(a_hit, b_hit) / total, f32(0), f32(1))
        fault = f32(_SATURATED) if noise == f32(np.inf) else f32(_DARK)
        fault = fault if noise == noise else f32(_NO_DATA)
        usable = noise <= f32(DARKEST**2)
        places[DISTANCE_ROW + i] = distance if usable else f32(np.nan)
        places[CONFIDENCE_ROW + i] = confidence if usable else fault
