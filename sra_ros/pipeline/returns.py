"""The light that comes after a pixel's first return.

Given the first distance, one later sharp return is fitted by least squares. The first distance is
a little off, so a small shift of it is fitted too.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.core.frequencies import resolved_range
from sra_ros.core.lanes.flow import Variable, across, each
from sra_ros.core.lanes.maths import clamp, greatest, phasor, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import several
from sra_ros.core.lanes.value import PAIRED
from sra_ros.core.model import diffuse, specular, wavenumbers
from sra_ros.core.settings import Settings
from sra_ros.core.six import dot
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.threads import in_bands

_GAPS = 0.25, 6.0  # metres after the first return, between which the later one is sought
# Of the highest frequency's phase. At two frequencies, distant gaps look nearly alike.
_STEPS_PER_TURN, _STEPS_PER_TURN_AT_TWO = 16, 100
_SEEN = 3.5  # deviations of the noise by which later light must stand out
_LEAST_GAP, _LEAST_SHARE = 0.5, 0.05  # of a second return. Less could be the camera's own errors
# Two frequencies fit any pixel, so they take phases that disagree by 28° for a return this strong.
_LEAST_SHARE_AT_TWO = 0.25
# A matte room sends later light from all around, as a tail. A second return must fit better.
_TAILS = 0.3, 0.6, 1.0, 1.5, 2.5, 4.0  # mean lengths, in metres
_MOST_MISFIT = 0.4  # of the best tail's
_SHIFT_COST = 0.3  # the share of the first return's shift that counts as misfit


class LaterLight(NamedTuple):
    """Both are NaN where the first distance is."""

    distance: Floats
    """Of a second sharp return, radial. NaN where there is none."""
    share: Floats
    """Of all light, 0 to 1, that is not the first return."""


class _Search(NamedTuple):
    rates: tuple[float, ...]
    """Each frequency's turns of phase in a metre."""
    shift: tuple[float, ...]
    """The unit vector along which the imaginary parts move with the first distance."""
    basis: tuple[tuple[float, ...], ...]
    """Of what neither the first return nor its shift explains."""
    shapes: Floats
    """(gaps, len(basis)): a later return at each gap in that basis, of length 1."""
    tails: Floats
    """The same for each tail."""
    step: float


def later_light(
    v: Complexes, first: Floats, settings: Settings, noise: tuple[float, float]
) -> LaterLight:
    """`v` is (m, height, width), and `noise` a `Correction`'s variance."""
    found = LaterLight(np.empty(first.shape, np.float32), np.empty(first.shape, np.float32))
    planes = tuple(v.reshape(len(v), -1).view(np.float32))
    images = planes, first.ravel(), found.distance.ravel(), found.share.ravel()
    search = _search(settings.frequencies_hz)
    in_bands(lambda *band: _fit(*images, search, noise, *band), first.size, settings.threads)
    return found


@lru_cache(maxsize=4)
def _search(frequencies_hz: tuple[float, ...]) -> _Search:
    count, rates = len(frequencies_hz), wavenumbers(frequencies_hz) / math.tau
    step = 1 / (rates.max() * (_STEPS_PER_TURN if count > 2 else _STEPS_PER_TURN_AT_TWO))
    farthest = min(_GAPS[1], resolved_range(frequencies_hz) - _GAPS[0])
    later = specular(frequencies_hz, _GAPS[0] + step * np.arange(max(3, farthest // step - 1)))
    # Two frequencies have no measurement to spare for the shift.
    shift = rates / np.linalg.norm(rates) * (count > 2)
    known = np.array([np.r_[np.ones(count), np.zeros(count)], np.r_[np.zeros(count), shift]])
    basis = np.linalg.svd(known)[2][1 + (count > 2) :]

    def in_basis(v: Complexes) -> Floats:
        shapes = np.vstack([v.real, v.imag]).T @ basis.T
        return np.asarray(shapes / np.linalg.norm(shapes, axis=1, keepdims=True), np.float32)

    shapes = in_basis(later), in_basis(diffuse(frequencies_hz, 0.0, _TAILS, 2.0))
    rows = tuple(tuple(row) for row in basis.tolist())
    return _Search(tuple(rates.tolist()), tuple(shift.tolist()), rows, *shapes, step)


@vector_kernel
def _fit(
    planes: tuple[Floats, ...],
    first: Floats,
    second: Floats,
    share: Floats,
    search: _Search,
    noise: tuple[float, float],
    start: int,
    stop: int,
) -> None:
    count = len(planes)
    for i in across(start, stop, lanes=PAIRED):
        real, imaginary = [], []
        for plane, rate in zip(planes, search.rates, strict=True):  # move the first return to 0
            (re, im), (cosine, sine) = several(plane, 2 * i, 2), phasor(first[i] * rate)
            real += [re * cosine + im * sine]
            imaginary += [im * cosine - re * sine]
        rest = [dot(row, real + imaginary) for row in search.basis]

        gap = _best_gap(rest, search)
        cosines, sines = zip(*(phasor(gap * rate) for rate in search.rates), strict=True)
        shape = [dot(row, cosines + sines) for row in search.basis]
        strength = greatest(dot(rest, shape) / dot(shape, shape), 0.0)
        explained = strength * dot(rest, shape)
        own = greatest((sum(real) - strength * sum(cosines)) / count, 0.0)
        light = own + strength

        later = where(explained > _SEEN**2 * (noise[0] + noise[1] * light), strength / light, 0.0)
        shift = dot(search.shift, imaginary) - strength * dot(search.shift, sines)
        misfit = dot(rest, rest) - explained + _SHIFT_COST * shift * shift
        tail, _ = _best_match(rest, search.tails)
        is_sharp = (misfit < _MOST_MISFIT * (dot(rest, rest) - tail * tail)) & (gap > _LEAST_GAP)
        is_strong = later > (_LEAST_SHARE if count > 2 else _LEAST_SHARE_AT_TWO)
        second[i] = where(is_sharp & is_strong, first[i] + gap, math.nan)
        share[i] = where(first[i] == first[i], later, math.nan)


def _best_gap(rest: list[float], search: _Search) -> float:
    """The best of the steps, refined by a parabola through its neighbours."""
    middle = clamp(_best_match(rest, search.shapes)[1], 1, search.shapes.shape[0] - 2)
    a, b, c = (_match(rest, search.shapes, middle + n) for n in (-1, 0, 1))
    return _GAPS[0] + search.step * (middle + clamp((c - a) / (2 * (2 * b - a - c)), -1.0, 1.0))


def _best_match(rest: list[float], shapes: Floats) -> tuple[float, int]:
    best, place = Variable(0.0), Variable(0)
    for n in each(shapes.shape[0]):
        match = _match(rest, shapes, n)
        place.value = where(match > best.value, n, place.value)
        best.value = greatest(match, best.value)
    return best.value, place.value


def _match(rest: list[float], shapes: Floats, n: int) -> float:
    return dot(rest, [shapes[n, axis] for axis in range(len(rest))])
