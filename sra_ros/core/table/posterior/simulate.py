"""Passing draws of the prior through an imperfect camera and into the table's cells."""

from functools import cache

import numpy as np

from sra_ros.core.lanes.flow import across_padded, each
from sra_ros.core.lanes.maths import modulo
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import put_several
from sra_ros.core.model import specular
from sra_ros.core.table.canonical import Fold, canonical, polar
from sra_ros.core.table.grid import LEVEL_NOISE, Grid, level_shape, locate, make_grid
from sra_ros.core.table.posterior import prior
from sra_ros.core.table.posterior.fit import encode_draw
from sra_ros.core.table.table import Layout, Recipe
from sra_ros.support.arrays import Array, Floats

_BACKSCATTERINGS = 1 << 15
_CAMERAS = 8  # each backscattering is measured this often, because drawing it is the slow part

# At ε = 0.05 these are 1.5 % of gain and 1° of phase, which is what a real Kinect v2 shows.
_GAIN_ERROR_PER_EPSILON = 0.3
_PHASE_ERROR_PER_EPSILON = 0.35
_FLAWLESS_SHARE = 0.25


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
