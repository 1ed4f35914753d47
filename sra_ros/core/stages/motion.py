"""The camera's turning. The frequencies are measured in turn, so it shifts their images."""

import math
from functools import lru_cache

import numpy as np

from sra_ros.core.brightness import SATURATION
from sra_ros.core.images import floats, interleaved
from sra_ros.core.lanes.flow import Variable, across, across_padded, each
from sra_ros.core.lanes.maths import clamp, floor, greatest, least, root, whole
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import several
from sra_ros.core.lanes.value import LANES
from sra_ros.core.six import dot, energy, scaled
from sra_ros.core.stages.common import Setup, Step
from sra_ros.support.arrays import Array, Complexes, Floats

STEPS = 212
"""Along the image's shorter side. A step is two of a Kinect's pixels."""
PATCH, MOST_SHIFT = 8, 3
"""Steps: the side of a patch, and how far it is slid."""
PATCHES = 8, 12
"""Down and across. Together they fill whole vectors."""
FEATURELESS = 0.01
"""Variance of the root of the counts, below which a patch shows nothing."""
HOPELESS = 0.5
"""Unexplained share of a patch's variance at which it has lost half of its say."""
STIFFNESS = 0.5
"""Patches for each step². It keeps the answer at rest along a lone straight edge."""
_LEAST_SHARE = 1e-3
"""Of each pixel in a blend, since zero times a saturated sample would be NaN."""
_SIDE, _SHIFTS = PATCH + 2 * MOST_SHIFT, 2 * MOST_SHIFT + 1


def find_motion(setup: Setup, v: Complexes) -> tuple[float, float]:
    """Pixels down and across, from the first frequency's image to the last one's.

    It is the bottom of the mismatch's bowl, if that gains a whole patch's worth.
    """
    step = max(round(min(v.shape[1:]) / STEPS), 1)
    cost = mismatch(setup, v, _corners(v.shape[1:], _SIDE * step), step)
    y, x = divmod(int(cost[1:-1, 1:-1].argmin()), len(cost) - 2)
    (nw, n, ne), (w, middle, e), (sw, s, se) = cost[y : y + 3, x : x + 3].tolist()
    yy, xx = n + s - 2 * middle + STIFFNESS, w + e - 2 * middle + STIFFNESS
    xy = (nw + se - ne - sw) / 4
    slopes = xy * (e - w) - xx * (s - n), xy * (s - n) - yy * (e - w)
    bend = 2 * max(xx * yy - xy * xy, STIFFNESS**2)
    dy, dx = (min(max(slope / bend, -1), 1) for slope in slopes)
    bottom = middle + (dy * (s - n) + dx * (e - w)) / 4
    if cost[MOST_SHIFT, MOST_SHIFT] - bottom < 1:
        return 0.0, 0.0
    return step * (y + dy + 1 - MOST_SHIFT), step * (x + dx + 1 - MOST_SHIFT)


def undo_motion(setup: Setup, v: Complexes, motion: tuple[float, float]) -> Complexes:
    """Each frequency, moved to the middle of the exposure."""
    return shifted(setup, v, np.outer(np.linspace(-0.5, 0.5, len(v)), motion)) if any(motion) else v


@lru_cache(maxsize=4)
def _corners(shape: tuple[int, ...], side: int) -> Array:
    tops, lefts = (np.linspace(0, n - side, k) for n, k in zip(shape, PATCHES, strict=True))
    return np.array(np.meshgrid(tops, lefts, indexing="ij"), np.int32).reshape(2, -1)


@Step
def mismatch(setup: Setup, v: Complexes, corners: Array, step: int) -> Floats:
    """Between patches of the first frequency and the last, for each shift."""
    at = step * np.arange(_SIDE)[:, None]
    patches = abs(v[[0, -1]][:, corners[0] + at[:, None], corners[1] + at]) * setup.to_counts
    first, last = np.sqrt(np.minimum(np.nan_to_num(patches), SATURATION))
    a, cost = first[MOST_SHIFT:-MOST_SHIFT, MOST_SHIFT:-MOST_SHIFT], floats(_SHIFTS, _SHIFTS)
    for y, x in np.ndindex(cost.shape):
        b = last[y : y + PATCH, x : x + PATCH]
        shared = np.maximum(((a - a.mean((0, 1))) * b).mean((0, 1)), 0)
        cost[y, x] = np.sum(_cost(shared, a.var((0, 1)), b.var((0, 1))))
    return cost


def _cost(covariance: float, variance: float, other_variance: float) -> float:
    unexplained = 1 - covariance**2 / ((variance + FEATURELESS) * (other_variance + FEATURELESS))
    return unexplained / (HOPELESS + unexplained)


