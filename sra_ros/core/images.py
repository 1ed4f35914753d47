"""The few array operations that the specification is written in."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.support.arrays import Array, Complexes, Floats, Mask

DIRECTIONS = ((0, 1), (1, 1), (1, 0), (1, -1))
"""Down and across to one of each pair of opposite neighbours."""
RING = ((0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (2, -1), (2, -2), (1, -2))
"""The same, for the pixels that are two away."""
LINE, LINE_REACH = (-4, -3, -2, 2, 3, 4), 8
"""Multiples of one of those that make a line, and the farthest pixel of any."""


def to_parts(v: Complexes) -> Floats:
    """(m, ...) as (2m, ...): the real and the imaginary part of each frequency in turn."""
    parts = np.empty((2 * len(v), *v.shape[1:]), np.float32)
    parts[::2], parts[1::2] = v.real, v.imag
    return parts


def to_complex(parts: Floats) -> Complexes:
    v = np.empty(parts[::2].shape, np.complex64)
    v.real, v.imag = parts[::2], parts[1::2]
    return v


def dot(a: Array, b: Array) -> Floats:
    """Along the first axis, of parts or of complex numbers alike."""
    return np.asarray((a * b.conj()).real.sum(0))


def energy(v: Array) -> Floats:
    return dot(v, v)


def chi_squared_median(degrees: int) -> float:
    return degrees * (1 - 2 / (9 * degrees)) ** 3


def neighbour(image: Floats, down: int, across: int) -> Floats:
    """Each pixel's. NaN outside the image."""
    rim = max(abs(down), abs(across))
    padded = np.pad(image, [(0, 0)] * (image.ndim - 2) + [(rim, rim)] * 2, constant_values=np.nan)
    return padded[..., rim + down :, rim + across :][..., : image.shape[-2], : image.shape[-1]]


def between_nodes(nodes: Floats, shape: tuple[int, ...]) -> Floats:
    """Bilinear, from each second pixel of each second row. NaN past the last one."""
    for axis, at in zip((-2, -1), map(np.arange, shape), strict=True):
        following = neighbour(nodes, axis == -2, axis == -1).take(at // 2, axis)
        own = nodes.take(at // 2, axis)
        nodes = np.where((at % 2).reshape(-1, *[1] * (-1 - axis)), (own + following) / 2, own)
    return nodes


def last_known(values: Floats, is_known: Mask) -> Floats:
    """Down each column, the last value that was known. NaN before the first."""
    rows = np.maximum.accumulate(np.where(is_known, np.arange(len(values))[:, None], -1))
    return np.where(rows < 0, np.nan, np.take_along_axis(values, rows, 0))


def bumps(at: Floats, degree: int) -> list[Floats]:
    """Bernstein's polynomials. From 0 to 1, they are never negative and add up to one."""
    return [math.comb(degree, n) * at**n * (1 - at) ** (degree - n) for n in range(degree + 1)]


class Blur(NamedTuple):
    weights: Floats
    """A row times this matrix is blurred."""
    transposed: Floats
    reach: int
    """It is zero farther than this from its diagonal."""


@lru_cache(maxsize=32)
def gaussian(size: int, deviation: float) -> Blur:
    """Past the rim, the light is taken to go on as it is there."""
    gaps, reach = abs(np.arange(size)[:, None] - np.arange(size)), math.ceil(3 * deviation)
    weights = np.exp(-0.5 * (gaps / deviation) ** 2) * (gaps <= reach)
    weights = (weights / weights.sum(0)).astype(np.float32)
    return Blur(weights, weights.T.copy(), reach)
