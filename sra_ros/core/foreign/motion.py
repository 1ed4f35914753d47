"""A turning camera sees each frequency in another place. Find by how much."""

from typing import cast

import numpy as np

from sra_ros.core.foreign.tiles import MOST_TILES, Tiles
from sra_ros.core.six import dot, energy
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.lanes.flow import Tally, Variable, across, across_padded, each, leave_if, when
from sra_ros.support.lanes.maths import clamp, greatest, least, root, where
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.ranks import place_of_greatest
from sra_ros.support.lanes.tracing import vector_kernel
from sra_ros.support.lanes.transfers import several

_DOWN, _ACROSS = 4, 6  # regions
_PATCHES = 2 * _DOWN * _ACROSS
_WINDOW, _MOST_STEPS = 8, 3
_MARGIN = _MOST_STEPS + 1
_SIDE = _WINDOW + 2 * _MARGIN
_TILE_STEPS = 4  # patches are sampled this often across a tile
_LEAST_STEPS = 0.15
_LEAST_GAIN, _HOPELESS = 0.04, 0.2
_MOST_LOSS = 0.35  # of the patches that a shift makes worse, over the gain of the others
_LEAST_CONTRAST = 0.005
_STILL = 4  # among 3 × 3 shifts


def find_shifts(pairs: Floats, tiles: Tiles, sigma: float) -> list[list[float]]:
    """How far down and across each plane of (m, height, 2 × width) lies from the middle one."""
    shifts = np.zeros((len(pairs), 2), np.float32)
    _find_shifts(pairs, tiles.mean, tiles.size, 1 / sigma, shifts)
    return shifts.tolist()


