"""From a frame to each pixel's distance and confidence, by way of one table.

The frame passes through in blocks, down one strip of columns at a time, so that nothing between
the frame and the estimate ever leaves the cache.
"""

from typing import NamedTuple

import numpy as np

from sra_ros.core.stages.lookup import Reach, choose, gather
from sra_ros.core.stages.planes import Channels, split
from sra_ros.core.stages.smoothing import smooth
from sra_ros.core.table.block import BLOCK, new_block, scratch
from sra_ros.core.table.canonical import Fold
from sra_ros.core.table.cell import WORDS
from sra_ros.core.table.grid import PLACE_SIZE, Grid, locate
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.jit import kernel


class Lookup(NamedTuple):
    fold: Fold
    grid: Grid
    reach: Reach
    cells: Array
    """As complex128, the one type that moves a cell's 16 bytes at once."""


@kernel
def estimate_rows(
    v: Complexes,
    channels: Channels,
    lookup: Lookup,
    use_neighbors: bool,
    top: int,
    bottom: int,
    start: int,
    stride: int,
    out: Floats,
) -> None:
    """Rows `top` to `bottom` go to the canvas planes `out`, from `start` on."""
    above, row, below, block = new_block(), new_block(), new_block(), new_block()
    indices, places = scratch(BLOCK).view(np.int32), scratch(PLACE_SIZE)
    words = scratch(WORDS * BLOCK).view(np.uint32)
    cells = words.view(np.complex128)
    for left in range(0, v.shape[2], BLOCK):
        count = min(BLOCK, v.shape[2] - left)
        if use_neighbors:
            split(v, channels, top - 1, left - 1, count + 2, row)
            split(v, channels, top, left - 1, count + 2, below)
        for y in range(top, bottom):
            if use_neighbors:
                above, row, below = row, below, above
                split(v, channels, y + 1, left - 1, count + 2, below)
                smooth(above, row, below, count, block)
            else:
                split(v, channels, y, left, count, block)
            locate(block, count, lookup.fold, lookup.grid, indices, places)
            gather(lookup.cells, indices, count, cells)
            at = start + (y - top) * stride + left
            choose(words, places, lookup.reach, out[0, at : at + count], out[1, at:])
