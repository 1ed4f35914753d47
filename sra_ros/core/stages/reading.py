"""A batch of pixels is looked up in the table, judged, and written to the canvas.

It takes several short loops, because in one long one the processor could not overlap the pixels'
divisions, nor their reads of the table.
"""

import math
from typing import NamedTuple

from sra_ros.core.six import energy
from sra_ros.core.stages.block import (
    DISTURBED,
    FALSE_LIGHT,
    LIGHT_ROWS,
    PITCH,
    STRAY,
    TARGET,
    VARIANCE,
    Queue,
)
from sra_ros.core.stages.canvas import is_refusal
from sra_ros.core.stages.lookup import Reach, choose
from sra_ros.core.stages.suspicion import Guard, Notes, is_beyond_doubt, judge_light
from sra_ros.core.table.canonical import Fold, canonical, polar
from sra_ros.core.table.cell import WORDS
from sra_ros.core.table.grid import AXES, Grid, locate
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.lanes.flow import across_padded, each, pick, when
from sra_ros.support.lanes.maths import bits_of, from_bits, greatest, least, no, where
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.transfers import prefetch, several
from sra_ros.support.lanes.value import PAIRED

_SUBTRACTION_ERROR = 0.07  # as a share of what was subtracted


class Lookup(NamedTuple):
    fold: Fold
    grid: Grid
    reach: Reach
    words: Array
    """The table's, flat."""


class Reader(NamedTuple):
    lookup: Lookup
    guard: Guard
    keeps_distance: bool
    """With a threshold of zero nothing is invalidated: what the guard refuses gets confidence 0."""


def read(
    batch: Floats, count: int, is_run: bool, reading: Reader, suspects: Queue, out: Floats
) -> None:
    """`is_run` says that the pixels lie side by side on the canvas."""
    polars, found = local(6, PITCH), local(2, PITCH)
    for k in each(0, 6, 2):
        for i in across_padded(count, lanes=PAIRED):
            polars[k, i], polars[k + 1, i] = polar(batch[k, i], batch[k + 1, i])
    _look_up(batch, polars, count, reading, found)
    with when(reading.guard.is_on):
        _guard(batch, polars, count, reading, suspects, found)
    for i in across_padded(where(is_run, count, 0)):
        out[:2, bits_of(batch[TARGET, 0]) + i] = found[:, i]
    for i in each(where(is_run, 0, count)):
        out[:2, bits_of(batch[TARGET, i])] = found[:, i]


def _look_up(batch: Floats, polars: Floats, count: int, reading: Reader, found: Floats) -> None:
    (fold, grid, reach, words), doubt = reading.lookup, reading.guard.rival_doubt
    (shifts, noises), places, cells = local(2, PITCH), local(AXES, PITCH), local(WORDS, PITCH)
    for i in across_padded(count, lanes=PAIRED):
        v = polars[:, i]
        shifts[i], places[:, i] = canonical(v, fold)
        # The errors of removing foreign light count as noise.
        light, stray = energy(v[::2]), _SUBTRACTION_ERROR * batch[STRAY, i]
        variance = batch[VARIANCE, i] + stray * stray + doubt * doubt / 12 * least(light, 1e30)
        batch[VARIANCE, i] = variance
        # A saturated pixel keeps its infinite variance, whatever its samples are.
        noises[i] = where(variance == math.inf, variance, variance / greatest(1e-12, light))
    for i in across_padded(count, lanes=PAIRED):
        cell, places[:, i] = locate(places[:, i], noises[i], grid)
        cells[0, i] = from_bits(WORDS * cell)
        for lane in range(PAIRED):
            prefetch(words, pick(WORDS * cell, lane))
    for i in across_padded(count):
        cells[:, i] = [from_bits(word) for word in several(words, bits_of(cells[0, i]), WORDS)]
    for i in across_padded(count, lanes=PAIRED):
        cell_words = [bits_of(word) for word in cells[:, i]]
        found[:, i] = choose(cell_words, places[:, i], shifts[i], noises[i], reach)


def _guard(
    batch: Floats, polars: Floats, count: int, reading: Reader, suspects: Queue, found: Floats
) -> None:
    blank, kept = where(reading.keeps_distance, (0.0, 0.0), (math.nan, 1.0))
    for i in across_padded(count):
        v, (distance, confidence) = polars[:, i], found[:, i]
        notes = Notes(batch[STRAY, i], batch[FALSE_LIGHT, i], batch[DISTURBED, i] > 0)
        with when(no(is_beyond_doubt(v, distance, confidence, notes, reading.guard))):
            judged = judge_light(v, distance, confidence, notes, reading.guard)
            is_doubted = is_refusal(judged.verdict) & no(is_refusal(confidence))
            doubted = distance + blank, judged.verdict * kept
            found[:, i] = where(is_doubted, doubted, (distance, judged.verdict))
            # Past `count`, a queue still holds pixels of an earlier batch.
            with when(is_suspect := judged.is_suspect & (i < count)):
                facts = notes.stray, batch[TARGET, i], distance, confidence
                suspects.add(is_suspect, (*batch[:LIGHT_ROWS, i], *facts, judged.is_dominant * 1.0))
