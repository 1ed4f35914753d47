"""The frame reduced to square tiles: the mean, the saturated share and the noise of each."""

from typing import NamedTuple

import numpy as np

from sra_ros.core.block import scratch
from sra_ros.core.six import Rates, Six, dot, energy, plus, times_conjugate
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, lean, part
from sra_ros.support.scalar import f32, greatest, u64

Planes = tuple[Floats, Floats, Floats]
"""Low, mid and pivot as the frame holds them: each (height, 2 × width), with re and im in turn."""

HUGE = 1e12
"""Times the noise. No camera gives more, and squares of more would overflow."""
_TILES_ACROSS, _FEWEST_TILES, _SMALLEST_TILE = 48, 8, 4
PAIRS = 2
"""Of neighbouring rows, that are read in each tile."""
_CAMERA_FLAWS = 0.01**2  # neighbours may differ by this share of their energy, without noise
_NOISE_MARGIN = 1.15  # the estimate scatters, and should rarely pass its floor by chance
_MEAN, _SATURATED, _QUIET = slice(0, 6), 6, 7

# The mean of 1 / (1 + χ²σ² / 4) with 4 degrees of freedom, for each variance σ².
_VARIANCES = np.geomspace(1, 1e5, 48)
_HALF_CHI = np.arange(0.005, 15, 0.01)
_QUIETNESS = (
    0.01 * _HALF_CHI * np.exp(-_HALF_CHI) / (1 + np.outer(_VARIANCES, _HALF_CHI) / 2)
).sum(1)


class Tiles(NamedTuple):
    """Arrays end in (rows, columns). Light is in units of noise_sigma."""

    size: int
    mean: Floats
    """Six planes, to which saturated and missing samples add nothing."""
    saturated: Floats
    variance: Floats
    """Of one pixel's noise, and at least 1."""


def tile_size(height: int, width: int) -> int:
    """0 for an image that is too small to show anything as a whole."""
    size = max(int((height * width) ** 0.5 / _TILES_ACROSS) // 4 * 4, _SMALLEST_TILE)
    return size if min(height, width) >= _FEWEST_TILES * size else 0


def reduce_frame(planes: Planes, size: int, scale: float, rates: Rates) -> Tiles:
    """`scale` takes the frame to units of noise_sigma. Pixels past the last whole tile are left."""
    height, floats = planes[0].shape
    out = np.zeros((_QUIET + 1, height // size, floats // 2 // size), np.float32)
    _reduce(planes, size, f32(scale), rates, scratch(2, floats), out)
    quiet = with_rim(out[_QUIET])
    quiet = quiet[:-2] + quiet[1:-1] + quiet[2:]
    quiet = (quiet[:, :-2] + quiet[:, 1:-1] + quiet[:, 2:]) / 9
    variance = np.maximum(np.interp(-quiet, -_QUIETNESS, _VARIANCES) / _NOISE_MARGIN, 1)
    return Tiles(size, out[_MEAN], out[_SATURATED], variance.astype(np.float32))


def with_rim(plane: Floats) -> Floats:
    """Its outer tiles repeated, in a fraction of the time of `np.pad`."""
    plane = np.concatenate((plane[:1], plane, plane[-1:]))
    return np.concatenate((plane[:, :1], plane, plane[:, -1:]), 1)


@inline
def _quietness(a: Six, b: Six, rates: Rates) -> float:
    """Between 0 and 1, so that a depth edge cannot pass for noise.

    Neighbours may differ in brightness and in distance. The four numbers that remain are noise.
    """
    total, gap = plus(a, b, f32(1)), plus(b, a, f32(-1))
    turned, power = times_conjugate(gap, total), times_conjugate(total, total)
    brighter, farther = dot(gap, total), rates[0] * turned[1] + rates[1] * turned[3]
    farther += rates[2] * turned[5]
    lever = rates[0] * rates[0] * power[0] + rates[1] * rates[1] * power[2]
    lever += rates[2] * rates[2] * power[4]
    rest = energy(gap) - brighter * (brighter / energy(total)) - farther * (farther / lever)
    rest = greatest(rest - f32(_CAMERA_FLAWS / 4) * energy(total), f32(0))  # 0 for a bad sample
    return f32(8) / (f32(8) + rest)


@inline
def read_pixel(low: Floats, mid: Floats, pivot: Floats, at: int, by: float) -> Six:
    return (
        by * low[at],
        by * low[at + 1],
        by * mid[at],
        by * mid[at + 1],
        by * pivot[at],
        by * pivot[at + 1],
    )


@inline
def _upper_row(top: int, size: int, pair: int) -> int:
    return top + (2 * pair + 1) * size // (2 * PAIRS) - 1


@lean
def _reduce(
    planes: Planes, size: int, scale: float, rates: Rates, work: Floats, out: Floats
) -> None:
    _, rows, columns = out.shape
    sums, clipped, share = work[0], work[1], f32(1 / (2 * PAIRS * size))
    for row in range(rows):
        for k in range(3):
            for x in range(len(sums)):
                sums[x] = clipped[x] = 0
            for n in range(PAIRS):
                y = _upper_row(row * size, size, n)
                upper, lower = planes[k][y], planes[k][y + 1]
                for x in range(len(sums)):
                    a, b = scale * upper[x], scale * lower[x]
                    sums[x] += (a if abs(a) <= f32(HUGE) else f32(0)) + (
                        b if abs(b) <= f32(HUGE) else f32(0)
                    )
                    clipped[x] += (f32(1) if abs(a) > f32(HUGE) else f32(0)) + (
                        f32(1) if abs(b) > f32(HUGE) else f32(0)
                    )
            for column in range(columns):
                re = im = count = f32(0)
                for x in range(u64(2 * column * size), u64(2 * (column + 1) * size), u64(2)):
                    re, im, count = re + sums[x], im + sums[x + u64(1)], count + clipped[x]
                out[2 * k, row, column], out[2 * k + 1, row, column] = share * re, share * im
                out[_SATURATED, row, column] += share * count * f32(1 / 3)
        _add_quietness(planes, row * size, size, scale, rates, sums, out[_QUIET, row])


@part
def _add_quietness(
    planes: Planes, top: int, size: int, scale: float, rates: Rates, work: Floats, out: Floats
) -> None:
    for n in range(PAIRS):
        y = _upper_row(top, size, n)
        low, mid, pivot = planes[0][y], planes[1][y], planes[2][y]
        low2, mid2, pivot2 = planes[0][y + 1], planes[1][y + 1], planes[2][y + 1]
        for x in range(len(low) // 2):
            above, below = (
                read_pixel(low, mid, pivot, 2 * x, scale),
                read_pixel(low2, mid2, pivot2, 2 * x, scale),
            )
            work[x] = _quietness(above, below, rates)
        for column in range(len(out)):
            total = f32(0)
            for x in range(u64(column * size), u64((column + 1) * size)):
                total += work[x]
            out[column] += total / f32(PAIRS * size)
