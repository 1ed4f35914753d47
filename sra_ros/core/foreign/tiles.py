"""The frame reduced to square tiles: the mean, the saturated share and the noise of each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sra_ros.core.six import (
    Planes,
    Rates,
    Six,
    dot,
    energy,
    plus,
    powers,
    read_pixel,
    times_conjugate,
)
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Tally, Variable, across, each, when
from sra_ros.support.lanes.maths import clamp, greatest, least, no, polynomial, where
from sra_ros.support.lanes.ranks import ranked
from sra_ros.support.lanes.tracing import vector_kernel
from sra_ros.support.lanes.transfers import prefetch, put_several, several

HUGE = 1e12
"""Times the noise. No camera gives more, and squares of more would overflow."""
_TILES_ACROSS, _FEWEST_TILES, _SMALLEST_TILE = 48, 8, 4
MOST_TILES = (2 * _TILES_ACROSS) ** 2
"""Rounding down never halves a tile's side."""
PAIRS = 2
"""Of neighbouring rows, that are read in each tile."""
_CAMERA_FLAWS = 0.01**2  # neighbours may differ by this share of their energy, without noise
_NOISE_MARGIN = 1.15  # the estimate scatters, and should rarely pass its floor by chance
_SATURATED, _QUIET, _VARIANCE, _PLANES = range(6, 10)

# The mean of 1 / (1 + χ²σ² / 4) with 4 degrees of freedom, for each variance σ².
_VARIANCES = np.geomspace(1, 1e5, 48)
_HALF_CHI = np.arange(0.005, 15, 0.01)
_QUIETNESS = (
    0.01 * _HALF_CHI * np.exp(-_HALF_CHI) / (1 + np.outer(_VARIANCES, _HALF_CHI) / 2)
).sum(1)
_VARIANCE_TIMES_QUIETNESS = tuple(np.polyfit(_QUIETNESS, _VARIANCES * _QUIETNESS, 5))


class Tiles(NamedTuple):
    """Arrays end in (rows, columns). Light is in units of noise_sigma."""

    size: int
    mean: Floats
    """Six planes, to which saturated and missing samples add nothing."""
    planes: Planes
    """The same, laid out as a frame is."""
    saturated: Floats
    variance: Floats
    """Of one pixel's noise, and at least 1."""
    saturated_count: float
    most_variance: float
    high_variance: float
    """What the noisiest tenth of the tiles reach."""


def tile_size(height: int, width: int) -> int:
    """0 for an image that is too small to show anything as a whole."""
    size = max(int((height * width) ** 0.5 / _TILES_ACROSS) // 4 * 4, _SMALLEST_TILE)
    return size if min(height, width) >= _FEWEST_TILES * size else 0


def reduce_frame(planes: Planes, size: int, scale: float, rates: Rates) -> Tiles:
    """`scale` takes the frame to units of noise_sigma. Pixels past the last whole tile are left."""
    rows, columns = len(planes[0]) // size, planes[0].shape[1] // 2 // size
    out = np.empty((_PLANES, rows, columns), np.float32)
    pairs = np.empty((3, rows, 2 * columns), np.float32)
    _reduce(planes, size, scale, rates, np.empty((_QUIET + 1, columns * size), np.float32), out)
    summary = _summarise(out, pairs)
    pairs.flags.writeable = False
    small = pairs[0], pairs[1], pairs[2]
    return Tiles(size, out[:6], small, out[_SATURATED], out[_VARIANCE], *summary)


def around(plane: Floats, y: int, x: int) -> Iterator[float]:
    """Three by three tiles, of which the outer ones are repeated."""
    rows, columns = plane.shape
    for row in (greatest(y - 1, 0), y, least(y + 1, rows - 1)):
        yield from (plane[row, at] for at in (greatest(x - 1, 0), x, least(x + 1, columns - 1)))


@vector_kernel
def _reduce(
    planes: Planes, size: int, scale: float, rates: Rates, sums: Floats, out: Floats
) -> None:
    for row in each(out.shape[1]):
        for pair in each(PAIRS):
            y = row * size + (2 * pair + 1) * size // (2 * PAIRS) - 1
            later = y + size // PAIRS
            for x in across(sums.shape[1]):
                for plane in planes:
                    prefetch(plane[later], 2 * x)
                    prefetch(plane[later + 1], 2 * x)
                a, b = read_pixel(planes, y, x, scale), read_pixel(planes, y + 1, x, scale)
                for n, fact in enumerate((*_light_and_clipping(a, b), 2 * _quietness(a, b, rates))):
                    sums[n, x] = fact + where(pair > 0, sums[n, x], 0.0)
        for n in each(sums.shape[0]):
            for column in across(out.shape[2]):
                total = Variable(0.0)
                for x in each(0, size, 4):
                    total.value += sum(several(sums[n], column * size + x, 4))
                out[n, row, column] = total.value * (1 / (2 * PAIRS * size))


def _light_and_clipping(a: Six, b: Six) -> list[float]:
    """The sum of two pixels' usable samples, and how many of the pixels are saturated."""
    facts = [Variable(fact) for fact in (*plus(a, b), 0.0)]
    with when(no(sum(powers(plus(a, b))) + energy(plus(b, a, -1)) <= HUGE**2)):
        for fact, *parts in zip(facts, a, b, strict=False):
            fact.value = sum(where(abs(part) <= HUGE, part, 0.0) for part in parts)
        facts[-1].value = sum(where(abs(re) > HUGE, 1 / 3, 0.0) for re in (*a[::2], *b[::2]))
    return [fact.value for fact in facts]


def _quietness(a: Six, b: Six, rates: Rates) -> float:
    """Between 0 and 1, so that a depth edge cannot pass for noise.

    Neighbours may differ in brightness and in distance. The four numbers that remain are noise.
    """
    total, gap = plus(a, b), plus(b, a, -1)
    brighter, farther = dot(gap, total), dot(rates, times_conjugate(gap, total)[1::2])
    light, lever = sum(powers(total)), dot(tuple(rate * rate for rate in rates), powers(total))
    rest = energy(gap) - brighter * (brighter / light) - farther * (farther / lever)
    rest = greatest(rest - _CAMERA_FLAWS / 4 * light, 0.0)  # 0 for a bad sample
    return 8 / (8 + rest)


@vector_kernel
def _summarise(out: Floats, pairs: Floats) -> tuple[float, float, float]:
    """Fill the variance and `pairs`, and return the last three facts of `Tiles`."""
    saturated, most = Tally(), Tally(greatest)
    for y in each(out.shape[1]):
        for x in across(out.shape[2]):
            quiet = clamp(sum(around(out[_QUIET], y, x)) / 9, _QUIETNESS[-1], _QUIETNESS[0])
            variance = polynomial(_VARIANCE_TIMES_QUIETNESS, quiet) / (_NOISE_MARGIN * quiet)
            out[_VARIANCE, y, x] = variance = greatest(variance, 1.0)
            saturated.add(out[_SATURATED, y, x] > 0)
            most.add(variance)
            for k in range(3):
                put_several(pairs[k, y], 2 * x, out[2 * k : 2 * k + 2, y, x])
    variances = out[_VARIANCE].ravel()
    return saturated.value, most.value, ranked(variances, variances.size * 9 // 10)
