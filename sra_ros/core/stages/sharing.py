"""Confidence shared along planes.

On a glossy floor, bands of doubt cross an estimate that is right, and islands of false certainty
lie within those that are wrong. Pixels some way off on either side tell the two apart. No
distance is changed.
"""

from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, lean
from sra_ros.support.scalar import f32, greatest, least

_IN_LINE = 0.05  # metres
_HOPELESS = 0.3  # no company makes such a pixel valid


@inline
def _with_pair(
    a: float, b: float, a_sure: float, b_sure: float, centre: float, sums: tuple[float, ...]
) -> tuple[float, ...]:
    """Add a pair to the total confidence, the count and the best, if it is in line."""
    # Across a plane it is the reciprocal of distance that is linear.
    in_line = abs(f32(2) * a * b - centre * (a + b)) < f32(_IN_LINE) * (a + b)
    more = sums[0] + a_sure + b_sure, sums[1] + f32(2), greatest(least(a_sure, b_sure), sums[2])
    return more if in_line else sums


@lean
def share_confidence(
    estimate: Floats, start: int, stop: int, step: int, stride: int, out: Floats
) -> None:
    """Pairs lie one and two steps away. `out` is a plane of the canvas."""
    distance, own, shared = estimate[0, start:], estimate[1, start:], out[start:stop]
    up2, left2 = start - 2 * step * stride, start - 2 * step
    up1, left1 = start - step * stride, start - step
    down2, right2 = start + 2 * step * stride, start + 2 * step
    down1, right1 = start + step * stride, start + step
    d, c = estimate[0], estimate[1]
    d0, d1, d2, d3 = d[up1:], d[down1:], d[up2:], d[down2:]
    d4, d5, d6, d7 = d[left1:], d[right1:], d[left2:], d[right2:]
    c0, c1, c2, c3 = c[up1:], c[down1:], c[up2:], c[down2:]
    c4, c5, c6, c7 = c[left1:], c[right1:], c[left2:], c[right2:]
    for i in range(len(shared)):
        sums = _with_pair(d0[i], d1[i], c0[i], c1[i], distance[i], (own[i], f32(1), own[i]))
        sums = _with_pair(d2[i], d3[i], c2[i], c3[i], distance[i], sums)
        sums = _with_pair(d4[i], d5[i], c4[i], c5[i], distance[i], sums)
        sums = _with_pair(d6[i], d7[i], c6[i], c7[i], distance[i], sums)
        between = f32(0.5) * (sums[0] / sums[1] + sums[2])
        shared[i] = between if own[i] > f32(_HOPELESS) else own[i]
