"""Noise, damaged rows and motion. A frame is float32 (frequencies, height, 2 × width)."""

import math
from functools import reduce

from sra_ros.core import constants as c
from sra_ros.core.images import Blur, chi_squared_median
from sra_ros.core.kernels.common import blur, median
from sra_ros.core.lanes.flow import Tally, Variable, across, across_padded, each
from sra_ros.core.lanes.maths import (
    clamp,
    exponential,
    floor,
    greatest,
    least,
    logarithm,
    no,
    root,
    where,
    whole,
)
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import prefetch, several
from sra_ros.core.six import Rates, Six, dot, energy, plus, powers, scaled, times_conjugate
from sra_ros.support.arrays import Array, Floats

_ROWS_AHEAD = 2
_SIDE, _SHIFTS = c.PATCH + 2 * c.MOST_SHIFT, 2 * c.MOST_SHIFT + 1


@vector_kernel
def compare_neighbours(
    frame: Floats, scale: float, rates: Rates, columns: Array, out: Floats, rows: Floats
) -> None:
    """`out` gets the variances and the amplitudes, and `rows` how alike each one's pairs are."""
    m = len(rates)
    for y in each(frame.shape[1]):
        lit, sums = Tally(), [Tally() for _ in rates]
        for n in each(columns.size):
            for k in range(m):
                prefetch(frame[k, y + _ROWS_AHEAD], 2 * columns[n])
        for n in across(columns.size):
            both = [scaled(several(frame[k, y], 2 * columns[n] - 2, 4), scale) for k in range(m)]
            a, b = (tuple(x for four in both for x in four[at : at + 2]) for at in (0, 2))
            gap, total = plus(b, a, -1), plus(a, b)
            light = root(energy(total) * (1 / m)) / 2
            facts = greatest(_noise_in(gap, total, rates) / 2, 0.0), light
            out[:2, y, n] = where(light < c.HUGE, facts, (0.0, 0.0))
            alike = [_correlation(*two) for two in zip(powers(gap), powers(total), strict=True)]
            is_lit = (sum(alike) - reduce(least, alike) > c.ALIKE * (m - 1)) & (light < c.HUGE)
            lit.add(is_lit)
            for tally, correlation in zip(sums, alike, strict=True):
                tally.add(where(is_lit, correlation, 0.0))
        worst, prior = reduce(least, (tally.value for tally in sums)), columns.size / 4
        rows[y] = (worst + prior * c.UNDECIDED) / (lit.value + prior)


@vector_kernel
def fit_noise(
    pairs: Floats,
    rates: Rates,
    stated: tuple[float, float],
    blurs: tuple[Blur, Blur],
    work: Floats,
    factor: Floats,
) -> tuple[float, float, float]:
    """`work` is four images like `factor`."""
    _band_medians(pairs, work)
    variance, light, half, out = (image.ravel() for image in (work[0], work[1], work[2], factor))
    middle, brightest, medians = median(light), Tally(greatest), local(2, 2)
    for i in across(light.size):
        variance[i] *= 1 / chi_squared_median(2 * len(rates) - 2)
        brightest.add(light[i])
    top = brightest.value
    for is_bright in each(2):
        for fact in each(2):
            for i in across(light.size):
                is_dim = light[i] <= middle
                is_in = where(is_bright == 1, no(is_dim) | (light[i] == top), is_dim)
                half[i] = where(is_in, work[fact].ravel()[i], math.nan)
            medians[is_bright, fact] = median(half)
    (low, dim), (high, bright) = medians
    shot = greatest(least((high - low) / (bright - dim + 1e-6), high / (bright + 1e-6)), stated[1])
    dark = greatest(low - shot * dim, stated[0])
    for i in across(light.size):
        half[i] = logarithm(greatest(variance[i] / (dark + shot * light[i]), stated[0] / dark))
    blur(work[2], *blurs, work[3], factor)
    for i in across(light.size):
        out[i] = exponential(out[i])
    return dark, shot, dim


