"""Explain suspect pixels as one later surface plus foreign light, if they can be.

The foreign light may come from a cover, from the frame's brightest thing, or from wherever the
table put the first return. If it explains the pixel, that return is never reported.
"""

import math
from typing import NamedTuple

from sra_ros.core.best_path import Search, find_best_path
from sra_ros.core.foreign.shapes import WINDOW_METRES
from sra_ros.core.result import Reason
from sra_ros.core.six import Six, along, dot, energy, plus, sharp_return, times_conjugate
from sra_ros.core.stages.block import LIGHT_ROWS, PITCH, VARIANCE, Queue
from sra_ros.core.stages.canvas import refusal
from sra_ros.core.stages.suspicion import MOST_SMUDGE, SURE, Guard, is_faint, most_foreign
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import across_padded, each, when
from sra_ros.support.lanes.maths import bits_of, clamp, greatest, least, no, where
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.value import PAIRED

_NOTHING, _WINDOW, _SOURCE, _FIRST_RETURN, _KINDS = range(5)
_TAIL, _SHAPE_ERROR = 0.04, 0.08  # deviations, as shares of the surface's and the foreign light
_FITS, _FITS_WELL, _BETTER = 10.0, 7.0, 6.0  # χ²
_LATER, _AGREES = 0.25, 0.08  # metres
_LEAST_ENERGY = 60  # of a surface that is sure, in variances
_NO_SURFACE = 15.0  # strength × distance², as in `suspicion`
_WEAK, _OVERWHELMING = 0.3, 3.0  # foreign light over the surface's
LATER_CONFIDENCE = 0.95
_FOREIGN_LIGHT = refusal(Reason.FOREIGN_LIGHT)

# After a suspect's light come these rows.
_STRAY, _TARGET, _DISTANCE, _CONFIDENCE, _DOMINANT, SUSPECT_ROWS = range(LIGHT_ROWS, LIGHT_ROWS + 6)


class _Fit(NamedTuple):
    """One surface, and one kind of foreign light."""

    distance: float
    surface: float
    foreign: float
    misfit: float


def look_again(suspects: Queue, guard: Guard, keeps_distance: bool, out: Floats) -> None:
    """Empty the queue, and write to the canvas planes `out` whatever changes for its pixels."""
    rows, count, sources = suspects.block, suspects.count.value, guard.sources
    tried, fits, decided = local(8, PITCH), local(_KINDS, 4, PITCH), local(2, PITCH)
    for i in across_padded(count):
        rows[:6, i] = times_conjugate(rows[:6, i], guard.untail)
    for kind in each(_KINDS):
        fixed = where(kind == _WINDOW, guard.window, sources.brightest)
        most = where(kind == _WINDOW, MOST_SMUDGE, where(kind == _SOURCE, sources.strays[0], 0.0))
        for i in across_padded(count):
            first = sharp_return(rows[_DISTANCE, i], guard.search.rates)
            *light, high = where(kind == _FIRST_RETURN, (*first, 1e12), (*fixed, most))
            # What was subtracted may have been too much.
            low = where(kind == _SOURCE, -0.5, 0.0) * rows[_STRAY, i]
            tried[:, i] = *times_conjugate(tuple(light), guard.untail), low, high
        _try(rows, tried, count, guard.search, fits[kind])
    for i in across_padded(count):
        decided[:, i] = _decide(rows, fits, i, guard)
    for i in each(count):
        at, (distance, confidence) = bits_of(rows[_TARGET, i]), decided[:, i]
        refused = where(keeps_distance, (rows[_DISTANCE, i], 0.0), (math.nan, confidence))
        with when(confidence != 0):
            out[:2, at] = where(confidence > 0, (distance, confidence), refused)
    suspects.count.value = 0


