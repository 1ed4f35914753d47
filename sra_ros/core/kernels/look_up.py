"""Reading the table, and weighing its answers against the light."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sra_ros.core import constants as c
from sra_ros.core.brightness import fall_off
from sra_ros.core.lanes.flow import across, across_padded, each, pick, when
from sra_ros.core.lanes.maths import (
    bits_of,
    clamp,
    from_bits,
    greatest,
    least,
    modulo,
    no,
    where,
    whole,
)
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import prefetch, several
from sra_ros.core.lanes.value import PAIRED
from sra_ros.core.result import Reason
from sra_ros.core.six import Rates, amplitude, dot, energy, sharp_return
from sra_ros.core.stage_types import Depth, ForeignLight, Samples
from sra_ros.core.table.canonical import Fold, Four, canonical, polar
from sra_ros.core.table.cell import WORDS, change_at, unpack
from sra_ros.core.table.grid import AXES, LEVEL_NOISE, Grid, locate
from sra_ros.support.arrays import Array, Floats

_BLOCK = 256


class Reader(NamedTuple):
    fold: Fold
    grid: Grid
    span: float
    max_range: float
    channels: tuple[int, ...]
    """Which frequencies are the low, the mid and the pivot."""
    words: Array
    """The table's, flat."""


@vector_kernel
def read_table(
    light: Floats, variance: Floats, reader: Reader, out: Depth, start: int, stop: int
) -> None:
    """In several short loops, so that the processor overlaps divisions and reads of the table."""
    v, places, cells = local(6, _BLOCK), local(AXES, _BLOCK), local(WORDS, _BLOCK)
    shifts, noises, distances, confidences = local(4, _BLOCK)
    for first in each(start, stop, _BLOCK):
        count = least(_BLOCK, stop - first)
        for i in across(count):
            own = [light[2 * k + n, first + i] for k in reader.channels for n in (0, 1)]
            v[:, i], noises[i] = own, variance[first + i] / greatest(1e-12, energy(own))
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
                prefetch(reader.words, pick(WORDS * cell, lane))
        for i in across_padded(count):
            cells[:, i] = [from_bits(x) for x in several(reader.words, bits_of(cells[0, i]), WORDS)]
        for i in across_padded(count, lanes=PAIRED):
            words = [bits_of(word) for word in cells[:, i]]
            distances[i], confidences[i] = _choose(words, places[:, i], shifts[i], reader)
        for i in across(count):
            is_lit = noises[i] <= c.DARKEST**2
            reason = where(noises[i] == noises[i], Reason.DARK, Reason.NO_DATA)
            reason = where(variance[first + i] == math.inf, Reason.SATURATED, reason)
            found = distances[i], confidences[i], Reason.VALID
            put(out, first + i, where(is_lit, found, (math.nan, 0.0, reason)))


def put(depth: Depth, i: int, facts: Sequence[float]) -> None:
    depth.distance[i], depth.confidence[i], depth.reason[i] = facts


def _choose(words: Sequence[int], place: Four, shift: float, reader: Reader) -> tuple[float, float]:
    (a, a_hit, a_mass), (b, b_hit, b_mass) = (unpack(word, reader.span) for word in words[::2])
    a, b = modulo(shift + a, reader.span), modulo(shift + b, reader.span)
    a_weight, b_weight = _weight(a, reader.max_range), _weight(b, reader.max_range)
    others = c.OTHERS_WEIGHT * greatest(1 - a_mass - b_mass, 0.0)
    total = a_weight * a_mass + b_weight * b_mass + others
    a_hit, b_hit = a_weight * a_hit, b_weight * b_hit
    centre, slopes = where(a_hit >= b_hit, (a, words[1]), (b, words[3]))
    distance = modulo(centre + change_at(slopes, place, reader.fold.wavelength), reader.span)
    return distance, clamp(greatest(a_hit, b_hit) / total, 0.0, 1.0)


def _weight(distance: float, max_range: float) -> float:
    dimming = c.INDOORS**2 / greatest(distance * distance, c.INDOORS**2)
    return greatest(dimming * dimming, where(distance <= max_range, *c.FAR_WEIGHTS))


@vector_kernel
def weigh_light(
    depth: Depth,
    samples: Samples,
    foreign: ForeignLight,
    rates: Rates,
    keeps_all: bool,
    most: Floats,
    variance: Floats,
    start: int,
    stop: int,
) -> None:
    """`most` takes each tile's amplitude of possible light. Few pixels need more than that."""
    m, (_, rows, columns) = len(rates), foreign.possible.shape
    maps = foreign.possible.reshape(2 * m, most.size)
    for i in across(most.size):
        most[i] = amplitude(maps[:, i])
    for i in across(start, stop):
        y, x = (
            least(whole((at[i] + 0.5) * (0.5 / foreign.tile)), size - 1)
            for at, size in ((samples.y, rows), (samples.x, columns))
        )
        v, tile = samples.light[: 2 * m, i], y * columns + x
        distance, reason, lit = depth.distance[i], depth.reason[i], fall_off(samples.rays[2, i])
        first, level, is_lit = sharp_return(distance, rates), amplitude(v), reason == Reason.VALID
        wrapped = c.FAINTEST * c.WRAP**2 * lit / (c.WRAP + distance) ** 2
        blacker = c.BLACKER_THAN_BLACK / greatest(distance, c.NEAR_METRES[-1]) ** 2
        is_mixed, variance[i] = dot(v, first) < c.DOMINANT * m * level, 0.0
        with when(is_lit & (is_mixed | (level < wrapped + greatest(most[tile], blacker)))):
            stray, black = dot(maps[:, tile], first) * (1 / m), blacker * lit
            is_foreign, is_faint = level < stray, level < wrapped + clamp(stray, black, blacker)
            extra = greatest(stray, black) ** 2
            stays = no(is_foreign | is_faint) & (extra > (2 * LEVEL_NOISE[0]) ** 2 * energy(v))
            raised = least(samples.variance[i] + extra, LEVEL_NOISE[-1] ** 2 * energy(v))
            variance[i] = where(is_mixed & stays, raised, 0.0)
            with when(is_foreign | is_faint):
                refused = math.nan, 0.0, where(is_foreign, Reason.FOREIGN_LIGHT, Reason.TOO_FAINT)
                put(depth, i, where(keeps_all, (distance, 0.0, reason), refused))
