"""Confidence shared along planes.

On a glossy floor, bands of doubt cross an estimate that is right, and islands of false certainty
lie within those that are wrong. Pixels some way off on either side tell the two apart. No
distance is changed.
"""

from sra_ros.core.stages.canvas import Band
from sra_ros.core.stages.mid_air import doubt_mid_air
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.maths import greatest, least, where
from sra_ros.support.lanes.tracing import vector_kernel

_IN_LINE = 0.05  # metres
_HOPELESS = 0.3  # no company makes such a pixel valid


@vector_kernel
def share_confidence(estimate: Floats, band: Band, step: int, out: Floats) -> None:
    """Pairs lie one and two steps away. `out` is a plane of the canvas."""
    for i in band.pixels():
        centre, own = estimate[:2, i]
        total, pairs, best = own, 0, own
        for apart in (step * band.stride, 2 * step * band.stride, step, 2 * step):
            (before, a), (after, b) = estimate[:2, i - apart], estimate[:2, i + apart]
            # Across a plane it is the reciprocal of distance that is linear.
            bend = abs(before * after - 0.5 * centre * (before + after))
            in_line = bend < _IN_LINE / 2 * (before + after)
            both, worse = where(in_line, (a + b, least(a, b)), (0.0, 0.0))
            total, pairs, best = total + both, pairs + in_line, greatest(worse, best)
        out[i] = where(own > _HOPELESS, 0.5 * (total / (2 * pairs + 1) + best), own)
        doubt_mid_air(estimate[0], i, band.stride, out)