def _try(rows: Floats, tried: Floats, count: int, search: Search, fits: Floats) -> None:
    """Fit a surface together with the light in `tried`, whose strength's limits follow it."""
    rest, rates = local(6, PITCH), search.rates
    for i in across_padded(count):
        v, foreign = rows[:6, i], tried[:6, i]
        rest[:, i] = plus(v, foreign, -clamp(along(v, foreign), 0.0, tried[7, i]))
    find_best_path(rest, count, search, fits[0])
    for _ in each(3):
        for i in across_padded(count, lanes=PAIRED):
            rest[:, i] = sharp_return(fits[0, i], rates)
        for i in across_padded(count):
            v, foreign, surface = rows[:6, i], tried[:6, i], rest[:, i]
            strength, weight = _strengths(v, surface, foreign, *tried[6:, i])
            own = plus(v, foreign, -weight)
            slope = dot(rates, times_conjugate(own, surface)[1::2])
            change = slope / (2 * math.pi * energy(rates) * strength)
            distance = fits[0, i] + clamp(change, -0.1, 0.1)
            fits[:, i] = _Fit(distance, strength, weight, energy(plus(own, surface, -strength)))


def _strengths(v: Six, surface: Six, foreign: Six, low: float, high: float) -> tuple[float, float]:
    """Least squares for both, with the foreign light's strength between `low` and `high`."""
    own, other, overlap = along(v, surface), along(v, foreign), along(surface, foreign)
    distinct = greatest(along(foreign, foreign) - overlap * overlap, 0.02)
    weight = clamp((other - overlap * greatest(own, 0.0)) / distinct, low, high)
    return greatest(own - weight * overlap, 0.0), weight


def _decide(rows: Floats, fits: Floats, i: int, guard: Guard) -> tuple[float, float]:
    """A distance and its confidence, or a refusal, or confidence 0 to leave the pixel as it is."""
    first, variance = rows[_DISTANCE, i], rows[VARIANCE, i]
    alone, window, source, tables = (_Fit(*each_kind[:, i]) for each_kind in fits)

    def rated(fit: _Fit, origin: float) -> tuple[float, ...]:
        spread = variance + (_TAIL * fit.surface) ** 2 + (_SHAPE_ERROR * fit.foreign) ** 2
        return fit.misfit / spread, origin, *fit

    is_weak = tables.foreign < most_foreign(first, guard.sources)
    best, other = rated(window, WINDOW_METRES), rated(source, guard.sources.distances[0])
    best, other = where(other[0] < best[0], other, best), rated(tables, first)
    best = where(is_weak & (other[0] < best[0]), other, best)
    chi, origin, later, surface, foreign, misfit = best

    margin = variance + (0.03 * surface) ** 2
    explains = (chi < _FITS) & (alone.misfit - misfit > _BETTER * margin)
    explains &= (misfit < tables.misfit + 2 * margin) & ((later > origin + _LATER) | (foreign < 0))
    is_sure = explains & (chi < _FITS_WELL) & (3 * surface**2 > _LEAST_ENERGY * variance)
    is_sure &= (abs(foreign) * origin**2 < _NO_SURFACE) | (foreign < _WEAK * surface)
    is_sure &= (foreign < _OVERWHELMING * surface) & no(is_faint(surface, later))
    is_early = is_weak & (rows[_DOMINANT, i] == 0) & (tables.distance > first + _LATER)
    stands = explains & (abs(later - first) < _AGREES) & (rows[_CONFIDENCE, i] > SURE)

    # Under a rival, a pixel that is one return but for the rival's share is taken as that.
    share = least(3 * guard.rival_doubt, _WEAK) * alone.surface
    is_plain = (alone.misfit < 3 * share**2 + _BETTER * variance) & (guard.rival_doubt > 0)
    is_plain &= 3 * alone.surface**2 > _LEAST_ENERGY * variance
    is_plain &= no(is_faint(alone.surface, alone.distance))
    confidence = where(explains | is_early, _FOREIGN_LIGHT, where(is_plain, SURE, 0.0))
    confidence = where(stands, 0.0, where(is_sure, LATER_CONFIDENCE, confidence))
    return where(is_sure, later, alone.distance), confidence
