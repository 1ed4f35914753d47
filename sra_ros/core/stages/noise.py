"""Noise and damaged rows, as the frame itself shows them.

Neighbouring pixels may differ in brightness and in distance. What else they differ in is noise.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from sra_ros.core import six
from sra_ros.core.brightness import CAMERA_FLAWS, HUGE
from sra_ros.core.images import Blur, blur, blurred, floats, gaussian, interleaved, median, spread
from sra_ros.core.lanes.flow import Tally, across, each
from sra_ros.core.lanes.maths import exponential, greatest, least, logarithm, no, root, where
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import prefetch, several
from sra_ros.core.model import chi_squared, dot, energy, wavenumbers
from sra_ros.core.stages.common import Setup, Step
from sra_ros.support.arrays import Array, Complexes, Floats, Mask

PAIRS = 16
"""Pairs of neighbouring pixels that are compared in each row."""
BAND, STEADYING = 16, 0.8
"""Rows that share a noise level, and the deviation of a blur that steadies those levels."""
ALIKE, UNLIKE = 0.85, 0.6
"""Correlations of neighbouring pixels. Light at 3.4 σ reaches the first. Noise averages zero."""
UNDECIDED, MOSTLY_ALIKE = 0.7, 0.8
"""A row's correlation if none of its pairs is lit, and the least if a few sound ones are."""
LIT_BY_CHANCE = 0.25
"""Share of a row's pairs that are added as undecided, since noise makes a few seem lit."""


