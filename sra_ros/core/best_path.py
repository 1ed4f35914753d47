"""The one sharp return that explains each pixel best: the paper's Opt-Single.

Once a measurement is moved to the middle of the search, its correlations at equal distances on
either side are the sum and the difference of the same two terms. That halves the work.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from sra_ros.core.frequencies import unambiguous_range, wavelength
from sra_ros.core.images import interleaved
from sra_ros.core.lanes.flow import Variable, across, across_padded, each, pick
from sra_ros.core.lanes.maths import (
    SIGN_BIT,
    bits_of,
    clamp,
    from_bits,
    greatest,
    least,
    polynomial,
    where,
)
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import prefetch, several
from sra_ros.core.lanes.value import LANES, PAIRED
from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.core.six import Rates, Six, dot, energy, sharp_return, times_conjugate
from sra_ros.support.arrays import Complexes, Floats, aligned_floats
from sra_ros.support.threads import in_bands

_STEPS_PER_TURN = 6
_BLOCK = 256
_DARKEST = 0.11  # σ / ‖v‖. Noise alone rarely passes, even at twice the stated σ
_TAYLOR_TERMS = 5
_AT_ONCE = 4  # steps in each round of the loop


class Search(NamedTuple):
    rates: Rates
    middle: float
    step: float
    waves: Floats
    """For each step from the middle: the cosine and sine at each frequency, then its distance.

    Each number fills a vector, which spares the loop an instruction for each.
    """


@lru_cache(maxsize=16)
def make_search(frequencies_hz: tuple[float, ...], reach: float) -> Search:
    """From distance zero to `reach`."""
    turns = reach / 2 / wavelength(max(frequencies_hz))
    count = _AT_ONCE * math.ceil(turns * _STEPS_PER_TURN / _AT_ONCE)
    step = reach / 2 / count
    gaps = step * (np.arange(count) + 0.5)
    pairs = np.ascontiguousarray(specular(frequencies_hz, gaps).T).view(float)
    waves = aligned_floats(count, pairs.shape[1] + 1, LANES)
    waves[:] = np.c_[pairs, gaps][..., None]
    rates = tuple(1 / wavelength(frequency) for frequency in frequencies_hz)
    return Search(rates, reach / 2, step, waves)


def uncorrected_distance(v: Complexes, settings: Settings) -> Floats:
    """For (m, H, W). NaN where the pixel is dark, bad or out of range."""
    # Searching past max_range keeps a far wall from showing up as a near one.
    reach = min(2 * settings.max_range, unambiguous_range(settings.frequencies_hz))
    search = make_search(settings.frequencies_hz, reach)
    faintest = sum(sigma**2 for sigma in settings.sigmas) / len(v) / _DARKEST**2
    limits = faintest, float(settings.min_range), float(settings.max_range)
    out = np.empty(v.shape[1:], np.float32)
    pairs = interleaved(v.reshape(len(v), -1))
    in_bands(partial(_in_frame, pairs, search, limits, out.reshape(-1)), out.size, settings.threads)
    return out


@vector_kernel
def _in_frame(
    pairs: Floats, search: Search, limits: tuple[float, ...], out: Floats, start: int, stop: int
) -> None:
    (faintest, nearest, farthest), m = limits, len(search.rates)
    block, found = local(2 * m, _BLOCK), local(_BLOCK)
    for first in each(start, stop, _BLOCK):
        count = least(_BLOCK, stop - first)
        for i in across(count):
            block[:, i] = [part for k in range(m) for part in several(pairs[k], 2 * (first + i), 2)]
        find_best_path(block, count, search, found)
        for i in across(count):
            for k in range(m):
                prefetch(pairs[k], 2 * (first + _BLOCK + i))
            light, distance = energy(block[:, i]), found[i]
            usable = (light >= faintest) & (light < math.inf)
            usable &= (distance >= nearest) & (distance <= farthest)
            out[first + i] = where(usable, distance, math.nan)


def find_best_paths(light: Floats, search: Search, out: Floats) -> None:
    """For measurements as parts, (2m, count)."""
    parts = 2 * len(search.rates)
    block, found = local(parts, _BLOCK), local(_BLOCK)
    for first in each(0, out.size, _BLOCK):
        count = least(_BLOCK, out.size - first)
        for i in across(count):
            block[:, i] = light[:parts, first + i]
        find_best_path(block, count, search, found)
        for i in across(count):
            out[first + i] = found[i]


_best_paths = vector_kernel(find_best_paths)


def best_distance(light: Floats, search: Search) -> Floats:
    out = np.empty(light.shape[1], np.float32)
    _best_paths(np.ascontiguousarray(light, np.float32), search, out)
    return out


def find_best_path(block: Floats, count: int, search: Search, out: Floats) -> None:
    """`block` has rows for re, im of each frequency. It and `out` are local arrays."""
    rates, middle, step, waves = search
    parts = 2 * len(rates)
    moved, centre = local(parts, out.shape[0]), sharp_return(middle, rates)
    waves = waves.reshape(waves.shape[0], parts + 1, LANES)
    for i in across_padded(count):
        moved[:, i] = v = times_conjugate(block[:parts, i], centre)
        best, at = Variable(-math.inf), Variable(0.0)
        for first in each(0, waves.shape[0], _AT_ONCE):
            for *wave, gap in (waves[first + n, :, i - pick(i, 0)] for n in range(_AT_ONCE)):
                even = (x * cosine for x, cosine in zip(v[::2], wave[::2], strict=True))
                here = sum(even, abs(dot(v[1::2], wave[1::2])))
                at.value = where(here > best.value, gap, at.value)
                best.value = greatest(here, best.value)
        out[i] = at.value
    for i in across_padded(count, lanes=PAIRED):
        v, behind = moved[:, i], sharp_return(out[i], rates)
        side = bits_of(dot(v[1::2], behind[1::2])) & SIGN_BIT
        nearest = [_signed(x, side) if n % 2 else x for n, x in enumerate(behind)]
        moved[:, i] = times_conjugate(v, nearest)
        out[i] = middle + _signed(out[i], side)
    for i in across_padded(count, lanes=PAIRED):
        out[i] += _to_the_peak(moved[:, i], rates, step)


def _signed(x: float, sign_bit: int) -> float:
    return from_bits(bits_of(x) ^ sign_bit)


def _to_the_peak(rest: Six, rates: Rates, step: float) -> float:
    """Two steps of Newton's method, on the Taylor series of the correlation's slope."""
    terms = []
    for n in range(_TAYLOR_TERMS):
        factor = (-1) ** ((n + 1) // 2) * (2 * math.pi) ** n / math.factorial(n)
        terms.append(dot([factor * rate ** (n + 1) for rate in rates], rest[1 - n % 2 :: 2]))
    x = clamp(terms[0] / greatest(-terms[1], 1e-20), -step, step)
    bend = polynomial([-n * term for n, term in enumerate(terms) if n][::-1], x)
    return x + clamp(polynomial(terms[::-1], x) / greatest(bend, 1e-20), -step, step)