@mismatch.fast_form
def _(setup: Setup, v: Complexes, corners: Array, step: int) -> Floats:
    cost = floats(_SHIFTS, _SHIFTS)
    _mismatch(interleaved(v), setup.to_counts, corners, step, cost)
    return cost


@vector_kernel
def _mismatch(frame: Floats, scale: float, corners: Array, step: int, cost: Floats) -> None:
    """Patches lie side by side in each vector."""
    patches, sums = local(2, _SIDE, _SIDE, LANES), local(_SHIFTS, _SHIFTS, LANES)
    inner, size = range(MOST_SHIFT, MOST_SHIFT + PATCH), PATCH**2
    for first in each(0, corners.shape[1], LANES):
        for n in across_padded(LANES):
            corner = corners[0, first + n] * frame.shape[2] + 2 * corners[1, first + n]
            for k in each(2):
                for y in each(_SIDE):
                    row = frame[k * (frame.shape[0] - 1), y * step]
                    for x in each(_SIDE):
                        power = energy(scaled(several(row[2 * x * step :], corner, 2), scale))
                        patches[k, y, x, n] = root(root(clamp(power, 0.0, SATURATION**2)))
            mean = sum(patches[0, y, x, n] for y in inner for x in inner) * (1 / size)
            variance = Variable(0.0)
            for y in each(inner.start, inner.stop):
                for x in inner:
                    patches[0, y, x, n] -= mean
                    variance.value += patches[0, y, x, n] ** 2 * (1 / size)
            for down in each(_SHIFTS):
                for sideways in each(_SHIFTS):
                    shared, own = _moments(patches, down, sideways, n, mean)
                    sums[down, sideways, n] += _cost(greatest(shared, 0.0), variance.value, own)
    for shift in each(_SHIFTS**2):
        cost.ravel()[shift] = sum(sums.reshape(_SHIFTS**2, LANES)[shift])


def _moments(patches: Floats, down: int, sideways: int, n: int, mean: float) -> tuple[float, float]:
    """The shifted patch's covariance with the fixed one, and its variance."""
    sums = [Variable(0.0) for _ in range(3)]
    for y in each(PATCH):
        a = [patches[0, MOST_SHIFT + y, MOST_SHIFT + x, n] for x in range(PATCH)]
        b = [patches[1, down + y, sideways + x, n] - mean for x in range(PATCH)]
        for total, term in zip(sums, (dot(a, b), sum(b), energy(b)), strict=True):
            total.value += term
    shared, level, square = (total.value * (1 / PATCH**2) for total in sums)
    return shared, square - level * level


@Step
def shifted(setup: Setup, v: Complexes, shifts: Floats) -> Complexes:
    """Bilinear. The rim is repeated, and a saturated sample stays infinite."""
    planes = []
    for plane, shift in zip(v.view("f4").reshape(*v.shape, 2), shifts, strict=True):
        for axis, pixels in enumerate(shift if shift.any() else ()):
            at = np.arange(plane.shape[axis]) + math.floor(pixels)
            share = np.float32(_blend(pixels % 1))
            near, far = (plane.take(at + n, axis, mode="clip") for n in (0, 1))
            plane = (1 - share) * near + share * far
        planes.append(plane)
    return np.array(planes).view(np.complex64)[..., 0]


def _blend(share: float) -> float:
    return clamp(share, _LEAST_SHARE, 1 - _LEAST_SHARE)


@shifted.fast_form
def _(setup: Setup, v: Complexes, shifts: Floats) -> Complexes:
    out = np.empty_like(v)
    for plane, shift, moved in zip(interleaved(v), shifts.tolist(), out.view("f4"), strict=True):
        if any(shift):
            _shift_plane(plane, shift[0], shift[1], moved)
        else:
            moved[:] = plane
    return out


@vector_kernel
def _shift_plane(plane: Floats, down: float, sideways: float, out: Floats) -> None:
    height, length = plane.shape
    dy, dx = whole(floor(down)), whole(floor(sideways))
    s, t = _blend(down - dy), _blend(sideways - dx)
    weights = (1 - s) * (1 - t), (1 - s) * t, s * (1 - t), s * t
    first, stop = greatest(-2 * dx, 0), least(length - 2 - 2 * dx, length)
    for y in each(height):
        rows = [plane[clamp(y + dy + n, 0, height - 1)] for n in (0, 1)]
        for i in across(first, stop):
            out[y, i] = dot(weights, tuple(row[i + 2 * dx + n] for row in rows for n in (0, 2)))
        for i in each(first):
            out[y, i] = dot((1 - s, s), tuple(row[i % 2] for row in rows))
        for i in each(stop, length):
            out[y, i] = dot((1 - s, s), tuple(row[length - 2 + i % 2] for row in rows))
