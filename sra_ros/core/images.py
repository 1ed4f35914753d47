"""Operations on images and arrays. Kernels stand in where NumPy is slow, or would start threads."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.core.lanes.flow import Tally, Variable, across, across_padded, each, each_where, when
from sra_ros.core.lanes.maths import from_bits, greatest, least, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.value import LANES
from sra_ros.support.arrays import Array, Complexes, Floats, Mask

AT_ONCE = LANES
"""Rows of a matrix product, which then keeps the processor's adders busy."""


def floats(*shape: int) -> Floats:
    return np.empty(shape, np.float32)


def read_only(array: Array) -> Array:
    """For a kernel's input. If that only happened to be so, the kernel would compile again."""
    view = array.view()
    view.flags.writeable = False
    return view


def interleaved(v: Complexes) -> Floats:
    """A frame for kernels: (frequencies, height, 2 × width)."""
    return read_only(v.view(np.float32))


@lru_cache(maxsize=16)
def spread(length: int, count: int) -> Array:
    """Indices, evenly spaced."""
    return ((np.arange(count) + 0.5) * length / count).astype(np.int32)


def neighbour(image: Floats, down: int, across: int) -> Floats:
    """Each pixel's. NaN outside the image."""
    rim = max(abs(down), abs(across))
    padded = np.pad(image, [(0, 0)] * (image.ndim - 2) + [(rim, rim)] * 2, constant_values=np.nan)
    return padded[..., rim + down :, rim + across :][..., : image.shape[-2], : image.shape[-1]]


def median(values: Floats) -> float:
    return quantile(values, 0.5)


def quantile(values: Floats, share: float) -> float:
    """Of those that are not NaN. None may be negative: then they are in the order of their bits."""
    count, total = Tally(), Variable(0.0)
    for i in across(values.size):
        count.add(values[i] == values[i])
    for upper in each(2):
        most_below, bits = (count.value - 1) * share + upper / 2, Variable(0)
        for bit in each(30, -1, -1):
            trial, below = bits.value | 1 << bit, Tally()
            for i in across(values.size):
                below.add(values[i] < from_bits(trial))
            bits.value = where(below.value <= most_below, trial, bits.value)
        total.value += from_bits(bits.value)
    return total.value / 2


def flat_nonzero(mask: Mask) -> Array:
    indices = np.empty(mask.size, np.int32)
    return indices[: _list_indices(mask.reshape(-1), indices)]


@vector_kernel
def _list_indices(mask: Mask, out: Array) -> int:
    count = Variable(0)
    for i in across(mask.size, lanes=32):
        for index in each_where(mask[i] != 0, i):
            out[count.value] = index
            count.value += 1
    return count.value


def product(weights: Floats, images: Floats) -> Floats:
    """For each row of weights, that sum of the images."""
    out = floats(len(weights), *images.shape[1:])
    _product(weights, images.reshape(len(images), -1), out.reshape(len(out), -1))
    return out


@vector_kernel
def _product(a: Floats, b: Floats, out: Floats) -> None:
    for row in each(out.shape[0]):
        for x in across(out.shape[1]):
            out[row, x] = 0.0
        for k in each(b.shape[0]):
            with when(a[row, k] != 0):
                for x in across(out.shape[1]):
                    out[row, x] += a[row, k] * b[k, x]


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


def blurred(images: Floats, down: float, sideways: float) -> Floats:
    """Each of (count, rows, columns), with these deviations."""
    (_, rows, columns), out = images.shape, floats(*images.shape)
    blurs = gaussian(rows, down), gaussian(columns, sideways)
    _blur_each(np.ascontiguousarray(images, np.float32), *blurs, floats(rows, columns), out)
    return out


@vector_kernel
def _blur_each(images: Floats, down: Blur, sideways: Blur, wide: Floats, out: Floats) -> None:
    for n in each(images.shape[0]):
        blur(images[n], down, sideways, wide, out[n])


def blur(image: Floats, down: Blur, sideways: Blur, wide: Floats, out: Floats) -> None:
    """At least 8 wide and 2 high. `wide` takes it when it is blurred only sideways."""
    _banded_product(image, sideways.weights, sideways.reach, wide, is_left=False)
    _banded_product(down.transposed, wide, down.reach, out, is_left=True)


def _banded_product(a: Floats, b: Floats, reach: int, out: Floats, is_left: bool) -> None:
    """The left or the right matrix is zero beyond `reach` from its diagonal."""
    rows, columns = out.shape
    for top in each(0, rows, AT_ONCE):
        some = [least(top + k, rows - 1) for k in range(AT_ONCE)]
        for start in each(0, columns, LANES):
            left = least(start, columns - LANES)  # the last vector overlaps the one before
            first = top if is_left else left
            for x in across_padded(left, left + LANES):
                totals = [Variable(0.0) for _ in some]
                for k in each(greatest(first - reach, 0), least(first + LANES + reach, b.shape[0])):
                    for total, row in zip(totals, some, strict=True):
                        total.value += a[row, k] * b[k, x]
                for total, row in zip(totals, some, strict=True):
                    out[row, x] = total.value
