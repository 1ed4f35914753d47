"""A 3 × 3 median that never moves a pixel to another surface."""

from functools import reduce

from sra_ros.core.stages.canvas import Band, is_refusal
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Variable, when
from sra_ros.support.lanes.maths import bits_of, from_bits, greatest, least, no, where
from sra_ros.support.lanes.tracing import vector_kernel


@vector_kernel
def median(estimate: Floats, band: Band, out: Floats) -> None:
    """Confidence becomes the mean over the same surface, which evens out the table's scatter."""
    for i in band.pixels():
        centre, own = estimate[:2, i]
        others = [i + y * band.stride + x for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x]
        gaps = [Variable(estimate[0, at] - centre) for at in others]
        close, total = Variable(9.0), Variable(sum((estimate[1, at] for at in others), own))
        # As integers, NaN is the greatest. Few vectors have a neighbour that is missing or far.
        widest = from_bits(reduce(greatest, (bits_of(abs(gap.value)) for gap in gaps)))
        with when(no(widest <= TOLERANCE)):
            close.value, total.value = 1.0, own
            for at, gap in zip(others, gaps, strict=True):
                is_close = abs(gap.value) <= TOLERANCE
                close.value += where(is_close, 1.0, 0.0)
                total.value += where(is_close, estimate[1, at], 0.0)
                gap.value = where(gap.value == gap.value, gap.value, 0.0)
        nine = [gap.value for gap in gaps]
        nine.insert(4, 0.0)
        rows = [_in_order(*nine[first : first + 3]) for first in (0, 3, 6)]
        lows, middles, highs = zip(*rows, strict=True)
        middle = _in_order(reduce(greatest, lows), _in_order(*middles)[1], reduce(least, highs))[1]
        on_surface = abs(middle) <= TOLERANCE
        # Off the median, a pole or a corner still has two neighbours. A speck has fewer.
        mean = where(on_surface | (close.value >= 3), total.value / close.value, 0.0)
        out[:2, i] = centre + where(on_surface, middle, 0.0), where(is_refusal(own), own, mean)


def _in_order(a: float, b: float, c: float) -> tuple[float, float, float]:
    low, high = least(a, b), greatest(a, b)
    return least(low, c), greatest(low, least(high, c)), greatest(high, c)
