"""A 3 × 3 median that never moves a pixel to another surface."""

from functools import reduce

from sra_ros.core.stages.canvas import is_refusal
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import across_padded
from sra_ros.support.lanes.maths import greatest, least, where
from sra_ros.support.lanes.tracing import vector_kernel


@vector_kernel
def median(estimate: Floats, start: int, stop: int, stride: int, out: Floats) -> None:
    """Confidence becomes the mean over the same surface, which evens out the table's scatter."""
    for i in across_padded(start, stop):
        centre, own = estimate[:2, i]
        close, total, rows = 0.0, 0.0, []
        for row in (i - stride, i, i + stride):
            distances = []
            for distance, confidence in (estimate[:2, row + n] for n in (-1, 0, 1)):
                is_close = abs(distance - centre) <= TOLERANCE
                close, total = (
                    close + where(is_close, 1.0, 0.0),
                    total + where(is_close, confidence, 0.0),
                )
                distances.append(where(distance == distance, distance, centre))
            rows.append(_in_order(*distances))
        lows, middles, highs = zip(*rows, strict=True)
        middle = _in_order(reduce(greatest, lows), _in_order(*middles)[1], reduce(least, highs))[1]
        on_surface = abs(middle - centre) <= TOLERANCE
        # Off the median, a pole or a corner still has two neighbours. A speck has fewer.
        mean = where(on_surface | (close >= 3), total / close, 0.0)
        out[:2, i] = where(on_surface, middle, centre), where(is_refusal(own), own, mean)


def _in_order(a: float, b: float, c: float) -> tuple[float, float, float]:
    low, high = least(a, b), greatest(a, b)
    return least(low, c), greatest(low, least(high, c)), greatest(high, c)
