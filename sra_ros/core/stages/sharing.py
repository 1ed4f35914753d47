"""Confidence shared along planes.

On a glossy floor, bands of doubt cross an estimate that is right, and islands of false certainty
lie within those that are wrong. Pixels some way off on either side tell the two apart. No
distance is changed.
"""

from sra_ros.core.six import Three
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, lean
from sra_ros.support.scalar import f32, greatest, least, u64

_IN_LINE = 0.05  # metres
_HOPELESS = 0.3  # no company makes such a pixel valid


@inline
def _with_pair(estimate: Floats, i: int, apart: int, sums: Three) -> Three:
    """Add the pixels on either side to the total confidence, the count and the best, if in line."""
    before, after, centre = estimate[0, i - apart], estimate[0, i + apart], estimate[0, i]
    sure_before, sure_after = estimate[1, i - apart], estimate[1, i + apart]
    # Across a plane it is the reciprocal of distance that is linear.
    bend = abs(f32(2) * before * after - centre * (before + after))
    best = greatest(least(sure_before, sure_after), sums[2])
    more = sums[0] + sure_before + sure_after, sums[1] + f32(2), best
    return more if bend < f32(_IN_LINE) * (before + after) else sums


@lean
def share_confidence(
    estimate: Floats, start: int, stop: int, step: int, stride: int, out: Floats
) -> None:
    """Pairs lie one and two steps away. `out` is a plane of the canvas."""
    for i in range(u64(start), u64(stop)):
        own = estimate[1, i]
        sums = _with_pair(estimate, i, u64(step * stride), (own, f32(1), own))
        sums = _with_pair(estimate, i, u64(2 * step * stride), sums)
        sums = _with_pair(estimate, i, u64(step), sums)
        sums = _with_pair(estimate, i, u64(2 * step), sums)
        between = f32(0.5) * (sums[0] / sums[1] + sums[2])
        out[i] = between if own > f32(_HOPELESS) else own
