"""What NumPy offers too, for use inside kernels, or because NumPy is slow to start on it."""

import numpy as np

from sra_ros.core.images import Blur
from sra_ros.core.lanes.flow import Tally, Variable, across, across_padded, each, each_where
from sra_ros.core.lanes.maths import from_bits, greatest, least, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.value import LANES
from sra_ros.support.arrays import Array, Floats, Mask

AT_ONCE = LANES
"""Rows of a matrix product, which then keeps the processor's adders busy."""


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


@vector_kernel
def blur_each(images: Floats, down: Blur, sideways: Blur, wide: Floats, out: Floats) -> None:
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
