"""The odd rows' pixels whose measurement is just the mean of those above and below them.

Smoothing would have mixed such a pixel with these two anyway, so looking it up would tell nothing
new. Every other pixel of those rows, as at an edge or on a wire, is looked up by itself.
"""

import math

from sra_ros.core.stages.canvas import Band, is_refusal
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.maths import least, where
from sra_ros.support.lanes.tracing import vector_kernel
from sra_ros.support.lanes.transfers import prefetch

PENDING = 2.0
"""In place of such a pixel's confidence."""
_SAME_SURFACE, _STEEPEST = 0.12, 0.08  # metres, and as a share of the distance


@vector_kernel
def fill_between(estimate: Floats, band: Band) -> None:
    """Every second row of the band, which begins with an odd one."""
    for i in band.pixels(row_step=2):
        for plane in estimate[:2]:
            prefetch(plane, i + 2 * band.stride)
            prefetch(plane, i + 3 * band.stride)
        (a, sure_a), (b, sure_b) = estimate[:2, i - band.stride], estimate[:2, i + band.stride]
        agree = abs(a - b) < _SAME_SURFACE + _STEEPEST * a
        mean = 2 * a * b / (a + b + 1e-20), 0.5 * (sure_a + sure_b)
        filled = where(agree, mean, (where(sure_a > sure_b, a, b), 0.0))
        worse = least(sure_a, sure_b)
        filled = where(is_refusal(worse), (math.nan, worse), filled)
        distance, confidence = estimate[:2, i]
        estimate[:2, i] = where(confidence == PENDING, filled, (distance, confidence))
