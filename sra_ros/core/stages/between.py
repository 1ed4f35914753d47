"""The odd rows' pixels whose measurement is just the mean of those above and below them.

Smoothing would have mixed such a pixel with these two anyway, so looking it up would tell nothing
new. Every other pixel of those rows, as at an edge or on a wire, is looked up by itself.
"""

import math

from sra_ros.core.stages.canvas import is_refusal
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import across_padded, each
from sra_ros.support.lanes.maths import least, where
from sra_ros.support.lanes.tracing import vector_kernel

PENDING = 2.0
"""In place of such a pixel's confidence."""
_SAME_SURFACE, _STEEPEST = 0.12, 0.08  # metres, and as a share of the distance


@vector_kernel
def fill_between(estimate: Floats, first: int, stop: int, stride: int, width: int) -> None:
    """Every second row of the canvas planes, from the flat index `first` on."""
    for row in each(first, stop, 2 * stride):
        for i in across_padded(row, row + width):
            (a, sure_a), (b, sure_b) = estimate[:2, i - stride], estimate[:2, i + stride]
            agree = abs(a - b) < _SAME_SURFACE + _STEEPEST * a
            mean = 2 * a * b / (a + b + 1e-20), 0.5 * (sure_a + sure_b)
            filled = where(agree, mean, (where(sure_a > sure_b, a, b), 0.0))
            worse = least(sure_a, sure_b)
            filled = where(is_refusal(worse), (math.nan, worse), filled)
            distance, confidence = estimate[:2, i]
            estimate[:2, i] = where(confidence == PENDING, filled, (distance, confidence))
