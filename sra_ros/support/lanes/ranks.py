"""Order among the numbers of a row, in a traced function."""

import math

from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Tally, Variable, across, each
from sra_ros.support.lanes.maths import from_bits, greatest, where


def ranked(row: Floats, rank: int) -> float:
    """`sorted(row)[rank]`, found bit by bit. A negative number counts as zero."""
    found = Variable(0)
    for bit in each(30, -1, -1):
        trial, below = found.value | (1 << bit), Tally()
        for i in across(row.shape[0]):
            below.add(row[i] < from_bits(trial))
        found.value = where((below.value <= rank) & (from_bits(trial) >= 0), trial, found.value)
    return from_bits(found.value)


def place_of_greatest(row: Floats) -> int:
    """The first, if several are equal."""
    place, best = Variable(0), Variable(-math.inf)
    for i in each(row.shape[0]):
        place.value = where(row[i] > best.value, i, place.value)
        best.value = greatest(row[i], best.value)
    return place.value
