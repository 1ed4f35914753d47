"""A 3 × 3 median that never moves a pixel to another surface."""

from functools import reduce

from sra_ros.core.stages.canvas import Band, is_refusal
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.maths import greatest, least, where
from sra_ros.support.lanes.tracing import vector_kernel


@vector_kernel
def median(estimate: Floats, band: Band, out: Floats) -> None:
    """Confidence becomes the mean over the same surface, which evens out the table's scatter."""
    for i in band.pixels():
        centre, own = estimate[:2, i]
        close, total, rows = 1, own, []
        for down in (-1, 0, 1):
            gaps = [0.0] if down == 0 else []
            for sideways in (-1, 1) if down == 0 else (-1, 0, 1):
                distance, confidence = estimate[:2, i + down * band.stride + sideways]
                is_close = abs(gap := distance - centre) <= TOLERANCE
                close += is_close
                total += where(is_close, confidence, 0.0)
                gaps.append(where(gap == gap, gap, 0.0))
            rows.append(_in_order(*gaps))
        lows, middles, highs = zip(*rows, strict=True)
        middle = _in_order(reduce(greatest, lows), _in_order(*middles)[1], reduce(least, highs))[1]
        on_surface = abs(middle) <= TOLERANCE
        # Off the median, a pole or a corner still has two neighbours. A speck has fewer.
        mean = where(on_surface | (close >= 3), total / close, 0.0)
        out[:2, i] = centre + where(on_surface, middle, 0.0), where(is_refusal(own), own, mean)


def _in_order(a: float, b: float, c: float) -> tuple[float, float, float]:
    low, high = least(a, b), greatest(a, b)
    return least(low, c), greatest(low, least(high, c)), greatest(high, c)
