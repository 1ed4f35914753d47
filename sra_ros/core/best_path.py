"""The one sharp return that explains each pixel best: the paper's Opt-Single.

Once a measurement is moved to the middle of the search, its correlations at equal distances on
either side are the sum and the difference of the same two terms. That halves the work.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.core.frequencies import wavelength
from sra_ros.core.model import specular
from sra_ros.core.six import Rates, dot, sharp_return, times_conjugate
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Variable, across_padded, each
from sra_ros.support.lanes.maths import SIGN_BIT, bits_of, clamp, from_bits, greatest, where
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.value import PAIRED

_AT_ONCE = 4  # steps in each round of the loop


class Search(NamedTuple):
    rates: Rates
    middle: float
    step: float
    waves: Floats
    """For each step, the cosine and sine at each frequency, half a step from the middle and on."""


@lru_cache(maxsize=16)
def make_search(frequencies_hz: tuple[float, ...], reach: float, steps_per_turn: int) -> Search:
    """From distance zero to `reach`."""
    turns = reach / 2 / wavelength(max(frequencies_hz))
    count = _AT_ONCE * math.ceil(turns * steps_per_turn / _AT_ONCE)
    step = reach / 2 / count
    waves = specular(frequencies_hz, step * (np.arange(count) + 0.5)).T.astype(np.complex64, "C")
    rates = tuple(1 / wavelength(frequency) for frequency in frequencies_hz)
    return Search(rates, reach / 2, step, waves.view(np.float32))


def find_best_path(block: Floats, count: int, search: Search, out: Floats) -> None:
    """`block` has rows for re, im of each frequency. It and `out` are local arrays."""
    rates, middle, step, waves = search
    parts = 2 * len(rates)
    moved, centre = local(parts, out.shape[0]), sharp_return(middle, rates)
    waves = waves.reshape(waves.shape[0], parts)
    for i in across_padded(count, lanes=PAIRED):
        moved[:, i] = v = times_conjugate(block[:parts, i], centre)
        best, steps, at = Variable(-math.inf), Variable(0.5), Variable(0.0)
        for first in each(0, waves.shape[0], _AT_ONCE):
            for wave in (tuple(waves[first + n]) for n in range(_AT_ONCE)):
                here = dot(v[::2], wave[::2]) + abs(dot(v[1::2], wave[1::2]))
                at.value = where(here > best.value, steps.value, at.value)
                best.value = greatest(here, best.value)
                steps.value += 1
        out[i] = step * at.value
    for is_first in (True, False):  # Newton's method
        for i in across_padded(count, lanes=PAIRED):
            v, gap = moved[:, i], out[i]
            wave = sharp_return(gap, rates)
            if is_first:
                side = bits_of(dot(v[1::2], wave[1::2])) & SIGN_BIT
                gap = _signed(gap, side)
                wave = tuple(_signed(x, side) if n % 2 else x for n, x in enumerate(wave))
            rest = times_conjugate(v, wave)
            slope, bend = dot(rates, rest[1::2]), dot(tuple(r * r for r in rates), rest[::2])
            gap += clamp(slope / greatest(2 * math.pi * bend, 1e-20), -step, step)
            out[i] = gap if is_first else middle + gap


def _signed(x: float, sign_bit: int) -> float:
    return from_bits(bits_of(x) ^ sign_bit)
