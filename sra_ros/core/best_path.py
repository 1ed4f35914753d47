"""The one sharp return that explains each pixel of a block best: the paper's Opt-Single.

Once a measurement is moved to the middle of the search, its correlations at equal distances on
either side are the sum and the difference of the same two terms. That halves the work.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.core.block import BLOCK, PITCH
from sra_ros.core.frequencies import wavelength
from sra_ros.core.model import specular
from sra_ros.core.six import Rates
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, lean
from sra_ros.support.limits import MAX_FREQUENCIES
from sra_ros.support.scalar import clamp, f32, greatest, phasor

_AT_ONCE = 4  # steps for each reading of the pixels
_PARTS = 2 * MAX_FREQUENCIES
_BEST, _MOVED = BLOCK, 2 * BLOCK
SEARCH_SIZE = _MOVED + _PARTS * BLOCK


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
    waves = np.zeros((count, MAX_FREQUENCIES), np.complex64)
    waves[:, : len(frequencies_hz)] = specular(frequencies_hz, step * (np.arange(count) + 0.5)).T
    rates = tuple(f32(1 / wavelength(frequency)) for frequency in frequencies_hz)
    return Search(rates, f32(reach / 2), f32(step), waves.view(np.float32))


@inline
def _wave(waves: Floats, j: int) -> tuple[float, ...]:
    """As a tuple. While it is an array, the compiler must fear that the loop changes it."""
    w = waves[j]
    return w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8], w[9]


@inline
def _better(
    work: Floats,
    i: int,
    rates: Rates,
    wave: tuple[float, ...],
    gap: float,
    best: tuple[float, float],
) -> tuple[float, float]:
    """The place and correlation so far, or those at `gap` before or behind the middle."""
    even = odd = f32(0)
    for k in range(len(rates)):
        even += wave[2 * k] * work[_MOVED + 2 * k * BLOCK + i]
        odd += wave[2 * k + 1] * work[_MOVED + (2 * k + 1) * BLOCK + i]
    here = even + abs(odd)
    return math.copysign(gap, odd) if here > best[1] else best[0], greatest(here, best[1])


@lean
def find_best_path(block: Floats, count: int, search: Search, out: Floats) -> None:
    """`block` has re, im of each frequency. The distances are the start of `out`, SEARCH_SIZE."""
    rates, middle, step, waves = search
    count = min(count, BLOCK)
    for k in range(len(rates)):
        cos, sin = phasor(middle * rates[k])
        parts, moved = block[2 * k * PITCH :], out[_MOVED + 2 * k * BLOCK :]
        for i in range(count):
            re, im = parts[i], parts[PITCH + i]
            moved[i], moved[BLOCK + i] = re * cos + im * sin, im * cos - re * sin
    for i in range(count):
        out[i], out[_BEST + i] = 0, -np.inf
    for first in range(0, len(waves), _AT_ONCE):
        nearest = (f32(first) + f32(0.5)) * step
        a, b = _wave(waves, first), _wave(waves, first + 1)
        c, d = _wave(waves, first + 2), _wave(waves, first + 3)
        for i in range(count):
            best = _better(out, i, rates, a, nearest, (out[i], out[_BEST + i]))
            best = _better(out, i, rates, b, nearest + step, best)
            best = _better(out, i, rates, c, nearest + f32(2) * step, best)
            out[i], out[_BEST + i] = _better(out, i, rates, d, nearest + f32(3) * step, best)
    for _ in range(2):  # Newton's method
        for i in range(count):
            slope = bend = f32(0)
            for k in range(len(rates)):
                cos, sin = phasor(out[i] * rates[k])
                re, im = out[_MOVED + 2 * k * BLOCK + i], out[_MOVED + (2 * k + 1) * BLOCK + i]
                slope += rates[k] * (im * cos - re * sin)
                bend += rates[k] * rates[k] * (re * cos + im * sin)
            out[i] += clamp(slope / greatest(f32(2 * np.pi) * bend, f32(1e-20)), -step, step)
    for i in range(count):
        out[i] += middle
