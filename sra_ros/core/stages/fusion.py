"""With four or five frequencies: one estimate from those of two tables."""

from sra_ros.core.result import Reason
from sra_ros.core.stages.canvas import is_refusal, refusal
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import lean
from sra_ros.support.scalar import f32, floor, greatest, least

_LEAST_DOUBT = 0.02
_DARK = refusal(Reason.DARK)


@lean
def fuse(estimate: Floats, second: Floats, second_period: float, start: int, stop: int) -> None:
    """Where they agree, the average; where not, the surer one, less sure for the other's doubt."""
    distance, confidence = estimate[0, start:stop], estimate[1, start:stop]
    other_distance, other_confidence = second[0, start:stop], second[1, start:stop]
    for i in range(len(distance)):
        a, b = confidence[i], other_confidence[i]
        if is_refusal(a) or is_refusal(b):
            # The first table may do without the second one's light, but not ignore its faults.
            if is_refusal(b) and b != _DARK:
                distance[i], confidence[i] = other_distance[i], b
            continue
        gap = other_distance[i] - distance[i]
        gap -= second_period * floor(gap / second_period + f32(0.5))
        a_doubt, b_doubt = f32(1 + _LEAST_DOUBT) - a, f32(1 + _LEAST_DOUBT) - b
        if abs(gap) <= f32(TOLERANCE):
            distance[i] += gap * a_doubt / (a_doubt + b_doubt)
            confidence[i] = greatest(a, b)
        else:
            distance[i] += gap if b > a else f32(0)
            odds = greatest(a * b_doubt, b * a_doubt)
            share = odds / (a * b_doubt + b * a_doubt + a_doubt * b_doubt)
            confidence[i] = least(share, greatest(a, b))
