"""Explain suspect pixels as one later surface plus foreign light, if they can be.

The foreign light may come from a cover, from the frame's brightest thing, or from wherever the
table put the first return. If it explains the pixel, that return is never reported.
"""

from typing import NamedTuple

import numpy as np

from sra_ros.core.best_path import SEARCH_SIZE, find_best_path
from sra_ros.core.block import BLOCK, BLOCK_SIZE, VARIANCE, pixel, put, scratch
from sra_ros.core.foreign.shapes import WINDOW_METRES
from sra_ros.core.result import Reason
from sra_ros.core.six import Six, along, energy, plus, sharp_return, times_conjugate
from sra_ros.core.stages.canvas import refusal
from sra_ros.core.stages.lookup import CONFIDENCE_ROW, DISTANCE_ROW
from sra_ros.core.stages.suspicion import (
    MATCH_ROW,
    MOST_SMUDGE,
    STRAY_ROW,
    SURE,
    SUSPECT_ROW,
    Guard,
    is_faint,
    most_foreign,
)
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import inline, part
from sra_ros.support.scalar import clamp, f32, greatest, least

_NOTHING, _WINDOW, _SOURCE, _FIRST_RETURN = range(4)
_TAIL, _SHAPE_ERROR = 0.04, 0.08  # deviations, as shares of the surface's and the foreign light
_FITS, _FITS_WELL, _BETTER = 10.0, 7.0, 6.0  # χ²
_LATER, _AGREES = 0.25, 0.08  # metres
_LEAST_ENERGY = 60  # of a surface that is sure, in variances
_NO_SURFACE = 15.0  # strength × distance², as in `suspicion`
_WEAK, _OVERWHELMING = 0.3, 3.0  # foreign light over the surface's
LATER_CONFIDENCE = 0.95
_FOREIGN_LIGHT = refusal(Reason.FOREIGN_LIGHT)

# After each suspect's block come these rows, then a block for the foreign light that is tried.
_DISTANCE, _CONFIDENCE, _DOMINANT, _STRAY, _LOW, _HIGH, _TRIED = (
    BLOCK_SIZE + BLOCK * n for n in range(7)
)
_TRIALS = _TRIED + VARIANCE
_AT, _SURFACE, _FOREIGN, _MISFIT, _TRIAL_SIZE = (BLOCK * n for n in range(5))


class Suspects(NamedTuple):
    rows: Floats
    places: Array
    """Where each belongs on the canvas."""
    rest: Floats
    found: Floats


def new_suspects() -> Suspects:
    rows = scratch(_TRIALS + 4 * _TRIAL_SIZE)
    return Suspects(rows, np.zeros(BLOCK, np.int64), scratch(BLOCK_SIZE), scratch(SEARCH_SIZE))


@part
def hold(
    block: Floats,
    places: Floats,
    notes: Floats,
    targets: Array,
    first: int,
    count: int,
    held: int,
    suspects: Suspects,
) -> tuple[int, int]:
    """Set suspects aside while there is room. Returns the next pixel, and how many are held."""
    rows = suspects.rows
    for i in range(first, count):
        if notes[SUSPECT_ROW + i]:
            if held == BLOCK:
                return i, held
            put(rows, held, pixel(block, i))
            rows[VARIANCE + held], suspects.places[held] = block[VARIANCE + i], targets[i]
            rows[_DISTANCE + held], rows[_CONFIDENCE + held] = (
                places[DISTANCE_ROW + i],
                places[CONFIDENCE_ROW + i],
            )
            rows[_DOMINANT + held], rows[_STRAY + held] = notes[MATCH_ROW + i], notes[STRAY_ROW + i]
            held += 1
    return count, held


@inline
def _strengths(v: Six, surface: Six, foreign: Six, low: float, high: float) -> tuple[float, float]:
    """Least squares for both, with the foreign light's strength between `low` and `high`."""
    own, other, overlap = along(v, surface), along(v, foreign), along(surface, foreign)
    distinct = greatest(along(foreign, foreign) - overlap * overlap, f32(0.02))
    weight = clamp((other - overlap * greatest(own, f32(0))) / distinct, low, high)
    return greatest(own - weight * overlap, f32(0)), weight


@part
def _try(count: int, guard: Guard, suspects: Suspects, trial: Floats) -> None:
    """Fit a surface together with the foreign light that is being tried."""
    rows, _, rest, found = suspects
    rates = guard.search.rates
    for i in range(count):
        v, foreign = pixel(rows, i), pixel(rows, _TRIED + i)
        put(rest, i, plus(v, foreign, -clamp(along(v, foreign), f32(0), rows[_HIGH + i])))
    find_best_path(rest, count, guard.search, found)
    for _ in range(3):
        for i in range(count):
            put(rest, i, sharp_return(found[i], rates))
        for i in range(count):
            v, foreign, surface = pixel(rows, i), pixel(rows, _TRIED + i), pixel(rest, i)
            strength, weight = _strengths(v, surface, foreign, rows[_LOW + i], rows[_HIGH + i])
            own = plus(v, foreign, -weight)
            moved = times_conjugate(own, surface)
            slope = rates[0] * moved[1] + rates[1] * moved[3] + rates[2] * moved[5]
            bend = rates[0] * rates[0] + rates[1] * rates[1] + rates[2] * rates[2]
            found[i] += clamp(slope / (f32(2 * np.pi) * bend * strength), f32(-0.1), f32(0.1))
            found[_SURFACE + i], found[_FOREIGN + i] = strength, weight
            found[_MISFIT + i] = energy(plus(own, surface, -strength))
    for i in range(_TRIAL_SIZE):
        trial[i] = found[i]