@vector_kernel
def _find_shifts(pairs: Floats, mean: Floats, size: int, scale: float, out: Floats) -> None:
    count, step = pairs.shape[0], size // _TILE_STEPS
    corners, patches = _corners(mean, size, *pairs.shape[1:]), local(2, _SIDE, _SIDE, _PATCHES)
    for n in each(count):
        k = (count // 2 + n) % count
        _cut_patches(pairs[k], corners, step, scale, patches[least(n, 1)])
        with when(n > 0):
            out[k, 0], out[k, 1] = (step * steps for steps in _best_shift(*patches))


def _corners(mean: Floats, size: int, height: int, floats: int) -> Array:
    """Flat indices, at each region's strongest edges, so that no one thing supplies them all."""
    _, rows, columns = mean.shape
    levels, corners = local(MOST_TILES), local(_PATCHES, dtype=np.int32)
    for i in across(rows * columns):
        levels[i] = root(energy(mean.reshape(6, rows * columns)[:2, i])) + 15
    high, wide, side = rows // _DOWN, columns // _ACROSS, _SIDE * size // _TILE_STEPS
    for patch in each(_PATCHES):
        is_down, region = patch % 2 == 0, patch // 2
        top = rows % _DOWN + region // _ACROSS * high
        left = columns % _ACROSS + region % _ACROSS * wide
        best, row, column = Variable(0.0), Variable(top), Variable(left)
        for y in each(top, top + high):
            for x in each(left, left + wide):
                at, last, apart = where(is_down, (y, rows - 1, columns), (x, columns - 1, 1))
                apart = where((at > 0) & (at < last), apart, 0)
                a, b = levels[y * columns + x - apart], levels[y * columns + x + apart]
                contrast = greatest(a, b) / least(a, b)
                kept = row.value, column.value
                row.value, column.value = where(contrast > best.value, (y, x), kept)
                best.value = greatest(contrast, best.value)
        y = clamp(row.value * size + (size - side) // 2, 0, height - side)
        x = clamp(column.value * size + (size - side) // 2, 0, floats // 2 - side)
        corners[patch] = y * floats + 2 * x
    return cast(Array, corners)


def _cut_patches(plane: Floats, corners: Array, step: int, scale: float, out: Floats) -> None:
    """The patches lie side by side in the last axis, so that they are compared all at once."""
    for y in each(_SIDE):
        for x in each(_SIDE):
            for patch in across_padded(_PATCHES):
                power = energy(several(plane[y * step, 2 * x * step :], corners[patch], 2))
                out[y, x, patch] = root(root(clamp(scale * scale * power, 0.0, 1e8)))


def _best_shift(fixed: Floats, moving: Floats) -> tuple[float, float]:
    """Walk downhill by whole steps, then to the bottom of the bowl through the nine around."""
    misfits, still, merits = local(9, _PATCHES), local(_PATCHES), local(9)
    dy, dx, best = Variable(0), Variable(0), Variable(_STILL)
    for walked in each(_MOST_STEPS + 1):
        for n in each(9):
            cost, down, sideways = Tally(), dy.value + n // 3 - 1, dx.value + n % 3 - 1
            for patch in across_padded(_PATCHES):
                misfits[n, patch] = misfit = _mismatch(fixed, moving, down, sideways, patch)
                still[patch] = where((walked == 0) & (n == _STILL), misfit, still[patch])
                cost.add(misfit)
            merits[n] = -cost.value
        best.value = place_of_greatest(merits)
        leave_if(best.value == _STILL)
        dy.value, dx.value = dy.value + best.value // 3 - 1, dx.value + best.value % 3 - 1
    y, x = _bottom([-merit for merit in merits])
    shift = dy.value + y, dx.value + x
    counts = (best.value == _STILL) & (energy(shift) >= _LEAST_STEPS**2)
    return where(counts & _is_clear(still, misfits, y, x), shift, (0.0, 0.0))


def _mismatch(fixed: Floats, moving: Floats, dy: int, dx: int, patch: int) -> float:
    """What a patch's brightness and contrast leave unexplained."""
    sums, n = [Variable(0.0) for _ in range(5)], _WINDOW**2
    for y in each(_MARGIN, _MARGIN + _WINDOW):
        for x in each(_MARGIN, _MARGIN + _WINDOW):
            p, q = fixed[y, x, patch], moving[y + dy, x + dx, patch]
            for total, term in zip(sums, (p, q, p * p, q * q, p * q), strict=True):
                total.value += term
    a, b, aa, bb, ab = (total.value for total in sums)
    aa, bb, ab = aa - a * a / n, bb - b * b / n, greatest(ab - a * b / n, 0.0)
    flat = _LEAST_CONTRAST**2 * a * a / n + 1e-3
    unexplained = 1 - ab * ab / ((aa + flat) * (bb + flat))
    # A patch that matches nowhere, as under strong multipath, then has no say.
    return unexplained / (0.5 + greatest(unexplained, 0.0))


def _bottom(costs: list[float]) -> tuple[float, float]:
    a, b, c, d, e, f, g, h, i = costs
    dy, dx, yy, xx, xy = (h - b) / 2, (f - d) / 2, b + h - 2 * e, d + f - 2 * e, (a + i - c - g) / 4
    ridge = 0.05 * (xx + yy) + 1e-9  # along a lone straight edge, nothing can be told
    yy, xx, xy = yy + ridge, xx + ridge, clamp(xy, -0.9 * root(xx * yy), 0.9 * root(xx * yy))
    y, x = ((xy * p - q * r) / (xx * yy - xy * xy) for p, q, r in ((dx, xx, dy), (dy, yy, dx)))
    return clamp(y, -1.0, 1.0), clamp(x, -1.0, 1.0)


def _is_clear(still: Floats, misfits: Floats, y: float, x: float) -> bool:
    """When a thing moves and the camera does not, the other patches fit worse."""
    weights = tuple(down * sideways for down in _parabola(y) for sideways in _parabola(x))
    gain, loss, hope = Tally(), Tally(), Tally()
    for patch in across_padded(_PATCHES):
        change = still[patch] - dot(weights, misfits[:, patch])
        gain.add(greatest(change, 0.0))
        loss.add(greatest(-change, 0.0))
        hope.add(least(still[patch], _HOPELESS))
    is_enough = gain.value - loss.value > _LEAST_GAIN * hope.value
    return is_enough & (loss.value < _MOST_LOSS * gain.value)


def _parabola(at: float) -> tuple[float, float, float]:
    """Weights that interpolate between three values at −1, 0 and 1."""
    return at * (at - 1) / 2, 1 - at * at, at * (at + 1) / 2
