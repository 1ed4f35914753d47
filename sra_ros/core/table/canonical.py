"""The canonical transform: a measurement without its brightness and its distance shift Δ.

Up to three frequencies take part: low, mid and the pivot, which is the highest. As in the paper,
Δ zeroes the pivot's phase and the scale is dropped, which leaves 2m − 2 numbers. They are kept in
polar form, two ratios of amplitudes and two phases, which needs no sine or cosine.

Folding goes further. Adding whole pivot wavelengths to Δ turns the other phases in steps, so Δ
can also bring them near zero. The table shrinks by the number of steps, and covers all distances.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sra_ros.core.frequencies import wavelength, wraps_until_repeat
from sra_ros.core.lanes.maths import floor, root, turns
from sra_ros.core.six import Six
from sra_ros.support.jit import f32, inline

# With more, a cell would need to hold more candidates than its two.
_MOST_FOLDS = 32
# Puts the bulk of indoor measurements, whose low frequency is the strongest, mid-axis.
LOW_BALANCE = 0.6

Four = tuple[float, float, float, float]


class Fold(NamedTuple):
    """Constants of the transform. A phase with one step is not folded."""

    wavelength: float
    low_ratio: float
    mid_ratio: float
    low_steps: float
    mid_steps: float
    low_wraps_per_step: float
    mid_wraps_per_step: float


def fold_count(frequencies_hz: Sequence[float]) -> int:
    """How many choices of Δ can share a cell: 15 for a Kinect v2, and 1 where folding fails."""
    wraps = wraps_until_repeat(frequencies_hz, tolerance=2e-4)
    return wraps if wraps <= _MOST_FOLDS else 1


def make_fold(channels_hz: tuple[float, float, float], folds: int) -> Fold:
    low, mid, pivot = channels_hz
    low_cycles, mid_cycles = round(folds * low / pivot), round(folds * mid / pivot)
    mid_steps = math.gcd(low_cycles, folds)
    low_steps = folds // mid_steps
    constants = (
        wavelength(pivot),
        low / pivot,
        mid / pivot,
        low_steps,
        mid_steps,
        pow(low_cycles // mid_steps, -1, low_steps),
        pow(mid_cycles, -1, mid_steps),
    )
    return Fold(*map(f32, constants))


def _fold_phase(phase: float, steps: float, wraps_per_step: float) -> tuple[float, float]:
    """What is left of a phase, −1 to 1 across one step, and the wraps that removed the rest."""
    step = floor(phase * steps + 0.5)
    wraps = step * wraps_per_step
    wraps -= steps * floor((wraps + 0.5) * (1 / steps))
    return 2 * (phase * steps - step), wraps


def _contrast(a: float, b: float) -> float:
    return (a - b) / (a + b + 1e-30)


def polar(real: float, imaginary: float) -> tuple[float, float]:
    """Amplitude, and phase in turns."""
    return root(real * real + imaginary * imaginary), turns(real, imaginary)


def canonical(v: Six, fold: Fold) -> tuple[float, Four]:
    """Δ in metres and four coordinates in −1 to 1. Each frequency of `v` is in `polar` form."""
    wraps = v[5] - floor(v[5])
    low_phase = v[1] - fold.low_ratio * wraps
    low_phase, more = _fold_phase(low_phase, fold.low_steps, fold.low_wraps_per_step)
    wraps += more
    mid_phase = v[3] - fold.mid_ratio * wraps
    mid_phase, more = _fold_phase(mid_phase, fold.mid_steps, fold.mid_wraps_per_step)
    wraps += more * fold.low_steps

    low, mid, pivot = v[0], v[2], v[4]
    low_share = _contrast(low, LOW_BALANCE * (mid + pivot))
    return wraps * fold.wavelength, (low_share, _contrast(mid, pivot), mid_phase, low_phase)


@inline
def representative(at: Four, fold: Fold) -> Six:
    """The measurement of norm 1 that has these coordinates and Δ = 0."""
    low = LOW_BALANCE * (1 + at[0]) / (1 - at[0] + 1e-9)
    mid, pivot = (1 + at[1]) / 2, (1 - at[1]) / 2
    scale = 1 / math.sqrt(low * low + mid * mid + pivot * pivot)
    mid_phase, low_phase = math.pi * at[2] / fold.mid_steps, math.pi * at[3] / fold.low_steps
    return (
        scale * low * math.cos(low_phase),
        scale * low * math.sin(low_phase),
        scale * mid * math.cos(mid_phase),
        scale * mid * math.sin(mid_phase),
        scale * pivot,
        0.0,
    )
