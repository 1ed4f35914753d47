"""With four or five frequencies: one estimate from those of two tables."""

from sra_ros.core.result import Reason
from sra_ros.core.stages.canvas import Band, is_refusal, refusal
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.maths import floor, greatest, least, no, where
from sra_ros.support.lanes.tracing import vector_kernel

_LEAST_DOUBT = 0.02
_DARK = refusal(Reason.DARK)


@vector_kernel
def fuse(estimate: Floats, second: Floats, second_period: float, band: Band) -> None:
    """Where they agree, the average; where not, the surer one, less sure for the other's doubt."""
    for i in band.pixels():
        (distance, a), (other, b) = estimate[:2, i], second[:2, i]
        gap = other - distance
        gap -= second_period * floor(gap / second_period + 0.5)
        a_doubt, b_doubt = 1 + _LEAST_DOUBT - a, 1 + _LEAST_DOUBT - b
        average = distance + gap * a_doubt / (a_doubt + b_doubt), greatest(a, b)
        share = greatest(a * b_doubt, b * a_doubt) / (a * b_doubt + b * a_doubt + a_doubt * b_doubt)
        surer = distance + where(b > a, gap, 0.0), least(share, greatest(a, b))
        fused = where(abs(gap) <= TOLERANCE, average, surer)
        fused = where(no(is_refusal(a) | is_refusal(b)), fused, (distance, a))
        # The first table may do without the second one's light, but not ignore its faults.
        estimate[:2, i] = where(is_refusal(b) & (b != _DARK), (other, b), fused)
