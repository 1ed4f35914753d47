"""The odd rows' pixels whose measurement is just the mean of those above and below them.

Smoothing would have mixed such a pixel with these two anyway, so looking it up would tell nothing
new. Every other pixel of those rows, as at an edge or on a wire, is looked up by itself.
"""

import numpy as np

from sra_ros.core.stages.canvas import is_refusal
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import lean
from sra_ros.support.scalar import f32, least

PENDING = 2.0
"""In place of such a pixel's confidence."""
_SAME_SURFACE, _STEEPEST = 0.12, 0.08  # metres, and as a share of the distance


@lean
def fill_between(estimate: Floats, first: int, stop: int, stride: int, width: int) -> None:
    """Every second row of the canvas planes, from the flat index `first` on."""
    for at in range(first, stop, 2 * stride):
        above, distance, below = (
            estimate[0, at - stride :],
            estimate[0, at:],
            estimate[0, at + stride :],
        )
        upper, confidence, lower = (
            estimate[1, at - stride :],
            estimate[1, at:],
            estimate[1, at + stride :],
        )
        for x in range(width):
            a, b, sure_a, sure_b = above[x], below[x], upper[x], lower[x]
            agree = abs(a - b) < f32(_SAME_SURFACE) + f32(_STEEPEST) * a
            mean = f32(2) * a * b / (a + b + f32(1e-20)) if agree else a if sure_a > sure_b else b
            sure = f32(0.5) * (sure_a + sure_b) if agree else f32(0)
            worse = least(sure_a, sure_b)
            is_pending, is_refused = confidence[x] == f32(PENDING), is_refusal(worse)
            distance[x] = (f32(np.nan) if is_refused else mean) if is_pending else distance[x]
            confidence[x] = (worse if is_refused else sure) if is_pending else confidence[x]
