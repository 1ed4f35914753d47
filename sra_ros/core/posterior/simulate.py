"""Passing draws of the prior through an imperfect camera and into the table's cells."""

from functools import cache

import numpy as np

from sra_ros.core.block import BLOCK, BLOCK_SIZE, PITCH, scratch
from sra_ros.core.model import specular
from sra_ros.core.posterior import prior
from sra_ros.core.posterior.fit import encode_draw
from sra_ros.core.table.canonical import Fold
from sra_ros.core.table.grid import (
    LEVEL_NOISE,
    PLACE_SIZE,
    SHIFT_ROW,
    Grid,
    level_shape,
    locate,
    make_grid,
)
from sra_ros.core.table.table import Layout, Recipe
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import lean
from sra_ros.support.scalar import f32, modulo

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
    planes, block, places = np.empty_like(clean), scratch(BLOCK_SIZE), scratch(PLACE_SIZE)
    draws = np.empty((_CAMERAS, count), np.int64)
    for camera in range(_CAMERAS):
        windows = rng.integers(len(_normals()) - count, size=(len(v), 4))[rows]
        _measure(clean, _normals(), windows, noise, sigmas.astype(np.float32), flaws, planes)
        _encode(planes, distance, layout.fold, grid, f32(layout.span), block, places, draws[camera])
    return draws.ravel()


@lean
def _measure(
    clean: Floats,
    normals: Floats,
    windows: Array,
    noise: Floats,
    sigmas: Floats,
    flaws: Floats,
    planes: Floats,
) -> None:
    for k in range(3):
        re, im, out_re, out_im = clean[2 * k], clean[2 * k + 1], planes[2 * k], planes[2 * k + 1]
        a, b = normals[windows[k, 0] :], normals[windows[k, 1] :]
        c, d = normals[windows[k, 2] :], normals[windows[k, 3] :]
        sigma = sigmas[k]
        for i in range(len(re)):
            gain = f32(1) + f32(_GAIN_ERROR_PER_EPSILON) * flaws[i] * c[i]
            turn = f32(_PHASE_ERROR_PER_EPSILON) * flaws[i] * d[i]
            out_re[i] = gain * re[i] - turn * im[i] + sigma * noise[i] * a[i]
            out_im[i] = gain * im[i] + turn * re[i] + sigma * noise[i] * b[i]


@lean
def _encode(
    planes: Floats,
    distance: Floats,
    fold: Fold,
    grid: Grid,
    span: float,
    block: Floats,
    places: Floats,
    draws: Array,
) -> None:
    for start in range(0, len(draws), BLOCK):
        truth, out = distance[start:], draws[start : start + BLOCK]
        for k in range(len(planes)):
            plane, row = planes[k, start:], block[k * PITCH :]
            for i in range(len(out)):
                row[i] = plane[i]
        locate(block, len(out), fold, grid, places)
        for i in range(len(out)):
            offset = modulo(truth[i] - places[SHIFT_ROW + i], span)
            out[i] = encode_draw(offset / span, places, i)