@part
def look_again(
    count: int, guard: Guard, keeps_distance: bool, suspects: Suspects, out: Floats
) -> None:
    """Write to the canvas planes `out` whatever changes for the suspects that are held."""
    rows, sources, count = suspects.rows, guard.sources, min(count, BLOCK)
    for i in range(count):
        put(rows, i, times_conjugate(pixel(rows, i), guard.untail))
    for kind in range(4):
        fixed = times_conjugate(
            guard.window if kind == _WINDOW else sources.brightest, guard.untail
        )
        most = (f32(0), f32(MOST_SMUDGE), sources.strays[0], f32(1e12))[kind]
        for i in range(count):
            put(rows, _TRIED + i, fixed)
            # What was subtracted may have been too much.
            rows[_LOW + i], rows[_HIGH + i] = (
                f32(-0.5 if kind == _SOURCE else 0) * rows[_STRAY + i],
                most,
            )
        for i in range(count if kind == _FIRST_RETURN else 0):
            first = sharp_return(rows[_DISTANCE + i], guard.search.rates)
            put(rows, _TRIED + i, times_conjugate(first, guard.untail))
        _try(count, guard, suspects, rows[_TRIALS + kind * _TRIAL_SIZE :])
    for i in range(count):
        rows[_LOW + i], rows[_HIGH + i] = _decide(rows, i, guard)
    for i in range(count):
        at, distance, confidence = suspects.places[i], rows[_LOW + i], rows[_HIGH + i]
        if confidence > 0:
            out[0, at], out[1, at] = distance, confidence
        elif confidence < 0:
            out[0, at] = rows[_DISTANCE + i] if keeps_distance else np.nan
            out[1, at] = 0 if keeps_distance else confidence


@inline
def _trial(rows: Floats, kind: int, i: int, origin: float) -> Six:
    """χ², the surface's distance and strength, the foreign light's, the misfit, and `origin`."""
    at = _TRIALS + kind * _TRIAL_SIZE + i
    surface, foreign, misfit = rows[at + _SURFACE], rows[at + _FOREIGN], rows[at + _MISFIT]
    spread = (
        rows[VARIANCE + i]
        + f32(_TAIL**2) * surface * surface
        + f32(_SHAPE_ERROR**2) * foreign * foreign
    )
    return misfit / spread, rows[at + _AT], surface, foreign, misfit, origin


@inline
def _decide(rows: Floats, i: int, guard: Guard) -> tuple[float, float]:
    """A distance and its confidence, or a refusal, or confidence 0 to leave the pixel as it is."""
    first, variance = rows[_DISTANCE + i], rows[VARIANCE + i]
    alone, tables = _trial(rows, _NOTHING, i, first), _trial(rows, _FIRST_RETURN, i, first)
    best = _trial(rows, _WINDOW, i, f32(WINDOW_METRES))
    other = _trial(rows, _SOURCE, i, guard.sources.distances[0])
    is_weak = tables[3] < most_foreign(first, guard.sources)
    best = other if other[0] < best[0] else best
    best = tables if is_weak & (tables[0] < best[0]) else best
    chi, later, surface, foreign, misfit, origin = best

    margin = variance + f32(0.03**2) * surface * surface
    fits = (chi < f32(_FITS)) & (alone[4] - misfit > f32(_BETTER) * margin)
    fits &= (misfit < tables[4] + f32(2) * margin) & (
        (later > origin + f32(_LATER)) | (foreign < 0)
    )
    is_sure = (
        fits
        & (chi < f32(_FITS_WELL))
        & (f32(3) * surface * surface > f32(_LEAST_ENERGY) * variance)
    )
    is_sure &= (abs(foreign) * origin * origin < f32(_NO_SURFACE)) | (
        foreign < f32(_WEAK) * surface
    )
    is_sure &= (foreign < f32(_OVERWHELMING) * surface) > is_faint(surface, later)
    is_early = is_weak & (rows[_DOMINANT + i] == 0) & (tables[1] > first + f32(_LATER))
    stands = fits & (abs(later - first) < f32(_AGREES)) & (rows[_CONFIDENCE + i] > f32(SURE))

    # Under a rival, a pixel that is one return but for the rival's share is taken as that.
    share = least(f32(3) * guard.rival_doubt, f32(_WEAK)) * alone[2]
    is_plain = (alone[4] < f32(3) * share * share + f32(_BETTER) * variance) & (
        guard.rival_doubt > 0
    )
    is_plain &= f32(3) * alone[2] * alone[2] > f32(_LEAST_ENERGY) * variance
    is_plain = is_plain > is_faint(alone[2], alone[1])
    confidence = f32(_FOREIGN_LIGHT) if fits | is_early else f32(SURE) if is_plain else f32(0)
    confidence = f32(0) if stands else f32(LATER_CONFIDENCE) if is_sure else confidence
    return later if is_sure else alone[1], confidence
