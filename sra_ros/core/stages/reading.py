"""A block of pixels is looked up in the table, judged, and written to the canvas."""

from typing import NamedTuple

import numpy as np

from sra_ros.core.block import BLOCK, VARIANCE, pixel, scratch
from sra_ros.core.six import energy
from sra_ros.core.stages.canvas import is_refusal
from sra_ros.core.stages.lookup import (
    CONFIDENCE_ROW,
    DISTANCE_ROW,
    Reach,
    choose,
    gather,
    spread_words,
)
from sra_ros.core.stages.second_look import Suspects, hold, look_again, new_suspects
from sra_ros.core.stages.suspicion import NOTES_SIZE, STRAY_ROW, VERDICT_ROW, Guard, judge_light
from sra_ros.core.table.canonical import Fold
from sra_ros.core.table.cell import WORDS
from sra_ros.core.table.grid import PLACE_SIZE, Grid, locate
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import part
from sra_ros.support.scalar import f32, i64, least

_SUBTRACTION_ERROR = 0.07  # as a share of what was subtracted


class Lookup(NamedTuple):
    fold: Fold
    grid: Grid
    reach: Reach
    cells: Array
    """As complex128, the one type that moves a cell's 16 bytes at once."""


class Reader(NamedTuple):
    lookup: Lookup
    guard: Guard
    removes_light: bool
    keeps_distance: bool
    """With a threshold of zero nothing is invalidated: what the guard refuses gets confidence 0."""


class Batch(NamedTuple):
    """What goes with a block's pixels."""

    notes: Floats
    targets: Array
    """Where each belongs on the canvas."""
    is_run: bool
    """Whether they lie side by side there."""


class Workspace(NamedTuple):
    places: Floats
    cells: Array
    cell_words: Array
    """The same memory as `cells`."""
    words: Array
    suspects: Suspects


def new_batch(is_run: bool) -> Batch:
    return Batch(scratch(NOTES_SIZE), np.zeros(BLOCK, np.int32), is_run)


def new_workspace() -> Workspace:
    cells, words = scratch(2, WORDS * BLOCK).view(np.int32)
    return Workspace(scratch(PLACE_SIZE), cells.view(np.complex128), cells, words, new_suspects())


@part
def read(
    block: Floats,
    count: int,
    batch: Batch,
    reading: Reader,
    work: Workspace,
    held: int,
    out: Floats,
) -> int:
    """Suspects are held for a second look, until a block is full. Returns how many are now."""
    lookup, guard, removes_light, keeps_distance = reading
    (notes, targets, is_run), places = batch, work.places
    count = min(count, BLOCK)
    for i in range(count * removes_light):
        # The errors of removing foreign light count as noise.
        stray, light = f32(_SUBTRACTION_ERROR) * notes[STRAY_ROW + i], energy(pixel(block, i))
        rival = guard.rival_doubt * guard.rival_doubt * f32(1 / 12) * least(light, f32(1e30))
        block[VARIANCE + i] += stray * stray + rival
    locate(block, count, lookup.fold, lookup.grid, places)
    gather(lookup.cells, places, count, work.cells)
    spread_words(work.cell_words, count, work.words)
    choose(work.words, places, count, lookup.reach)
    has_suspects = guard.is_on and judge_light(places, count, guard, notes)
    verdicts = notes[VERDICT_ROW:] if guard.is_on else places[CONFIDENCE_ROW:]
    distance, confidence = (
        (out[0, targets[0] :], out[1, targets[0] :]) if is_run else (places[:BLOCK], places[BLOCK:])
    )
    for i in range(count):
        found, verdict = places[DISTANCE_ROW + i], verdicts[i]
        is_doubted = is_refusal(verdict) > is_refusal(places[CONFIDENCE_ROW + i])
        distance[i] = f32(np.nan) if is_doubted > keeps_distance else found
        confidence[i] = f32(0) if is_doubted & keeps_distance else verdict
    for i in range(0 if is_run else count):
        out[0, targets[i]], out[1, targets[i]] = distance[i], confidence[i]
    first = i64(0) if has_suspects else count
    while first < count:
        first, held = hold(block, places, notes, targets, first, count, held, work.suspects)
        if held == BLOCK:
            look_again(held, guard, keeps_distance, work.suspects, out)
            held = 0
    return held
