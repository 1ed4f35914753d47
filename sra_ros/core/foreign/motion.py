"""A turning camera sees each frequency in another place. Find by how much, and move them back."""

from functools import lru_cache

import numpy as np

from sra_ros.core.block import scratch
from sra_ros.core.foreign.tiles import Tiles
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.jit import inline, lean, summing
from sra_ros.support.scalar import clamp, f32, floor, greatest, root

_REGIONS = 4, 6  # down and across
_PATCHES = 2 * _REGIONS[0] * _REGIONS[1]
_WINDOW, _MOST_STEPS = 8, 3
_SIDE = _WINDOW + 2 * (_MOST_STEPS + 1)
_TILE_STEPS = 4  # patches are sampled this often across a tile
_LEAST_STEPS = 0.15
_LEAST_GAIN, _HOPELESS = 0.04, 0.2
_MOST_LOSS = 0.35  # of the patches that a shift makes worse, over the gain of the others
_LEAST_CONTRAST = 0.005


def find_shifts(v: Complexes, tiles: Tiles, sigma: float) -> Floats:
    """(m, 2): the pixels down and across by which each plane lies from the middle one."""
    shifts, step = np.zeros((len(v), 2)), tiles.size // _TILE_STEPS
    corners = _edges(tiles) * tiles.size - _SIDE // 2 * step + tiles.size // 2
    corners = np.clip(corners, 0, np.subtract(v.shape[1:], _SIDE * step))
    patches = scratch(len(v), _SIDE, _SIDE * _PATCHES)
    _cut_patches(v.view(np.float32), corners, step, f32(1 / sigma), patches)
    work = scratch(5 * _PATCHES)
    for k in set(range(len(v))) - {len(v) // 2}:
        shifts[k] = _best_shift(patches[len(v) // 2], patches[k], work)
    return step * shifts


def moved_back(pairs: Floats, shift: Floats) -> Floats:
    """One plane, (height, 2 × width), which stays read-only."""
    if not shift.any():
        return pairs
    moved = np.empty_like(pairs)
    _interpolate(pairs, f32(shift[0]), f32(shift[1]), moved)
    moved.flags.writeable = False
    return moved


def _edges(tiles: Tiles) -> Array:
    """(row, column) of each region's strongest edges, so that no one thing supplies them all."""
    level = np.log(np.sqrt(tiles.mean[0] ** 2 + tiles.mean[1] ** 2) + 15)
    contrast = np.zeros((2, *level.shape), np.float32)
    contrast[0, 1:-1], contrast[1, :, 1:-1] = level[2:] - level[:-2], level[:, 2:] - level[:, :-2]
    regions = _regions(*level.shape)
    strongest = np.abs(contrast).reshape(2, -1).take(regions, 1).argmax(-1)
    chosen = regions[np.arange(len(regions)), strongest].ravel()
    return np.transpose(np.divmod(chosen, level.shape[1]))


@lru_cache(maxsize=4)
def _regions(rows: int, columns: int) -> Array:
    """(regions, tiles): flat indices."""
    (down, across), indices = _REGIONS, np.arange(rows * columns).reshape(rows, columns)
    whole = indices[rows % down :, columns % across :].reshape(down, rows // down, across, -1)
    return whole.swapaxes(1, 2).reshape(down * across, -1)


def _best_shift(fixed: Floats, moving: Floats, work: Floats) -> Floats:
    """Walk downhill by whole steps, then to the bottom of the bowl through the nine around."""
    at, each, still = np.zeros(2, int), np.empty((3, 3, _PATCHES), np.float32), None
    for _ in range(_MOST_STEPS + 1):
        _mismatches(fixed, moving, at[0], at[1], work, each)
        costs = each.sum(-1)
        still = each[1, 1].copy() if still is None else still
        if not (best := np.subtract(divmod(costs.argmin(), 3), 1)).any():
            break
        at += best
    else:
        return np.zeros(2)
    (a, b, c), (d, e, f), (g, h, i) = costs.tolist()
    dy, dx, yy, xx, xy = (h - b) / 2, (f - d) / 2, b + h - 2 * e, d + f - 2 * e, (a + i - c - g) / 4
    ridge = 0.05 * (xx + yy) + 1e-9  # along a lone straight edge, nothing can be told
    yy, xx, xy = yy + ridge, xx + ridge, clamp(xy, -0.9 * (xx * yy) ** 0.5, 0.9 * (xx * yy) ** 0.5)
    y, x = ((xy * p - q * r) / (xx * yy - xy * xy) for p, q, r in ((dx, xx, dy), (dy, yy, dx)))
    shift = at + np.clip((y, x), -1, 1)
    if np.hypot(*shift) < _LEAST_STEPS:
        return np.zeros(2)
    # When a thing moves and the camera does not, the other patches fit worse.
    gains = still - _parabola(shift[1] - at[1]) @ np.tensordot(_parabola(shift[0] - at[0]), each, 1)
    gain, loss = gains.clip(0).sum(), (-gains).clip(0).sum()
    is_clear = gain - loss > _LEAST_GAIN * np.minimum(still, _HOPELESS).sum()
    return np.asarray(shift * (is_clear and loss < _MOST_LOSS * gain))


def _parabola(at: float) -> Floats:
    """Weights that interpolate between three values at −1, 0 and 1."""
    return np.array([at * (at - 1) / 2, 1 - at * at, at * (at + 1) / 2])


@lean
def _cut_patches(pairs: Floats, corners: Array, step: int, scale: float, out: Floats) -> None:
    """The patches lie side by side in the last axis, so that they are compared all at once."""
    for k in range(len(pairs)):
        for patch in range(_PATCHES):
            for y in range(_SIDE):
                row = pairs[k, corners[patch, 0] + y * step, 2 * corners[patch, 1] :]
                for x in range(_SIDE):
                    re, im = scale * row[2 * x * step], scale * row[2 * x * step + 1]
                    out[k, y, x * _PATCHES + patch] = re * re + im * im
        for y in range(_SIDE):
            powers = out[k, y]
            for i in range(len(powers)):
                powers[i] = root(root(clamp(powers[i], f32(0), f32(1e8))))


@summing
def _mismatches(fixed: Floats, moving: Floats, dy: int, dx: int, sums: Floats, out: Floats) -> None:
    """For 3 × 3 shifts, what each patch's brightness and contrast leave unexplained."""
    margin, n = _MOST_STEPS + 1, f32(_WINDOW**2)
    for down in range(3):
        for across in range(3):
            for i in range(5 * _PATCHES):
                sums[i] = 0
            for y in range(margin, margin + _WINDOW):
                here = fixed[y, margin * _PATCHES :]
                there = moving[y + dy + down - 1, (margin + dx + across - 1) * _PATCHES :]
                for i in range(_PATCHES):
                    a = b = aa = bb = ab = f32(0)
                    for x in range(_WINDOW):
                        p, q = here[x * _PATCHES + i], there[x * _PATCHES + i]
                        a, b, aa, bb, ab = a + p, b + q, aa + p * p, bb + q * q, ab + p * q
                    sums[i] += a
                    sums[_PATCHES + i] += b
                    sums[2 * _PATCHES + i] += aa
                    sums[3 * _PATCHES + i] += bb
                    sums[4 * _PATCHES + i] += ab
            for i in range(_PATCHES):
                a, b = sums[i], sums[_PATCHES + i]
                aa, bb = sums[2 * _PATCHES + i] - a * a / n, sums[3 * _PATCHES + i] - b * b / n
                ab = greatest(sums[4 * _PATCHES + i] - a * b / n, f32(0))
                flat = f32(_LEAST_CONTRAST**2) * a * a / n + f32(1e-3)
                out[down, across, i] = _saturating(f32(1) - ab * ab / ((aa + flat) * (bb + flat)))


@inline
def _saturating(unexplained: float) -> float:
    """A patch that matches nowhere, as under strong multipath, then has no say."""
    return unexplained / (f32(0.5) + greatest(unexplained, f32(0)))


@lean
def _interpolate(pairs: Floats, down: float, across: float, out: Floats) -> None:
    """The plane's rim is repeated where it runs out."""
    height, width = pairs.shape[0], pairs.shape[1] // 2
    dy, dx = int(floor(down)), int(floor(across))
    # No weight is zero, so that an infinite sample stays infinite.
    s, t = (
        clamp(down - f32(dy), f32(1e-3), f32(0.999)),
        clamp(across - f32(dx), f32(1e-3), f32(0.999)),
    )
    a, b, c, d = (f32(1) - s) * (f32(1) - t), (f32(1) - s) * t, s * (f32(1) - t), s * t
    first, last = max(-dx, 0), min(width - 1 - dx, width)
    for y in range(height):
        upper = pairs[min(max(y + dy, 0), height - 1), 2 * (first + dx) :]
        lower = pairs[min(max(y + dy + 1, 0), height - 1), 2 * (first + dx) :]
        row, inner = out[y], out[y, 2 * first : 2 * last]
        for i in range(len(inner)):
            inner[i] = a * upper[i] + b * upper[i + 2] + c * lower[i] + d * lower[i + 2]
        for i in range(2 * first):
            row[i] = inner[i % 2]
        for i in range(2 * last, 2 * width):
            row[i] = inner[len(inner) - 2 + i % 2]
