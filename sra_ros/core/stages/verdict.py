"""Decide which pixels are valid, and why the others are not."""

from typing import NamedTuple

import numpy as np

from sra_ros.core.result import Reason
from sra_ros.core.stages.canvas import is_refusal, reason_of
from sra_ros.support.arrays import Bytes, Floats, Mask
from sra_ros.support.jit import inline, lean
from sra_ros.support.scalar import f32, greatest, i32, least

_OFF_SURFACE = 0.03  # metres
_VALID, _AMBIGUOUS = float(Reason.VALID), float(Reason.AMBIGUOUS)
_TOO_NEAR, _TOO_FAR = float(Reason.TOO_NEAR), float(Reason.TOO_FAR)


class Rules(NamedTuple):
    threshold: float
    min_range: float
    max_range: float


@inline
def _detached(centre: float, near: float, beyond: float) -> bool:
    """Neither at this side's distance nor on its slope. False if the side has no distance."""
    gap, slope = centre - near, near - beyond
    on_slope = abs(gap - slope) <= f32(_OFF_SURFACE) + f32(0.5) * abs(slope)
    return (abs(gap) > f32(_OFF_SURFACE)) > on_slope


@inline
def _in_mid_air(far_before: float, before: float, centre: float, after: float, far: float) -> bool:
    """At an edge and on neither surface. A thin pole is not at an edge: its sides match."""
    at_edge = abs(after - before) > least(abs(centre - before), abs(centre - after))
    return at_edge & _detached(centre, before, far_before) & _detached(centre, after, far)


@lean
def doubt_mid_air(distance: Floats, start: int, stop: int, stride: int, out: Floats) -> None:
    """A pixel that straddles a small step sees two returns too close to tell apart."""
    row, confidence = distance[start - 2 :], out[start:stop]
    up2, up1 = distance[start - 2 * stride :], distance[start - stride :]
    down1, down2 = distance[start + stride :], distance[start + 2 * stride :]
    for i in range(len(confidence)):
        across = _in_mid_air(row[i], row[i + 1], row[i + 2], row[i + 3], row[i + 4])
        down = _in_mid_air(up2[i], up1[i], row[i + 2], down1[i], down2[i])
        confidence[i] *= f32(0) if across | down else f32(1)


@lean
def judge(
    estimate: tuple[Floats, Floats],
    start: int,
    stride: int,
    rules: Rules,
    distance: Floats,
    confidence: Floats,
    valid: Mask,
    reason: Bytes,
) -> None:
    """Fill a band of rows of the result from the canvas, beginning at `start`."""
    for y in range(len(distance)):
        found, sure = estimate[0][start + y * stride :], estimate[1][start + y * stride :]
        distance_row, confidence_row = distance[y], confidence[y]
        valid_row, reason_row = valid[y], reason[y]
        for x in range(len(distance_row)):
            why = f32(_TOO_NEAR) if found[x] < rules.min_range else f32(_VALID)
            why = f32(_TOO_FAR) if found[x] > rules.max_range else why
            why = f32(_AMBIGUOUS) if sure[x] < rules.threshold else why
            why = reason_of(sure[x]) if is_refusal(sure[x]) else why
            distance_row[x] = found[x] if why == _VALID else f32(np.nan)
            confidence_row[x] = greatest(sure[x], f32(0))
            valid_row[x], reason_row[x] = why == _VALID, i32(why)
