"""From a frame to its samples: fewer and quieter pixels.

A pixel is averaged with the pairs of opposite neighbours whose mean agrees with it. A pair's mean
is unbiased on a slope, and disagrees across an edge or beside a rope.
"""

import math
from collections.abc import Callable
from functools import partial, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sra_ros.core import model
from sra_ros.core.brightness import CAMERA_FLAWS, HUGE
from sra_ros.core.images import flat_nonzero, floats, interleaved, neighbour, read_only
from sra_ros.core.lanes.flow import across, across_padded, each, padded, pick, when
from sra_ros.core.lanes.maths import clamp, greatest, least, no, where
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import fetch_ahead, prefetch, several
from sra_ros.core.lanes.value import LANES
from sra_ros.core.six import Rates, Six, amplitude, dot, energy, plus, scaled
from sra_ros.core.stages.common import Samples, Setup, Step
from sra_ros.core.stages.noise import Noise
from sra_ros.core.table.grid import LEVEL_NOISE
from sra_ros.support.arrays import Array, Complexes, Floats, aligned_floats

NOISE_ALLOWANCE = 1.5 * 16
"""Variances. A pixel less a pair's mean has 1.5, and χ² with six degrees is under 16 for 99 %."""
SIGNAL_ALLOWANCE = 2 * CAMERA_FLAWS
"""Share of the signal by which pixels of one surface may differ as well."""
BRIGHTER = 1.3
"""Factor by which a pixel may differ from its neighbours, and still take their distance."""
NOISY = LEVEL_NOISE[1]
"""σ / ‖v‖ above which a node is smoothed again. Below it, the camera's flaws outweigh noise."""
OVERLAP = 1.6
"""Factor on the variance after the second round, whose inputs share some of their noise."""
DIRECTIONS = ((0, 1), (1, 1), (1, 0), (1, -1))
"""Down and across to one of each pair of opposite neighbours."""
_STRIP = 328  # nodes. A constant width spares each load its own pointer


