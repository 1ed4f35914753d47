"""Filling a table by simulation: what the first distance was, whenever a draw fell in a cell.

Each draw of the prior passes through an imperfect camera.
"""

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from sra_ros.core.frequencies import unambiguous_range, wavelength
from sra_ros.core.lanes.flow import across_padded, each
from sra_ros.core.lanes.maths import modulo
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import put_several
from sra_ros.core.model import specular
from sra_ros.core.table.canonical import Fold, canonical, fold_count, make_fold, polar
from sra_ros.core.table.grid import LEVEL_NOISE, Grid, level_shape, locate, make_grid
from sra_ros.core.table.posterior import prior
from sra_ros.core.table.posterior.fit import (
    CELL_SHIFT,
    MOST_PER_CELL,
    encode_draw,
    fit_cells,
    new_pool,
)
from sra_ros.core.table.table import Layout, Recipe
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import f32, lean
from sra_ros.support.threads import in_steps

_MOST_CELLS = 1_250_000  # at the first level
_MOST_DRAWS = 24_000_000  # that are kept for a level, at 8 bytes each
_MOST_BATCHES = 128
_CELLS_PER_STEP = 4096
_BACKSCATTERINGS = 1 << 15
_CAMERAS = 8  # each backscattering is measured this often, because drawing it is the slow part

# At ε = 0.05 these are 1.5 % of gain and 1° of phase, which is what a real Kinect v2 shows.
_GAIN_ERROR_PER_EPSILON = 0.3
_PHASE_ERROR_PER_EPSILON = 0.35
_FLAWLESS_SHARE = 0.25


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


@cache
def _normals() -> Floats:
    """Windows into one long sequence stand in for fresh normal numbers, which are slow."""
    return np.random.default_rng(0).standard_normal(1 << 19, np.float32)


def simulate(recipe: Recipe, layout: Layout, level: int, batch: int) -> Array:
    """One batch of encoded draws for a level. The same arguments give the same draws."""
    rng = np.random.default_rng((level, batch))
    count = _BACKSCATTERINGS
    distance = np.float32(layout.span) * rng.random(count, np.float32)
    v = prior.draw(layout.frequencies_hz, count, rng) * specular(layout.frequencies_hz, distance)
    rows = [layout.frequencies_hz.index(channel) for channel in layout.channels]
    clean = np.stack([part for row in rows for part in (v[row].real, v[row].imag)])
    clean /= np.linalg.norm(clean, axis=0)

    # A level serves noise from 0.7 to 1.4 times its own, and cameras differ as much.
    noise, flaws = np.float32(2) ** (rng.random((2, count), np.float32) - np.float32(0.5))
    flaws *= recipe.epsilon * (rng.random(count, np.float32) > _FLAWLESS_SHARE)
    sigmas = LEVEL_NOISE[level] * np.array(recipe.noise_of(layout.frequencies_hz))[rows]

    grid = make_grid(level_shape(layout.cells, level), layout.bends)
    planes, draws = np.empty_like(clean), np.empty((_CAMERAS, count), np.int64)
    for camera in range(_CAMERAS):
        windows = rng.integers(len(_normals()) - count, size=(len(v), 4))[rows]
        _measure(clean, _normals(), windows, noise, sigmas.astype(np.float32), flaws, planes)
        _encode(planes, distance, layout.fold, grid, layout.span, draws[camera].view(np.int32))
    return draws.ravel()


@vector_kernel
def _measure(
    clean: Floats,
    normals: Floats,
    windows: Array,
    noise: Floats,
    sigmas: Floats,
    flaws: Floats,
    planes: Floats,
) -> None:
    for k in each(3):
        for i in across_padded(_BACKSCATTERINGS):
            re, im, sigma = clean[2 * k, i], clean[2 * k + 1, i], sigmas[k] * noise[i]
            a, b, c, d = (normals[windows[k, n] + i] for n in range(4))
            gain = 1 + _GAIN_ERROR_PER_EPSILON * flaws[i] * c
            turn = _PHASE_ERROR_PER_EPSILON * flaws[i] * d
            planes[2 * k, i] = gain * re - turn * im + sigma * a
            planes[2 * k + 1, i] = gain * im + turn * re + sigma * b


@vector_kernel
def _encode(
    planes: Floats, distance: Floats, fold: Fold, grid: Grid, span: float, words: Array
) -> None:
    for i in across_padded(_BACKSCATTERINGS):
        v = tuple(part for k in (0, 2, 4) for part in polar(planes[k, i], planes[k + 1, i]))
        shift, at = canonical(v, fold)
        share = modulo(distance[i] - shift, span) / span
        put_several(words, 2 * i, encode_draw(share, *locate(at, 0.0, grid)))
