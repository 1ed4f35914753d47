"""From a frame to each pixel's distance and confidence, by way of one table.

The frame passes through in blocks, down one strip of columns at a time, so that nothing between
the frame and the estimate ever leaves the cache.
"""

from typing import NamedTuple

import numpy as np

from sra_ros.core.block import BLOCK, BLOCK_SIZE, VARIANCE, pixel, scratch
from sra_ros.core.foreign.maps import STRAY_AMPLITUDE, Maps, add_row
from sra_ros.core.foreign.survey import Rival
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
from sra_ros.core.stages.planes import Channels, remove_rival, split
from sra_ros.core.stages.second_look import Suspects, hold, look_again, new_suspects
from sra_ros.core.stages.smoothing import smooth, smooth_again
from sra_ros.core.stages.suspicion import (
    FALSE_ROW,
    NOTES_SIZE,
    STRAY_ROW,
    SUSPECT_ROW,
    VERDICT_ROW,
    Guard,
    judge_light,
)
from sra_ros.core.table.canonical import Fold
from sra_ros.core.table.cell import WORDS
from sra_ros.core.table.grid import PLACE_SIZE, Grid, locate
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import lean
from sra_ros.support.scalar import f32, least

_SUBTRACTION_ERROR = 0.07  # as a share of what was subtracted
_RAW_ROWS, _SMOOTH_ROWS = 3, 5


class Lookup(NamedTuple):
    fold: Fold
    grid: Grid
    reach: Reach
    cells: Array
    """As complex128, the one type that moves a cell's 16 bytes at once."""


class Task(NamedTuple):
    channels: Channels
    maps: Maps
    rival: Rival
    guard: Guard
    lookup: Lookup
    use_neighbors: bool
    keeps_distance: bool
    """With a threshold of zero nothing is invalidated: what the guard refuses gets confidence 0."""


class Scratch(NamedTuple):
    """One thread's working memory."""

    blocks: Floats
    places: Floats
    notes: Floats
    cells: Array
    cell_words: Array
    """The same memory as `cells`."""
    words: Array
    suspects: Suspects


def new_scratch() -> Scratch:
    cells, words = (scratch(WORDS * BLOCK).view(np.int32) for _ in range(2))
    rows = (
        scratch(_RAW_ROWS + _SMOOTH_ROWS + 1, BLOCK_SIZE),
        scratch(PLACE_SIZE),
        scratch(NOTES_SIZE),
    )
    return Scratch(*rows, cells.view(np.complex128), cells, words, new_suspects())


@lean
def estimate_rows(
    task: Task, top: int, bottom: int, start: int, stride: int, work: Scratch, out: Floats
) -> None:
    """Rows `top` to `bottom` go to the canvas planes `out`, from `start` on."""
    channels, maps, rival, guard, lookup, use_neighbors, keeps_distance = task
    raw, smoothed = work.blocks[:_RAW_ROWS], work.blocks[_RAW_ROWS:]
    places, notes, width, held = work.places, work.notes, channels.planes[0].shape[1] // 2, 0
    rim = 3 * use_neighbors
    for left in range(0, width, BLOCK):
        count = min(BLOCK, width - left)
        for y in range(top - 2 * rim, bottom):
            # Whole vectors are faster than the exact number of pixels.
            block = raw[y % _RAW_ROWS]
            split(channels, maps, y + rim, left - rim, count + 16 * use_neighbors, block)
            if rival.doubt:
                remove_rival(rival, count + 16 * use_neighbors, block)
            if use_neighbors:
                above, row = raw[(y - 2) % _RAW_ROWS], raw[(y - 1) % _RAW_ROWS]
                smooth(above, row, block, count + 8, smoothed[y % _SMOOTH_ROWS])
            if y < top:
                continue
            if use_neighbors:
                above, row = smoothed[(y - 4) % _SMOOTH_ROWS], smoothed[(y - 2) % _SMOOTH_ROWS]
                below, block = smoothed[y % _SMOOTH_ROWS], smoothed[_SMOOTH_ROWS]
                if not (guard.sees_frame and smooth_again(above, row, below, count, block)):
                    block = row[2:]
            _note_foreign_light(maps, rival, y, left, count, block, notes)
            locate(block, count, lookup.fold, lookup.grid, places)
            gather(lookup.cells, places, count, work.cells)
            spread_words(work.cell_words, count, work.words)
            choose(work.words, places, count, lookup.reach)
            has_suspects = guard.is_on and judge_light(places, count, guard, notes)
            at = start + (y - top) * stride + left
            verdicts = notes[VERDICT_ROW:] if guard.is_on else places[CONFIDENCE_ROW:]
            _store(places, verdicts, keeps_distance, out[0, at : at + count], out[1, at:])
            first = 0 if has_suspects else count
            while first < count:
                first, held = hold(block, places, notes, first, count, at, held, work.suspects)
                if held == BLOCK:
                    look_again(held, guard, keeps_distance, work.suspects, out)
                    held = 0
    look_again(held, guard, keeps_distance, work.suspects, out)


@lean
def _note_foreign_light(
    maps: Maps, rival: Rival, y: int, left: int, count: int, block: Floats, notes: Floats
) -> None:
    """What was subtracted and what may be left. The errors of removing it count as noise."""
    for i in range(SUSPECT_ROW):
        notes[i] = 0
    add_row(
        maps.stray, STRAY_AMPLITUDE, maps.size, y, left, left + count, f32(1), notes[STRAY_ROW:]
    )
    add_row(maps.false_light, 0, maps.size, y, left, left + count, f32(1), notes[FALSE_ROW:])
    for i in range(count if len(maps.stray) else 0):
        block[VARIANCE + i] += (
            f32(_SUBTRACTION_ERROR**2) * notes[STRAY_ROW + i] * notes[STRAY_ROW + i]
        )
    for i in range(count if rival.doubt else 0):
        block[VARIANCE + i] += (
            rival.doubt * rival.doubt * f32(1 / 12) * least(energy(pixel(block, i)), f32(1e30))
        )


@lean
def _store(
    places: Floats, verdicts: Floats, keeps_distance: bool, distance: Floats, confidence: Floats
) -> None:
    for i in range(len(distance)):
        found, verdict = places[DISTANCE_ROW + i], verdicts[i]
        is_doubted = is_refusal(verdict) > is_refusal(places[CONFIDENCE_ROW + i])
        distance[i] = f32(np.nan) if is_doubted > keeps_distance else found
        confidence[i] = f32(0) if is_doubted & keeps_distance else verdict
