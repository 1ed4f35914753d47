"""The table's answer for each sample: a distance, and the probability that it is right."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.core import model
from sra_ros.core.images import read_only
from sra_ros.core.lanes.flow import across, across_padded, each, pick
from sra_ros.core.lanes.maths import bits_of, clamp, from_bits, greatest, least, modulo, where
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import prefetch, several
from sra_ros.core.lanes.value import PAIRED
from sra_ros.core.result import Reason
from sra_ros.core.six import energy
from sra_ros.core.stages.common import Depth, Setup, Step, depth_unless, empty_depth
from sra_ros.core.table.canonical import LOW_BALANCE, Fold, Four, canonical, polar
from sra_ros.core.table.cell import TOLERANCE, WORDS, change_at, unpack
from sra_ros.core.table.grid import AXES, LAST_POSITION, LEVELS, Grid, level_shape, locate
from sra_ros.core.table.table import Layout, Part
from sra_ros.support.arrays import Array, Complexes, Floats

DARKEST = 0.13
"""σ / ‖v‖ above which a pixel is dark: the table's noisiest level ends here."""
INDOORS = 4.5
"""Metres. Farther surfaces are the less likely, or d and d + 9.37 m would be confused."""
FAR_WEIGHTS = (0.12, 0.025)
"""The least prior weight of a far surface, within `max_range` and beyond it."""
OTHERS_WEIGHT = 0.4
"""The prior weight of the candidates that a cell did not keep."""
LEAST_DOUBT = 0.02
"""Probability that a table is wrong where it is sure, when another one contradicts it."""
_NO_LIGHT = 1e-12  # counts², which keep a black pixel's noise a number
_BLOCK = 256


def look_up(setup: Setup, light: Floats, variance: Floats) -> Depth:
    """Four or five frequencies have two tables. Where these differ, the surer one counts."""
    first, *others = (read_table(setup, light, variance, part) for part in setup.table.parts)
    for second in others:
        a, b, span = first.confidence, second.confidence, setup.table.parts[1].layout.span
        gap = np.nan_to_num((second.distance - first.distance + span / 2) % span - span / 2)
        doubts, surer = (1 + LEAST_DOUBT - a, 1 + LEAST_DOUBT - b), np.maximum(a, b)
        alone = a * doubts[1], b * doubts[0]
        share = np.maximum(*alone) / (alone[0] + alone[1] + doubts[0] * doubts[1])
        agree = abs(gap) <= TOLERANCE
        distance = first.distance + gap * np.where(agree, doubts[0] / np.add(*doubts), b > a)
        confidence = np.where(agree, surer, np.minimum(share, surer)) * (first.reason == 0)
        first = Depth(distance, confidence, first.reason)
    return first


@Step
def read_table(setup: Setup, light: Floats, variance: Floats, part: Part) -> Depth:
    """The likelier of a cell's two candidates, given that near surfaces are the more common."""
    v = model.to_complex(light)[[setup.hz.index(hz) for hz in part.layout.channels]]
    noise = variance / np.maximum(model.energy(v), _NO_LIGHT)
    centres, distances, hits, masses = _candidates(part, v, noise)
    lightest = np.where(centres <= setup.settings.max_range, *FAR_WEIGHTS)
    weights = np.maximum((INDOORS / np.maximum(centres, INDOORS)) ** 4, lightest)
    total = (weights * masses).sum(0) + OTHERS_WEIGHT * np.maximum(1 - masses.sum(0), 0)
    hits = weights * hits
    reason = np.select((np.isnan(noise), noise > DARKEST**2), (Reason.NO_DATA, Reason.DARK))
    distance = np.where(hits[0] >= hits[1], *distances)
    return depth_unless(reason, distance, np.minimum(hits.max(0) / total, 1))


def _candidates(part: Part, v: Complexes, noise: Floats) -> Floats:
    """The distance at the cell's centre and at `v`, the hit and the mass, as (4, 2, count).

    This is the table's `canonical`, `grid` and `cell` for arrays. `noise` is σ² / ‖v‖².
    """
    layout, fold, grid = part.layout, part.layout.fold, part.layout.grid
    (low, mid, pivot), turns = abs(v), np.nan_to_num(np.angle(v) / (2 * np.pi))
    wraps = turns[2] % 1
    step, low_phase = divmod((turns[0] - fold.low_ratio * wraps) * fold.low_steps + 0.5, 1)
    wraps += step * fold.low_wraps_per_step % fold.low_steps
    step, mid_phase = divmod((turns[1] - fold.mid_ratio * wraps) * fold.mid_steps + 0.5, 1)
    wraps += step * fold.mid_wraps_per_step % fold.mid_steps * fold.low_steps
    shares = low / (low + LOW_BALANCE * (mid + pivot)), mid / (mid + pivot), mid_phase, low_phase
    at, bends = np.nan_to_num(2 * np.array(shares) - 1), np.array(layout.bends)[:, None]

    level = np.searchsorted(grid.level_variances, np.nan_to_num(noise), "right").clip(1) - 1
    sizes = np.array([level_shape(layout.cells, n) for n in range(LEVELS)])[level].T
    position = np.clip(at * (1 + bends) / 2 / (1 + bends * abs(at)) + 0.5, 0, LAST_POSITION) * sizes
    index = 0
    for cell, size in zip(position.astype(int), sizes, strict=True):
        index = index * size + cell
    words = part.words[np.array(grid.level_starts, int)[level] + index].T.astype(np.int64)

    offsets, hits, masses = unpack(words[::2], layout.span)
    centres = (wraps * fold.wavelength + offsets) % layout.span
    changes = change_at(words[1::2], tuple(position % 1 - 0.5), fold.wavelength)
    return np.array([centres, (centres + changes) % layout.span, hits, masses])


