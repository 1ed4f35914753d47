"""Reading a table in plain NumPy, for the specification: `canonical`, `grid` and `cell` at once."""

import numpy as np

from sra_ros.core.table.canonical import LOW_BALANCE
from sra_ros.core.table.cell import change_at, unpack
from sra_ros.core.table.grid import LEVELS, level_shape
from sra_ros.core.table.table import Part
from sra_ros.support.arrays import Complexes, Floats


def read_cells(part: Part, v: Complexes, noise: Floats) -> Floats:
    """Of both candidates: the distance at the cell's centre and at `v`, the hit and the mass.

    `v` is (low, mid and pivot; count), and `noise` is σ² / ‖v‖². The result is (4, 2, count).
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
    position = np.clip(at * (1 + bends) / 2 / (1 + bends * abs(at)) + 0.5, 0, 0.99999) * sizes
    index = 0
    for cell, size in zip(position.astype(int), sizes, strict=True):
        index = index * size + cell
    words = part.words[np.array(grid.level_starts, int)[level] + index].T.astype(np.int64)

    offsets, hits, masses = unpack(words[::2], layout.span)
    centres = (wraps * fold.wavelength + offsets) % layout.span
    changes = change_at(words[1::2], tuple(position % 1 - 0.5), fold.wavelength)
    return np.array([centres, (centres + changes) % layout.span, hits, masses])
