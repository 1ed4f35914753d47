"""From a frame to each pixel's distance and confidence, by way of one table.

The frame passes through in blocks, down one strip of columns at a time, so that nothing between
the frame and the estimate ever leaves the cache.
"""

from typing import NamedTuple

import numpy as np

from sra_ros.core.stages.lookup import (
    CONFIDENCE_ROW,
    DISTANCE_ROW,
    Reach,
    choose,
    gather,
    spread_words,
)
from sra_ros.core.stages.planes import Channels, split
from sra_ros.core.stages.smoothing import smooth
from sra_ros.core.table.block import BLOCK, new_block, scratch
from sra_ros.core.table.canonical import Fold
from sra_ros.core.table.cell import WORDS
from sra_ros.core.table.grid import PLACE_SIZE, Grid, locate
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.jit import lean


class Lookup(NamedTuple):
    fold: Fold
    grid: Grid
    reach: Reach
    cells: Array
    """As complex128, the one type that moves a cell's 16 bytes at once."""


class Scratch(NamedTuple):
    """One thread's working memory."""

    blocks: tuple[Floats, Floats, Floats, Floats]
    places: Floats
    cells: Array
    cell_words: Array
    """The same memory as `cells`."""
    words: Array


def new_scratch() -> Scratch:
    cells, words = (scratch(WORDS * BLOCK).view(np.int32) for _ in range(2))
    blocks = new_block(), new_block(), new_block(), new_block()
    return Scratch(blocks, scratch(PLACE_SIZE), cells.view(np.complex128), cells, words)


@lean
def estimate_rows(
    v: Complexes,
    channels: Channels,
    lookup: Lookup,
    use_neighbors: bool,
    top: int,
    bottom: int,
    start: int,
    stride: int,
    work: Scratch,
    out: Floats,
) -> None:
    """Rows `top` to `bottom` go to the canvas planes `out`, from `start` on."""
    (above, row, below, block), places = work.blocks, work.places
    rim = int(use_neighbors)
    for left in range(0, v.shape[2], BLOCK):
        count = min(BLOCK, v.shape[2] - left)
        for y in range(top - 2 * rim, bottom):
            above, row, below = row, below, above
            split(v, channels, y + rim, left - rim, count + 2 * rim, below)
            if y < top:
                continue
            if use_neighbors:
                smooth(above, row, below, count, block)
            locate(block if use_neighbors else below, count, lookup.fold, lookup.grid, places)
            gather(lookup.cells, places, count, work.cells)
            spread_words(work.cell_words, count, work.words)
            choose(work.words, places, count, lookup.reach)
            at = start + (y - top) * stride + left
            distance, confidence = out[0, at:], out[1, at:]
            for i in range(count):
                distance[i], confidence[i] = places[DISTANCE_ROW + i], places[CONFIDENCE_ROW + i]