class _Reader(NamedTuple):
    fold: Fold
    grid: Grid
    span: float
    max_range: float
    channels: tuple[int, ...]
    """Which frequencies are the low, the mid and the pivot."""


@lru_cache(maxsize=8)
def _reader(layout: Layout, frequencies_hz: tuple[float, ...], max_range: float) -> _Reader:
    channels = tuple(frequencies_hz.index(hz) for hz in layout.channels)
    return _Reader(layout.fold, layout.grid, float(layout.span), max_range, channels)


@read_table.fast_form
def _(setup: Setup, light: Floats, variance: Floats, part: Part) -> Depth:
    reader, depth = (
        _reader(part.layout, setup.hz, setup.settings.max_range),
        empty_depth(variance.shape),
    )
    table = read_only(part.words.ravel())
    setup.in_bands(_read_table, len(variance), light, variance, reader, table, depth)
    return depth


@vector_kernel
def _read_table(
    light: Floats,
    variance: Floats,
    reader: _Reader,
    table: Array,
    out: Depth,
    start: int,
    stop: int,
) -> None:
    """In several short loops, so that the processor overlaps divisions and reads of the table."""
    v, places, cells = local(6, _BLOCK), local(AXES, _BLOCK), local(WORDS, _BLOCK)
    shifts, noises, distances, confidences = local(4, _BLOCK)
    for first in each(start, stop, _BLOCK):
        count = least(_BLOCK, stop - first)
        for i in across(count):
            own = [light[2 * k + n, first + i] for k in reader.channels for n in (0, 1)]
            v[:, i], noises[i] = own, variance[first + i] / greatest(_NO_LIGHT, energy(own))
        for k in each(0, 6, 2):
            for i in across_padded(count, lanes=PAIRED):
                v[k, i], v[k + 1, i] = polar(v[k, i], v[k + 1, i])
        for i in across_padded(count, lanes=PAIRED):
            for row in (variance, *(light[2 * k + n] for k in reader.channels for n in (0, 1))):
                prefetch(row, first + _BLOCK + i)
            shifts[i], places[:, i] = canonical(v[:, i], reader.fold)
        for i in across_padded(count, lanes=PAIRED):
            cell, places[:, i] = locate(places[:, i], noises[i], reader.grid)
            cells[0, i] = from_bits(WORDS * cell)
            for lane in range(PAIRED):
                prefetch(table, pick(WORDS * cell, lane))
        for i in across_padded(count):
            cells[:, i] = [from_bits(x) for x in several(table, bits_of(cells[0, i]), WORDS)]
        for i in across_padded(count, lanes=PAIRED):
            words = [bits_of(word) for word in cells[:, i]]
            distances[i], confidences[i] = _choose(words, places[:, i], shifts[i], reader)
        for i in across(count):
            is_lit = noises[i] <= DARKEST**2
            reason = where(noises[i] == noises[i], Reason.DARK, Reason.NO_DATA)
            found = distances[i], confidences[i], Reason.VALID
            out.put(first + i, where(is_lit, found, (math.nan, 0.0, reason)))


def _choose(
    words: Sequence[int], place: Four, shift: float, reader: _Reader
) -> tuple[float, float]:
    (a, a_hit, a_mass), (b, b_hit, b_mass) = (unpack(word, reader.span) for word in words[::2])
    a, b = modulo(shift + a, reader.span), modulo(shift + b, reader.span)
    a_weight, b_weight = _weight(a, reader.max_range), _weight(b, reader.max_range)
    others = OTHERS_WEIGHT * greatest(1 - a_mass - b_mass, 0.0)
    total = a_weight * a_mass + b_weight * b_mass + others
    a_hit, b_hit = a_weight * a_hit, b_weight * b_hit
    centre, slopes = where(a_hit >= b_hit, (a, words[1]), (b, words[3]))
    distance = modulo(centre + change_at(slopes, place, reader.fold.wavelength), reader.span)
    return distance, clamp(greatest(a_hit, b_hit) / total, 0.0, 1.0)


def _weight(distance: float, max_range: float) -> float:
    dimming = INDOORS**2 / greatest(distance * distance, INDOORS**2)
    return greatest(dimming * dimming, where(distance <= max_range, *FAR_WEIGHTS))