def _band_medians(pairs: Floats, out: Floats) -> None:
    for k in each(2):
        for band in each(out.shape[1]):
            for x in across(out.shape[2]):
                row = [pairs[k, band * c.NOISE_ROWS + n, x] for n in range(c.NOISE_ROWS)]
                for turn in range(len(row)):  # an odd-even transposition sort
                    for n in range(turn % 2, len(row) - 1, 2):
                        row[n : n + 2] = least(*row[n : n + 2]), greatest(*row[n : n + 2])
                out[k, band, x] = (row[len(row) // 2] + row[(len(row) - 1) // 2]) / 2


@vector_kernel
def lower_noise(factor: Floats, band: int, averaged: Floats, out: Floats) -> None:
    height, width = averaged.shape
    for y in each(out.shape[0]):
        own = factor[least(2 * y // band, factor.shape[0] - 1)]
        rows = averaged[2 * y], averaged[least(2 * y + 1, height - 1)]
        for x in across(width // 2):
            out[y, x] = own[x] / reduce(least, (n for row in rows for n in several(row, 2 * x, 2)))
        for x in each(width // 2, out.shape[1]):
            out[y, x] = own[x] / least(rows[0][2 * x], rows[1][2 * x])


def _noise_in(gap: Six, total: Six, rates: Rates) -> float:
    brighter, farther = dot(gap, total), dot(rates, times_conjugate(gap, total)[1::2])
    light, lever = energy(total), dot(tuple(rate * rate for rate in rates), powers(total))
    explained = brighter * (brighter / light) + farther * (farther / lever)
    return energy(gap) - explained - c.CAMERA_FLAWS**2 / 4 * light


def _correlation(gap: float, total: float) -> float:
    """Of two numbers, from the energies of their difference and their sum."""
    correlation = (total - gap) / (total + gap)
    return where((gap > 0) & (correlation == correlation), correlation, 0.0)


@vector_kernel
def mismatch(frame: Floats, scale: float, corners: Array, step: int, cost: Floats) -> None:
    """Eight patches lie side by side in each vector."""
    patches, sums = local(2, _SIDE, _SIDE, 8), local(_SHIFTS, _SHIFTS, 8)
    inner, size = range(c.MOST_SHIFT, c.MOST_SHIFT + c.PATCH), c.PATCH**2
    for first in each(0, corners.shape[1], 8):
        for n in across_padded(8):
            corner = corners[0, first + n] * frame.shape[2] + 2 * corners[1, first + n]
            for k in each(2):
                for y in each(_SIDE):
                    row = frame[k * (frame.shape[0] - 1), y * step]
                    for x in each(_SIDE):
                        power = energy(scaled(several(row[2 * x * step :], corner, 2), scale))
                        patches[k, y, x, n] = root(root(clamp(power, 0.0, c.SATURATION**2)))
            mean = sum(patches[0, y, x, n] for y in inner for x in inner) * (1 / size)
            spread = Variable(0.0)
            for y in each(inner.start, inner.stop):
                for x in inner:
                    patches[0, y, x, n] -= mean
                    spread.value += patches[0, y, x, n] ** 2 * (1 / size)
            for down in each(_SHIFTS):
                for sideways in each(_SHIFTS):
                    shared, own = _moments(patches, down, sideways, n, mean)
                    rest = 1 - greatest(shared, 0.0) ** 2 / ((spread.value + 0.01) * (own + 0.01))
                    sums[down, sideways, n] += rest / (0.5 + rest)
    for shift in each(_SHIFTS**2):
        cost.ravel()[shift] = sum(sums.reshape(_SHIFTS**2, 8)[shift])


def _moments(patches: Floats, down: int, sideways: int, n: int, mean: float) -> tuple[float, float]:
    """The shifted patch's covariance with the fixed one, and its variance."""
    sums = [Variable(0.0) for _ in range(3)]
    for y in each(c.PATCH):
        a = [patches[0, c.MOST_SHIFT + y, c.MOST_SHIFT + x, n] for x in range(c.PATCH)]
        b = [patches[1, down + y, sideways + x, n] - mean for x in range(c.PATCH)]
        for total, term in zip(sums, (dot(a, b), sum(b), energy(b)), strict=True):
            total.value += term
    shared, level, square = (total.value * (1 / c.PATCH**2) for total in sums)
    return shared, square - level * level


@vector_kernel
def shift_plane(plane: Floats, down: float, sideways: float, out: Floats) -> None:
    height, floats = plane.shape
    dy, dx = whole(floor(down)), whole(floor(sideways))
    s, t = clamp(down - dy, 1e-3, 0.999), clamp(sideways - dx, 1e-3, 0.999)
    weights = (1 - s) * (1 - t), (1 - s) * t, s * (1 - t), s * t
    first, stop = greatest(-2 * dx, 0), least(floats - 2 - 2 * dx, floats)
    for y in each(height):
        rows = [plane[clamp(y + dy + n, 0, height - 1)] for n in (0, 1)]
        for i in across(first, stop):
            out[y, i] = dot(weights, tuple(row[i + 2 * dx + n] for row in rows for n in (0, 2)))
        for i in each(first):
            out[y, i] = dot((1 - s, s), tuple(row[i % 2] for row in rows))
        for i in each(stop, floats):
            out[y, i] = dot((1 - s, s), tuple(row[floats - 2 + i % 2] for row in rows))
