"""Means of the measurement, over squares of pixels and over frames, before it is corrected.

Light adds up, so a mean of measurements is a measurement with less noise. A mean of depths is not
a depth: across an edge it is a point in mid-air.
"""

import math
from functools import reduce
from itertools import product
from statistics import fmean
from typing import NamedTuple

import numpy as np

from sra_ros.core.images import quantile
from sra_ros.core.lanes.flow import Variable, across, each
from sra_ros.core.lanes.maths import clamp, greatest, least, root, where
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import fetch_ahead, prefetch, put_several, several
from sra_ros.core.model import chi_squared
from sra_ros.core.settings import Settings
from sra_ros.core.six import Six, amplitude, energy, plus, scaled
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.errors import InputError

# Noise alone passes for a change in one test of a thousand: this many deviations of a normal.
_CHANGE_SCORE = 3.1
# What a column keeps of the change in the rows above. So about seven pixels are tested together.
_POOLING = 0.75
_KINECT_SHOT_NOISE = 0.05  # in units of the dark noise's deviation
_MOST_UNDERSTATED = 16.0  # the most that a frame's variance may be above the stated one
_SAMPLES, _SCATTER = 200, 197  # pairs of pixels, and a prime that spreads them over the columns

_Mean = tuple[tuple[Floats, ...], Floats]
"""Each frequency's image, with re and im in turn; and the frames that each pixel holds."""


def binned(v: Complexes, size: int) -> tuple[Complexes, Floats]:
    """The mean of each whole square, and how many pixels had data for it.

    A saturated pixel saturates its square: the rest would show what lies behind the bright thing.
    """
    count, height, width = v.shape
    if min(height, width) < size:
        raise InputError(f"binning is {size}, but the frame is only {width} × {height}")
    mean = np.empty((count, height // size, width // size), np.complex64)
    pixels = np.empty(mean.shape[1:], np.float32)
    _bin(tuple(v.view(np.float32)), size, tuple(mean.view(np.float32)), pixels)
    return mean, pixels


class _Limits(NamedTuple):
    frames: float
    variance: float
    shot_noise: float
    change: float
    """Of the squared change, in variances."""


class FrameAverage:
    """Each pixel's running mean. It starts afresh when the pixel changes by more than noise."""

    def __init__(self, frames: int, settings: Settings, binning: int) -> None:
        noise, parts = fmean(settings.sigmas), 2 * len(settings.sigmas)
        shot_noise = settings.shot_noise or _KINECT_SHOT_NOISE * noise
        variances = noise**2 / binning**2, shot_noise / binning**2
        self._limits = _Limits(float(frames), *variances, chi_squared(parts, _CHANGE_SCORE))
        self._mean: Complexes | None = None
        self._frames: Floats = np.empty(0, np.float32)

    def restart(self) -> None:
        self._mean = None

    def add(self, v: Complexes) -> Floats:
        """Replace `v` by the mean, and return the number of frames that each pixel holds.

        Both are read again for the next frame, but never changed.
        """
        frames = np.empty(v.shape[1:], np.float32)
        if self._mean is None or self._mean.shape != v.shape:
            frames.fill(1)
        else:
            before = tuple(self._mean.view(np.float32)), self._frames
            pooled = np.zeros((2 * len(v), v.shape[2]), np.float32)
            _average(before, (tuple(v.view(np.float32)), frames), self._limits, pooled)
        self._mean, self._frames = v, frames
        return frames


@vector_kernel
def _bin(planes: tuple[Floats, ...], size: int, means: tuple[Floats, ...], pixels: Floats) -> None:
    for y in each(pixels.shape[0]):
        for x in across(pixels.shape[1]):
            sums = [Variable(0.0) for _ in range(2 * len(planes))]
            count, largest = Variable(0.0), Variable(0.0)
            for row in each(y * size, (y + 1) * size):
                for column in each(0, size, 2):
                    two = [several(plane[row], 2 * (x * size + column), 4) for plane in planes]
                    for plane, line in product(planes, (0, 16)):
                        prefetch(plane[row + size], 2 * x * size + 16 * column + line)
                    for start in (0, 2):
                        parts = [part for pair in two for part in pair[start : start + 2]]
                        has_data = abs(sum(parts)) < math.inf
                        largest.value = reduce(_larger, parts, largest.value)
                        count.value += where(has_data, 1.0, 0.0)
                        for total, part in zip(sums, parts, strict=True):
                            total.value += where(has_data, part, 0.0)
            pixels[y, x], share = greatest(count.value, 1.0), 1 / count.value
            for k, mean in enumerate(means):
                pair = share * sums[2 * k].value, share * sums[2 * k + 1].value
                put_several(mean[y], 2 * x, where(largest.value < math.inf, pair, (math.inf, 0.0)))


def _larger(most: float, part: float) -> float:
    return greatest(abs(part), most)


@vector_kernel
def _average(before: _Mean, now: _Mean, limits: _Limits, pooled: Floats) -> None:
    (means, counts), (planes, new_counts) = before, now
    most = limits.change * _excess_variance(before, planes, limits)
    fetch_ahead()
    for y in each(counts.shape[0]):
        for x in across(counts.shape[1]):
            old, new, count = _pixel(means, y, x), _pixel(planes, y, x), counts[y, x]
            change, limit = plus(new, old, -1), most * _variance_of_change(old, count, limits)
            # A dim thing changes each pixel by less than its noise, but many pixels alike.
            shared = plus(scaled(pooled[: len(old), x], _POOLING), change, 1 / root(limit))
            is_still = energy(change) < limit
            pooled[: len(old), x] = where(is_still, shared, (0.0,) * len(old))
            is_still &= energy(shared) < 1 / (1 - _POOLING**2)
            new_counts[y, x] = count = where(is_still, least(count + 1, limits.frames), 1.0)
            mean = where(is_still, plus(old, change, 1 / count), new)
            for k, plane in enumerate(planes):
                put_several(plane[y], 2 * x, mean[2 * k : 2 * k + 2])


def _excess_variance(before: _Mean, planes: tuple[Floats, ...], limits: _Limits) -> float:
    """Over the stated one. Neighbours change alike when the scene does, but not by noise."""
    (means, counts), scores = before, local(_SAMPLES)
    height, width = counts.shape
    for n in each(_SAMPLES):
        y, left = n * height // _SAMPLES, n * _SCATTER % greatest(width - 1, 1)
        changes, variance = [], 0.0
        for x in (left, least(left + 1, width - 1)):
            changes.append(plus(_pixel(planes, y, x), old := _pixel(means, y, x), -1))
            variance += _variance_of_change(old, counts[y, x], limits)
        score = energy(plus(changes[0], changes[1], -1)) / variance
        scores[n] = where(score < math.inf, score, math.nan)
    usual = chi_squared(2 * len(planes), -0.674)
    return clamp(quantile(scores, 0.25) / usual, 1.0, _MOST_UNDERSTATED)


def _pixel(planes: tuple[Floats, ...], y: int, x: int) -> tuple[float, ...]:
    return tuple(part for plane in planes for part in several(plane[y], 2 * x, 2))


def _variance_of_change(mean: Six, frames: float, limits: _Limits) -> float:
    return (limits.variance + limits.shot_noise * amplitude(mean)) * (1 + 1 / frames)
