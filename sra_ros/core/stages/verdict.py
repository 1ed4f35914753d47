"""Decide which pixels are valid, and why the others are not."""

import math
from typing import NamedTuple

from sra_ros.core.result import Reason
from sra_ros.core.stages.canvas import is_refusal, reason_of
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.lanes.flow import across, each
from sra_ros.support.lanes.maths import greatest, where
from sra_ros.support.lanes.tracing import vector_kernel


class Rules(NamedTuple):
    threshold: float
    min_range: float
    max_range: float


@vector_kernel
def judge(
    images: tuple[Floats, Floats], rules: Rules, result: tuple[Array, ...], top: int, bottom: int
) -> None:
    """Fill a band of the distance, confidence, mask and reason, from the canvas's images."""
    for y in each(top, bottom):
        distance, confidence, valid, reason = (image[y] for image in result)
        for x in across(distance.shape[0]):
            found, sure = (image[y, x] for image in images)
            why = where(found < rules.min_range, float(Reason.TOO_NEAR), float(Reason.VALID))
            why = where(found > rules.max_range, float(Reason.TOO_FAR), why)
            why = where(sure < rules.threshold, float(Reason.AMBIGUOUS), why)
            why = where(is_refusal(sure), reason_of(sure), why)
            valid[x], reason[x] = why == Reason.VALID, why
            distance[x] = where(why == Reason.VALID, found, math.nan)
            confidence[x] = greatest(sure, 0.0)
