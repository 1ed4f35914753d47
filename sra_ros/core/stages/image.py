"""From the samples to the whole image, and its verdicts."""

import math
from functools import partial
from typing import Any

import numpy as np

from sra_ros.core.images import floats
from sra_ros.core.lanes.flow import across, each
from sra_ros.core.lanes.maths import greatest, least, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import fetch_ahead, put_several
from sra_ros.core.result import Reason, Result
from sra_ros.core.stages.common import Depth, Samples, Setup, Step, depth_unless, empty_depth
from sra_ros.support.arrays import Bytes, Floats, Mask

SLOPE = (0.12, 0.08)
"""Metres, and a share of the distance, by which neighbouring nodes of one surface may differ."""

_Pixel = tuple[float, float, int]


def is_one_surface(distance: Any, other: Any) -> Any:
    """Of neighbouring nodes. For arrays, and in kernels."""
    return abs(distance - other) < SLOPE[0] + SLOPE[1] * distance


@Step
def fill_in(setup: Setup, depth: Depth, samples: Samples, shape: tuple[int, ...]) -> Depth:
    """A pixel that is no sample takes the mean of the nodes around it, if they agree."""
    image, details = depth.mapped(samples.on_grid), np.s_[samples.nodes :]
    for axis, at in enumerate(map(np.arange, shape)):
        a, b = (
            image.mapped(partial(np.take, indices=n // 2, axis=axis, mode="clip"))
            for n in (at, at + 1)
        )
        agree = is_one_surface(a.distance, b.distance)
        surer = np.where(a.confidence > b.confidence, a.distance, b.distance)
        distance = np.where(agree, (a.distance + b.distance) / 2, surer)
        confidence = agree * (a.confidence + b.confidence) / 2
        image = depth_unless(np.maximum(a.reason, b.reason), distance, confidence)
    image.put((samples.y[details], samples.x[details]), [facts[details] for facts in depth])
    return image


@fill_in.fast_form
def _(setup: Setup, depth: Depth, samples: Samples, shape: tuple[int, ...]) -> Depth:
    image = empty_depth(shape)
    setup.in_bands(_fill_in, samples.grid[0], depth, samples.grid[1], image)
    _put_details(depth, samples, image)
    return image


@vector_kernel
def _fill_in(depth: Depth, columns: int, out: Depth, top: int, bottom: int) -> None:
    """`top` and `bottom` count rows of nodes."""
    height, width = out.distance.shape
    fetch_ahead()
    for y in each(top, bottom):
        rows = y * columns, least(y + 1, (height - 1) // 2) * columns
        below = least(2 * y + 1, height - 1)  # the last row may be a row of nodes

        def column(x: int, rows: tuple[int, int] = rows) -> tuple[_Pixel, _Pixel]:
            """What lies under a node, and the node."""
            a, b = (
                (depth.distance[i + x], depth.confidence[i + x], depth.reason[i + x]) for i in rows
            )
            return _between(a, b), a

        for x in across(columns - 1):
            for row, left, right in zip((below, 2 * y), column(x), column(x + 1), strict=True):
                for image, *both in zip(out, left, _between(left, right), strict=True):
                    put_several(image[row], 2 * x, both)
        for x in each(2 * columns - 2, width):
            for row, pixel in zip((below, 2 * y), column(columns - 1), strict=True):
                out.put((row, x), pixel)


def _between(a: _Pixel, b: _Pixel) -> _Pixel:
    agree, reason = is_one_surface(a[0], b[0]), greatest(a[2], b[2])
    surer = where(reason == Reason.VALID, where(a[1] > b[1], a[0], b[0]), math.nan)
    distance, confidence = where(agree, (0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1])), (surer, 0.0))
    return distance, confidence, reason


@vector_kernel
def _put_details(depth: Depth, samples: Samples, out: Depth) -> None:
    for i in each(samples.nodes, samples.y.size):
        out.put((samples.y[i], samples.x[i]), [facts[i] for facts in depth])


@Step
def classify(setup: Setup, depth: Depth) -> Result:
    settings, (distance, confidence, reason) = setup.settings, depth
    faults = {
        Reason.AMBIGUOUS: confidence < settings.invalidation_threshold,
        Reason.TOO_NEAR: distance < settings.min_range,
        Reason.TOO_FAR: distance > settings.max_range,
    }
    reason = np.where(reason, reason, np.select([*faults.values()], [*faults])).astype(np.uint8)
    return Result(np.where(reason, np.float32("nan"), distance), reason == 0, confidence, reason)


@classify.fast_form
def _(setup: Setup, depth: Depth) -> Result:
    settings, shape = setup.settings, depth.distance.shape
    limits = settings.invalidation_threshold, settings.min_range, settings.max_range
    distance, valid, reason = floats(*shape), np.empty(shape, bool), np.empty(shape, np.uint8)
    out = distance.ravel(), valid.ravel(), reason.ravel()
    setup.in_bands(_classify, distance.size, depth.mapped(np.ravel), limits, out)
    return Result(distance, valid, depth.confidence, reason)


@vector_kernel
def _classify(
    depth: Depth, limits: tuple[float, ...], out: tuple[Floats, Mask, Bytes], start: int, stop: int
) -> None:
    (threshold, nearest, farthest), (distance, valid, reasons) = limits, out
    fetch_ahead()
    for i in across(start, stop):
        found, earlier = depth.distance[i], depth.reason[i]
        reason = where(found > farthest, Reason.TOO_FAR, Reason.VALID)
        reason = where(found < nearest, Reason.TOO_NEAR, reason)
        reason = where(depth.confidence[i] < threshold, Reason.AMBIGUOUS, reason)
        reasons[i] = reason = where(earlier == Reason.VALID, reason, earlier)
        valid[i] = reason == Reason.VALID
        distance[i] = where(reason == Reason.VALID, found, math.nan)
