"""Add Δ back to the two candidates of a pixel's cell, and choose between them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sra_ros.core.result import Reason
from sra_ros.core.stages.canvas import refusal
from sra_ros.core.table.canonical import Four
from sra_ros.core.table.cell import change_at, unpack
from sra_ros.support.lanes.maths import clamp, greatest, modulo, where

# σ / ‖v‖ above which a pixel is dark. Noise alone rarely passes, even at twice the stated σ.
DARKEST = 0.11

# Near surfaces are the likelier, most of all indoors. Without this, d and d + 9.37 m are
# confused whenever a Kinect's 120 MHz cancels. It starts at a fixed distance, because a small
# max_range must not pull far surfaces in.
_NEAR = 4.5
_LEAST_WEIGHT_IN_RANGE, _LEAST_WEIGHT = 0.12, 0.025
_OTHERS_WEIGHT = 0.4  # for the candidates that the cell did not keep

_DARK, _SATURATED, _NO_DATA = map(refusal, (Reason.DARK, Reason.SATURATED, Reason.NO_DATA))


class Reach(NamedTuple):
    span: float
    wavelength: float
    max_range: float


def choose(
    words: Sequence[int], place: Four, shift: float, noise: float, reach: Reach
) -> tuple[float, float]:
    """The distance and its confidence, or NaN and a refusal. `noise` is σ² / ‖v‖²."""
    a, a_hit, a_mass = unpack(words[0], reach.span)
    b, b_hit, b_mass = unpack(words[2], reach.span)
    a, b = modulo(shift + a, reach.span), modulo(shift + b, reach.span)
    a_weight, b_weight = _weight(a, reach), _weight(b, reach)
    others = greatest(1 - a_mass - b_mass, 0.0)
    total = a_weight * a_mass + b_weight * b_mass + _OTHERS_WEIGHT * others
    a_hit, b_hit = a_weight * a_hit, b_weight * b_hit
    centre, slopes = where(a_hit >= b_hit, (a, words[1]), (b, words[3]))
    distance = modulo(centre + change_at(slopes, place, reach.wavelength), reach.span)
    confidence = clamp(greatest(a_hit, b_hit) / total, 0.0, 1.0)
    fault = where(noise == math.inf, _SATURATED, where(noise == noise, _DARK, _NO_DATA))
    return where(noise <= DARKEST**2, (distance, confidence), (math.nan, fault))


def _weight(distance: float, reach: Reach) -> float:
    dimming = _NEAR**2 / greatest(distance * distance, _NEAR**2)
    lowest = where(distance <= reach.max_range, _LEAST_WEIGHT_IN_RANGE, _LEAST_WEIGHT)
    return greatest(dimming * dimming, lowest)
