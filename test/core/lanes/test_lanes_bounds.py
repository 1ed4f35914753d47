"""Traced functions compute what NumPy does, in whole vectors and in what is left over."""

import math
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sra_ros.core.lanes.flow import (
    Tally,
    Variable,
    across,
    across_padded,
    each,
    leave_if,
    when,
)
from sra_ros.core.lanes.maths import clamp, greatest, modulo, nearest, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import packed_fields, put_several, several
from sra_ros.core.lanes.value import LANES, PAIRED
from sra_ros.support.jit import kernel

lengths = st.integers(0, 5 * LANES)
rows = arrays(np.float32, lengths, elements=st.floats(-99, 99, width=32) | st.just(math.nan))


class Summary(NamedTuple):
    positives: float
    most: float


@vector_kernel
def arithmetic(row, factor, out) -> None:
    for i in across(row.size, lanes=PAIRED):
        out[:3, i] = clamp(row[i], -1.0, 2.0), nearest(factor * row[i]) - i, (i % 3 == 1) * 1.0


@vector_kernel
def summarise(row):
    positives, most = Tally(), Tally(greatest, -math.inf)
    for i in across(row.size):
        positives.add(row[i] > 0)
        most.add(where(row[i] == row[i], row[i], -math.inf))
    return Summary(positives.value, most.value)


@vector_kernel
def last_negative(row):
    found = Variable(-1)
    for i in each(row.size - 1, -1, -1):
        with when(row[i] < 0):
            found.value = i
            leave_if(True)
    return found.value


@vector_kernel
def take_positives(row, out, pairs):
    count, small = Tally(), Tally()
    for i in across(row.size):
        kept = Variable(-1.0)
        with when(row[i] > 0):
            kept.value, out[0, i], out[1, row.size - 1 - i] = row[i], 1.0, 1.0
            put_several(pairs, 2 * i, (1.0, 2.0))
            count.add(1)
            with when(row[i] < 9):
                out[2, i] = 1.0
                small.add(1)
        out[3, i] = kept.value
    return count.value, small.value


@vector_kernel
def reuse_names(row):
    x, total = row.size, Variable(0)
    for i in each(x):
        x = 2 * i
        total.value += x
    for i in each(3):
        x = i + 1
        total.value += x
    return total.value


@vector_kernel
def rearrange(fours, order, outs) -> None:
    backwards, pairs, scattered = outs
    for i in across(order.size):
        put_several(backwards, 4 * (order.size - 1) + i * -4, several(fours, 4 * order[i], 4))
        put_several(pairs, 2 * i, several(fours, 4 * i + 1, 2)[::-1])
        scattered[order[i]] = sum(several(fours, 2 * i, 2)) + fours[3 * i]


@vector_kernel
def convert(source, out) -> None:
    for i in across(source.size):
        out[i] = source[i]


@vector_kernel
def unpack(data, out) -> None:
    for i in across_padded(LANES):
        out[i] = packed_fields(data, 1, 11) >> 21


@given(rows)
def test_arithmetic(row):
    out, index = np.empty((3, len(row)), np.float32), np.arange(len(row))
    arithmetic(row, 0.5, out)
    clamped = np.nan_to_num(row, nan=-1).clip(-1, 2)
    np.testing.assert_array_equal(out, [clamped, np.rint(row / 2) - index, index % 3 == 1])


@given(rows)
def test_what_is_carried_through_a_loop(row):
    assert summarise(row) == ((row > 0).sum(), row[row == row].max(initial=-math.inf))
    assert last_negative(row) == np.flatnonzero(row < 0).max(initial=-1)


@given(rows)
def test_when_changes_only_the_pixels_whose_flag_is_set(row):
    out, pairs = np.zeros((4, len(row)), np.float32), np.zeros(2 * len(row), np.float32)
    positive, small = row > 0, (row > 0) & (row < 9)
    assert take_positives(row, out, pairs) == (positive.sum(), small.sum())
    expected = [positive, positive[::-1], small, np.where(positive, row, -1)]
    np.testing.assert_array_equal(out, expected)
    np.testing.assert_array_equal(pairs.reshape(-1, 2), np.outer(positive, [1, 2]))


def test_a_name_may_be_assigned_again_in_a_loop():
    assert reuse_names(np.zeros(4, np.float32)) == 2 * (0 + 1 + 2 + 3) + 1 + 2 + 3


@given(lengths.flatmap(lambda count: st.permutations(range(count))))
def test_gathering_and_scattering(order):
    order, count = np.array(order, np.int32), len(order)
    fours = np.arange(4 * count, dtype=np.float32)
    backwards, pairs, scattered = outs = tuple(np.empty(n * count, np.float32) for n in (4, 2, 1))
    rearrange(fours, order, outs)
    np.testing.assert_array_equal(backwards.reshape(-1, 4)[::-1], fours.reshape(-1, 4)[order])
    np.testing.assert_array_equal(pairs.reshape(-1, 2), fours.reshape(-1, 4)[:, [2, 1]])
    np.testing.assert_array_equal(scattered[order], 7 * np.arange(count) + 1)


@pytest.mark.parametrize("kind", [np.uint8, np.int16, np.uint16])
def test_narrow_integers_keep_their_extremes(kind):
    source = np.linspace(np.iinfo(kind).min, np.iinfo(kind).max, LANES + 3).astype(kind)
    floats, again = np.empty(len(source), np.float32), np.empty_like(source)
    convert(source, floats)
    convert(floats, again)
    assert source.tolist() == floats.tolist() == again.tolist()


@given(st.binary(min_size=17, max_size=17))
def test_packed_fields(data):
    out, number = np.empty(LANES, np.int32), int.from_bytes(data[1:], "little")
    unpack(np.frombuffer(data, np.uint8), out)
    assert out.tolist() == [number >> 11 * n & 2047 for n in range(LANES)]


def test_numbas_own_kernels_keep_their_precision():
    @kernel
    def wrapped(x):
        return modulo(x, 4.0)

    assert wrapped(9 + 2.0**-40) == 1 + 2.0**-40


def test_an_array_with_gaps_is_refused():
    with pytest.raises(Exception, match="only contiguous"):
        summarise(np.ones(8, np.float32)[::2])
