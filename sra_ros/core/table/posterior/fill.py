"""Filling a table by simulation: what the first distance was, whenever a draw fell in a cell."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from sra_ros.core.frequencies import unambiguous_range, wavelength
from sra_ros.core.table.canonical import fold_count, make_fold
from sra_ros.core.table.grid import level_shape
from sra_ros.core.table.posterior.fit import CELL_SHIFT, MOST_PER_CELL, fit_cells, new_pool
from sra_ros.core.table.posterior.simulate import simulate
from sra_ros.core.table.table import Layout, Recipe
from sra_ros.support.arrays import Array
from sra_ros.support.jit import lean
from sra_ros.support.scalar import f32
from sra_ros.support.threads import in_steps

_MOST_CELLS = 1_250_000  # at the first level
_MOST_DRAWS = 24_000_000  # that are kept for a level, at 8 bytes each
_MOST_BATCHES = 128
_CELLS_PER_STEP = 4096


def plan(recipe: Recipe, frequencies_hz: tuple[float, ...]) -> Layout:
    folds = fold_count(frequencies_hz)
    if folds > 1:
        span = folds * wavelength(frequencies_hz[-1])
    else:
        span = min(unambiguous_range(frequencies_hz), recipe.distances[1])
    fold = make_fold((frequencies_hz[0], frequencies_hz[1], frequencies_hz[-1]), folds)
    if len(frequencies_hz) == 2:
        wanted = [128, 1, 1, max(512 / fold.low_steps, 32)]
    else:
        wanted = [40, 40, max(96 / fold.mid_steps, 8), max(120 / fold.low_steps, 8)]
    tables = 1 + (len(recipe.frequencies_hz) > 3)
    shrink = min(_MOST_CELLS / tables / math.prod(wanted), 1) ** 0.25
    cells = tuple(round(count * shrink) for count in wanted)
    # Only folding gathers all single paths at phase zero, and a narrow axis needs no bend.
    phase_bends = [float(folds > 1 and steps < 8) for steps in (fold.mid_steps, fold.low_steps)]
    return Layout(frequencies_hz, folds, span, cells, (1.0, 1.0, *phase_bends))


def fill(recipe: Recipe, layout: Layout, level: int, words: Array) -> Iterator[float]:
    """Fill one level's cells, yielding each share of the work as it is done."""
    batches = min(_MOST_BATCHES, 8 + len(words) // 500)
    counts = np.zeros(len(words), np.uint16)
    draws, kept = np.empty(min(_MOST_DRAWS, MOST_PER_CELL * len(words)), np.int64), 0
    for batch in in_steps(partial(simulate, recipe, layout, level), range(batches)):
        kept = _keep(batch, counts, draws, kept)
        yield 0.3 / batches
    draws = draws[:kept]
    draws.sort()
    starts = np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))
    shape = np.array(level_shape(layout.cells, level))

    def fit(first: int) -> int:
        out = words[first : first + _CELLS_PER_STEP]
        fit_cells(
            draws, starts, shape, f32(layout.span), layout.fold.wavelength, first, new_pool(), out
        )
        return len(out)

    for fitted in in_steps(fit, range(0, len(words), _CELLS_PER_STEP)):
        yield 0.7 * fitted / len(words)


@lean
def _keep(batch: Array, counts: Array, draws: Array, kept: int) -> int:
    """Most draws fall in a few cells, which need only the first of them."""
    for draw in batch:
        cell = draw >> CELL_SHIFT
        if counts[cell] < MOST_PER_CELL and kept < len(draws):
            counts[cell] += 1
            draws[kept] = draw
            kept += 1
    return kept