@Step
def denoise(setup: Setup, v: Complexes, noise: Noise, rays: Floats, uses_others: bool) -> Samples:
    """Smooth once, and the nodes that are still noisy a second time."""
    light = model.to_parts(v) * np.float32(setup.to_counts)
    y, x = np.mgrid[: v.shape[1], : v.shape[2]].astype(np.int32)
    factor = noise.factor[np.minimum(y // noise.band, len(noise.factor) - 1), x // 2]
    variance = factor * (noise.dark + noise.shot * np.sqrt(model.energy(light) / len(v)))
    is_saturated = np.fmax.reduce(abs(light)) > HUGE
    variance[is_saturated] = np.inf

    expected = _between_nodes(light[:, ::2, ::2], y.shape)
    expected *= np.clip(model.dot(light, expected) / model.energy(expected), 1 / BRIGHTER, BRIGHTER)
    limit = uses_others * allowance(model.energy(light), variance)[y // 2 * 2, x // 2 * 2]
    is_detail = ~(model.energy(light - expected) < limit) & ((y | x) % 2 == 1)

    if uses_others:
        light, variance = smoothed(light, variance)
        nodes, before = light[:, ::2, ::2], variance[::2, ::2]
        again, quieter = smoothed(nodes, before)
        is_noisy = before > NOISY**2 * model.energy(nodes)
        nodes[:] = np.where(is_noisy, again, nodes)
        before[:] = np.where(is_noisy, np.minimum(OVERLAP * quieter, before), before)
    ys, xs = (np.r_[at[::2, ::2].ravel(), at[is_detail]] for at in (y, x))
    facts = (image[..., ys, xs].copy() for image in (light, variance, is_saturated, rays, y, x))
    return Samples._make((*facts, y[::2, ::2].shape))


def allowance(power: Any, variance: Any) -> Any:
    """The energy by which a pixel with this energy may differ from its neighbours' mean."""
    return NOISE_ALLOWANCE * variance + SIGNAL_ALLOWANCE**2 * power


def smoothed(light: Floats, variance: Floats) -> tuple[Floats, Floats]:
    total, count = np.zeros_like(light), np.ones_like(variance)
    for y, x in DIRECTIONS:
        gap = (neighbour(light, y, x) + neighbour(light, -y, -x)) / 2 - light
        agrees = model.energy(gap) < allowance(model.energy(light), variance)
        total, count = total + np.where(agrees, 2 * gap, 0), count + np.float32(2) * agrees
    return light + total / count, variance / count


def _between_nodes(nodes: Floats, shape: tuple[int, ...]) -> Floats:
    """Bilinear. NaN past the last node."""
    for axis, at in zip((-2, -1), map(np.arange, shape), strict=True):
        following = neighbour(nodes, axis == -2, axis == -1).take(at // 2, axis)
        own = nodes.take(at // 2, axis)
        nodes = np.where((at % 2).reshape(-1, *[1] * (-1 - axis)), (own + following) / 2, own)
    return nodes


class _Frame(NamedTuple):
    floats: Floats
    """(frequencies, height, 2 × width)"""
    scale: float
    rates: Rates
    noise: Noise
    uses_others: bool


@denoise.fast_form
def _(setup: Setup, v: Complexes, noise: Noise, rays: Floats, uses_others: bool) -> Samples:
    parts, rays, (height, width) = 2 * len(v), read_only(rays), v.shape[1:]
    rows, columns = grid = (height + 1) // 2, (width + 1) // 2
    # Rows of whole vectors, in a margin of NaN, spare the stencils a test for the border.
    pitch = padded(columns + 1)
    factor = floats(len(noise.factor), pitch)
    factor[:, :columns] = noise.factor
    noise = noise._replace(factor=factor)
    frame = _Frame(interleaved(v), setup.to_counts, setup.rates, noise, uses_others)
    nodes = aligned_floats(rows + 3, parts + 1, pitch)
    nodes[:2] = nodes[-1] = np.nan
    is_detail = np.empty((2 * rows, 2 * pitch), bool)
    setup.in_bands(_smooth_nodes, rows, frame, nodes, is_detail.view("<u2"))
    details = flat_nonzero(is_detail)
    count = rows * columns + len(details)
    facts, (y, x) = floats(parts + 4, count), np.empty((2, count), np.int32)
    samples = Samples(facts[:parts], facts[parts], np.empty(count, bool), facts[-3:], y, x, grid)
    setup.in_bands(_smooth_again, rows, frame, nodes, rays, samples)
    setup.in_bands(_smooth_details, len(details), frame, rays, details, 2 * pitch, samples)
    np.isinf(samples.variance, samples.is_saturated)
    return samples


@vector_kernel
def _smooth_nodes(frame: _Frame, nodes: Floats, is_detail: Array, top: int, bottom: int) -> None:
    """`ring` holds the last four rows of a strip of the frame, with even and odd columns apart.

    Each word of `is_detail` is the flags of two pixels.
    """
    parts, (_, height, length) = 2 * len(frame.rates), frame.floats.shape
    ring, limits = local(4, 2, parts, _STRIP + 2 * LANES), local(_STRIP)
    fetch_ahead()
    for left in each(0, nodes.shape[2], _STRIP):
        for i in across_padded(ring.size):
            ring.ravel()[i] = math.nan
        for newest in each(2 * top - 1, 2 * bottom + 1):
            _split_row(frame, newest, left - LANES, ring[(newest + 4) % 4])
            y, right = newest - 2, least(left + _STRIP, nodes.shape[2])
            with when((y >= 2 * top) & (newest % 2 == 0)):
                rows = [ring[(y + 3 + n) % 4] for n in range(4)]
                for x in across_padded(left, right):
                    at = partial(_in_ring, rows, x - left + LANES)
                    for k, ahead, line in product(range(parts // 2), (1, 2), (0, 16)):
                        prefetch(frame.floats[k, newest + ahead], 4 * x + line)
                    variance = _variance(at(0, 0), frame.noise, y, x)
                    mean, share = smoothed_at(at, limit := _allowance(at(0, 0), variance, frame))
                    nodes[y // 2 + 2, : parts + 1, x] = *mean, share * variance
                    limits[x - left] = limit
                for x in across_padded(left, right):  # apart, or the registers would not do
                    at, limit = partial(_in_ring, rows, x - left + LANES), limits[x - left]
                    has_right, has_below = 4 * x + 2 < length, y + 1 < height
                    upper = plus(at(0, 0), at(0, 2))
                    is_detail[y, x] = where(_differs(at(0, 1), upper, 2, limit) & has_right, 256, 0)
                    is_across = _differs(at(1, 1), plus(plus(upper, at(2, 0)), at(2, 2)), 4, limit)
                    is_below = _differs(at(1, 0), plus(at(0, 0), at(2, 0)), 2, limit)
                    both = (is_below & (4 * x < length)) + where(is_across & has_right, 256, 0)
                    is_detail[y + 1, x] = where(has_below, both, 0)


def _in_ring(rows: list[Floats], x: int, down: int, right: int) -> Six:
    return tuple(rows[down + 1][right % 2, :, x + right // 2])


def _split_row(frame: _Frame, y: int, left: int, out: Floats) -> None:
    _, height, length = frame.floats.shape
    # A row outside the image is NaN.
    row, scale = clamp(y, 0, height - 1), where((y >= 0) & (y < height), frame.scale, math.nan)
    stop = least(left + out.shape[2], length // 4)
    for k in each(len(frame.rates)):
        for x in across(greatest(left, 0), stop):
            for n, value in enumerate(several(frame.floats[k, row], 4 * x, 4)):
                out[n // 2, 2 * k + n % 2, x - left] = scale * value
        for n in each(where(stop < left + out.shape[2], length % 4, 0)):
            out[0, 2 * k + n, stop - left] = scale * frame.floats[k, row, length - 2 + n]


def _differs(v: Six, total: Six, count: int, limit: float) -> bool:
    """Whether a pixel differs from the mean of `count` nodes, in more than brightness."""
    shared, theirs = dot(v, total), energy(total)
    share = clamp(shared / theirs, 1 / BRIGHTER / count, BRIGHTER / count)
    return no(energy(v) + share * (share * theirs - 2 * shared) < limit)


@vector_kernel
def _smooth_again(
    frame: _Frame, nodes: Floats, rays: Floats, out: Samples, top: int, bottom: int
) -> None:
    parts, columns = 2 * len(frame.rates), out.grid[1]
    fetch_ahead()
    for y in each(top, bottom):
        for x in across(columns):

            def at(down: int, right: int, y: int = y, x: int = x) -> Six:
                return tuple(nodes[y + 2 + down, :parts, x + right])

            i, v, variance = y * columns + x, at(0, 0), nodes[y + 2, parts, x]
            out.light[:parts, i], out.variance[i] = v, variance
            out.rays[:3, i], out.y[i], out.x[i] = rays[:3, 2 * y, 2 * x], 2 * y, 2 * x
            with when(variance > NOISY**2 * energy(v)):
                out.light[:parts, i], share = smoothed_at(at, _allowance(v, variance, frame))
                out.variance[i] = least(OVERLAP * share, 1.0) * variance


@vector_kernel
def _smooth_details(
    frame: _Frame, rays: Floats, details: Array, pitch: int, out: Samples, start: int, stop: int
) -> None:
    """`details` are indices in an image whose rows are `pitch` long."""
    m, (_, height, width), nodes = len(frame.rates), rays.shape, out.grid[0] * out.grid[1]
    planes = frame.floats.reshape(m, 2 * height * width)
    for n in each(start, stop):
        out.y[nodes + n], out.x[nodes + n] = details[n] // pitch, details[n] % pitch
    for i in across(nodes + start, nodes + stop):
        with when(pick(i, 0) + 4 * LANES < nodes + stop):
            for later in each(pick(i, 0) + 3 * LANES, pick(i, 0) + 4 * LANES):
                for k in range(m):
                    prefetch(rays[least(k, 2), out.y[later]], out.x[later])
                    for down in (-1, 0, 1):
                        prefetch(frame.floats[k, out.y[later] + down], 2 * out.x[later])

        def at(down: int, right: int, y: int = out.y[i], x: int = out.x[i]) -> Six:
            row, column = clamp(y + down, 0, height - 1), clamp(x + right, 0, width - 1)
            scale = where((row == y + down) & (column == x + right), frame.scale, math.nan)
            pairs = (several(planes[k], 2 * (row * width + column), 2) for k in range(m))
            return tuple(scale * part for pair in pairs for part in pair)

        out.light[: 2 * m, i] = v = at(0, 0)
        out.variance[i] = variance = _variance(v, frame.noise, out.y[i], out.x[i] >> 1)
        out.rays[:3, i] = rays[:3, out.y[i], out.x[i]]
        with when(frame.uses_others):
            out.light[: 2 * m, i], share = smoothed_at(at, _allowance(v, variance, frame))
            out.variance[i] = share * variance


def _variance(v: Six, noise: Noise, y: int, node: int) -> float:
    factor = noise.factor[least(y // noise.band, noise.factor.shape[0] - 1), node]
    largest = reduce(lambda most, part: greatest(abs(part), most), v, 0.0)
    return where(largest > HUGE, math.inf, factor * (noise.dark + noise.shot * amplitude(v)))


def _allowance(v: Six, variance: float, frame: _Frame) -> float:
    return where(frame.uses_others, allowance(energy(v), variance), 0.0)


def smoothed_at(at: Callable[[int, int], Six], limit: float) -> tuple[tuple[float, ...], float]:
    """The mean, and one over the number of pixels in it."""
    centre, count = at(0, 0), 1.0
    total = scaled(centre, 0.0)
    for down, right in DIRECTIONS:
        gap = plus(plus(at(down, right), at(-down, -right)), centre, -2)
        agrees = energy(gap) < 4 * limit  # false for NaN and infinity
        total, count = where(agrees, plus(total, gap), total), count + where(agrees, 2.0, 0.0)
    return plus(centre, total, 1 / count), 1 / count