class Noise(NamedTuple):
    """A pixel's variance is `factor × (dark + shot × amplitude)`."""

    dark: float
    shot: float
    dim: float
    """The typical amplitude of the image's darker half."""
    factor: Floats
    """(bands, columns of nodes). Sun raises it, and averaging lowers it."""
    band: int
    """Rows of the image in each band. The last one takes the rest."""

    def worst_deviation(self) -> float:
        """On dim surfaces, what the noisiest tenth of the image reaches."""
        factors = np.sort(self.factor[:: max(BAND // self.band, 1), ::BAND], None)
        return math.sqrt((self.dark + self.shot * self.dim) * factors[len(factors) * 9 // 10])


def estimate_noise(
    setup: Setup, v: Complexes, averaged: Floats | float, is_surveyed: bool
) -> tuple[Noise, Mask]:
    """With the damaged rows. The settings' noise is the least, and all if not `is_surveyed`."""
    _, height, width = v.shape
    if is_surveyed:
        columns = spread(width, min(PAIRS, width // 4))
        pairs, alike = compare_neighbours(setup, v, columns)
        pairs[0] *= averaged.take(columns, 1) if isinstance(averaged, np.ndarray) else averaged
        noise, damaged = fit_noise(setup, pairs), find_damage(alike)
    else:
        noise = Noise(*_stated(setup), 0.0, np.ones((1, 1), np.float32), height)
        damaged = np.zeros(height, bool)
    at_nodes = spread(noise.factor.shape[1], (width + 1) // 2)
    factor, band = noise.factor.take(at_nodes, axis=1), noise.band
    if isinstance(averaged, np.ndarray):
        factor, band = lower_noise(setup, factor, band, averaged), 2
    elif averaged != 1:
        factor /= averaged
    return noise._replace(factor=factor, band=band), damaged


def _stated(setup: Setup) -> tuple[float, float]:
    variance = six.energy(setup.settings.sigmas) / len(setup.hz)
    return variance * setup.to_counts**2, setup.settings.shot_noise * setup.to_counts


def find_damage(alike: Floats) -> Mask:
    """Rows that lack one frequency. Multipath can cancel one too, but not from row to row."""
    damaged = alike < UNLIKE
    if damaged.any():
        beside = np.concatenate([[1], alike, [1]])
        for start, stop in np.flatnonzero(np.diff(beside < UNLIKE)).reshape(-1, 2):
            is_abrupt = max(beside[start], beside[stop + 1]) > MOSTLY_ALIKE
            damaged[start:stop] = is_abrupt and alike[start:stop].mean() < UNLIKE / 2
    return damaged


@Step
def compare_neighbours(setup: Setup, v: Complexes, columns: Array) -> tuple[Floats, Floats]:
    """Each pair's variance and amplitude, as (2, rows, columns); and how alike each row's are.

    How alike they are is judged at the worst frequency, where the others clearly hold light.
    """
    a, b = (v[..., columns - n] * np.float32(setup.to_counts) for n in (1, 0))
    gap, total, omega = b - a, a + b, wavenumbers(setup.hz)[:, None, None]
    rest = energy(gap) - CAMERA_FLAWS**2 / 4 * energy(total)
    for change in (total, 1j * omega * total):
        rest -= dot(gap, change) ** 2 / energy(change)
    light = np.sqrt(energy(total) / len(v)) / 2
    alike = np.nan_to_num(2 * (a * b.conj()).real / (abs(a) ** 2 + abs(b) ** 2)) * (a != b)
    is_lit = (alike.sum(0) - alike.min(0) > ALIKE * (len(v) - 1)) & (light < HUGE)
    prior = len(columns) * LIT_BY_CHANCE
    worst = ((alike * is_lit).sum(2).min(0) + prior * UNDECIDED) / (is_lit.sum(1) + prior)
    pairs = np.where(light < HUGE, (np.fmax(rest / 2, 0), light), 0)
    return pairs.astype("f4", "C"), worst.astype("f4")


@compare_neighbours.fast_form
def _(setup: Setup, v: Complexes, columns: Array) -> tuple[Floats, Floats]:
    pairs, alike = floats(2, v.shape[1], len(columns)), floats(v.shape[1])
    _compare_neighbours(interleaved(v), setup.to_counts, setup.rates, columns, pairs, alike)
    return pairs, alike


@vector_kernel
def _compare_neighbours(
    frame: Floats, scale: float, rates: six.Rates, columns: Array, out: Floats, rows: Floats
) -> None:
    m = len(rates)
    for y in each(frame.shape[1]):
        lit, sums = Tally(), [Tally() for _ in rates]
        for n in each(columns.size):
            for k in range(m):
                prefetch(frame[k, y + 2], 2 * columns[n])
        for n in across(columns.size):
            both = [several(frame[k, y], 2 * columns[n] - 2, 4) for k in range(m)]
            a, b = (tuple(scale * x for four in both for x in four[at : at + 2]) for at in (0, 2))
            gap, total = six.plus(b, a, -1), six.plus(a, b)
            light = root(six.energy(total) * (1 / m)) / 2
            facts = greatest(_noise_in(gap, total, rates) / 2, 0.0), light
            out[:2, y, n] = where(light < HUGE, facts, (0.0, 0.0))
            alike = [*map(_correlation, six.powers(gap), six.powers(total))]
            is_lit = (sum(alike) - reduce(least, alike) > ALIKE * (m - 1)) & (light < HUGE)
            lit.add(is_lit)
            for tally, correlation in zip(sums, alike, strict=True):
                tally.add(where(is_lit, correlation, 0.0))
        worst, prior = reduce(least, (tally.value for tally in sums)), columns.size * LIT_BY_CHANCE
        rows[y] = (worst + prior * UNDECIDED) / (lit.value + prior)


def _noise_in(gap: six.Six, total: six.Six, rates: six.Rates) -> float:
    brighter, farther = six.dot(gap, total), six.dot(rates, six.times_conjugate(gap, total)[1::2])
    light, lever = six.energy(total), six.dot([rate * rate for rate in rates], six.powers(total))
    explained = brighter * (brighter / light) + farther * (farther / lever)
    return six.energy(gap) - explained - CAMERA_FLAWS**2 / 4 * light


def _correlation(gap: float, total: float) -> float:
    """Of two numbers, from the energies of their difference and their sum."""
    correlation = (total - gap) / (total + gap)
    return where((gap > 0) & (correlation == correlation), correlation, 0.0)


@Step
def fit_noise(setup: Setup, pairs: Floats) -> Noise:
    """A line through the darker and the brighter half, and each place's factor on it."""
    bands, stated = pairs[:, : pairs.shape[1] // BAND * BAND], _stated(setup)
    variance, light = places = np.median(bands.reshape(2, -1, BAND, pairs.shape[2]), 2)
    variance /= chi_squared(2 * len(setup.hz) - 2)
    is_dim = light <= np.median(light)
    halves = is_dim, ~is_dim | (light == light.max())
    (low, dim), (high, bright) = (np.median(places[:, half], 1).tolist() for half in halves)
    dark, shot = _line(low, dim, high, bright, stated)
    factor = np.maximum(variance / (dark + shot * light), stated[0] / dark)
    factor = np.exp(blurred(np.log(factor)[None], STEADYING, STEADYING)[0])
    return Noise(dark, shot, dim, factor, BAND)


def _line(
    low: float, dim: float, high: float, bright: float, stated: tuple[float, float]
) -> tuple[float, float]:
    """The variance in the dark and its slope, if it is `low` at `dim` and `high` at `bright`."""
    shot = greatest(least((high - low) / (bright - dim + 1e-6), high / (bright + 1e-6)), stated[1])
    return greatest(low - shot * dim, stated[0]), shot


@fit_noise.fast_form
def _(setup: Setup, pairs: Floats) -> Noise:
    shape = pairs.shape[1] // BAND, pairs.shape[2]
    blurs, factor = tuple(gaussian(size, STEADYING) for size in shape), floats(*shape)
    line = _fit_noise(pairs, setup.rates, _stated(setup), blurs, floats(4, *shape), factor)
    return Noise(*line, factor, BAND)


@vector_kernel
def _fit_noise(
    pairs: Floats,
    rates: six.Rates,
    stated: tuple[float, float],
    blurs: tuple[Blur, ...],
    work: Floats,
    factor: Floats,
) -> tuple[float, float, float]:
    """`work` is four images like `factor`."""
    _band_medians(pairs, work)
    variance, light, half, out = (image.ravel() for image in (work[0], work[1], work[2], factor))
    middle, brightest, medians = median(light), Tally(greatest), local(2, 2)
    for i in across(light.size):
        variance[i] *= 1 / chi_squared(2 * len(rates) - 2)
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
    dark, shot = _line(low, dim, high, bright, stated)
    for i in across(light.size):
        half[i] = logarithm(greatest(variance[i] / (dark + shot * light[i]), stated[0] / dark))
    blur(work[2], blurs[0], blurs[1], work[3], factor)
    for i in across(light.size):
        out[i] = exponential(out[i])
    return dark, shot, dim


def _band_medians(pairs: Floats, out: Floats) -> None:
    for k in each(2):
        for band in each(out.shape[1]):
            for x in across(out.shape[2]):
                row = [pairs[k, band * BAND + n, x] for n in range(BAND)]
                for turn in range(len(row)):  # an odd-even transposition sort
                    for n in range(turn % 2, len(row) - 1, 2):
                        row[n : n + 2] = least(*row[n : n + 2]), greatest(*row[n : n + 2])
                out[k, band, x] = (row[len(row) // 2] + row[(len(row) - 1) // 2]) / 2


@Step
def lower_noise(setup: Setup, factor: Floats, band: int, averaged: Floats) -> Floats:
    """Each node's factor, by the fewest measurements that a pixel of its square is the mean of."""
    for axis, length in enumerate(averaged.shape):
        averaged = np.minimum.reduceat(averaged, np.arange(0, length, 2), axis)
    return factor.take(2 * np.arange(len(averaged)) // band, 0, mode="clip") / averaged


@lower_noise.fast_form
def _(setup: Setup, factor: Floats, band: int, averaged: Floats) -> Floats:
    out = floats((len(averaged) + 1) // 2, factor.shape[1])
    _lower_noise(factor, band, averaged, out)
    return out


@vector_kernel
def _lower_noise(factor: Floats, band: int, averaged: Floats, out: Floats) -> None:
    height, width = averaged.shape
    for y in each(out.shape[0]):
        own = factor[least(2 * y // band, factor.shape[0] - 1)]
        rows = averaged[2 * y], averaged[least(2 * y + 1, height - 1)]
        for x in across(width // 2):
            out[y, x] = own[x] / reduce(least, (n for row in rows for n in several(row, 2 * x, 2)))
        for x in each(width // 2, out.shape[1]):
            out[y, x] = own[x] / least(rows[0][2 * x], rows[1][2 * x])
