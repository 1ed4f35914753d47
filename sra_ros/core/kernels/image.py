"""From the samples to the whole image, and its verdicts."""

import math

from sra_ros.core import constants as c
from sra_ros.core.images import LINE, LINE_REACH, RING
from sra_ros.core.kernels.planes import times
from sra_ros.core.lanes.flow import across, each, when
from sra_ros.core.lanes.maths import greatest, least, no, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import fetch_ahead, put_several
from sra_ros.core.result import Reason
from sra_ros.core.stage_types import Depth, Samples
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.support.arrays import Floats, Mask

Pixel = tuple[float, float, int]


@vector_kernel
def fill_in(depth: Depth, columns: int, out: Depth, top: int, bottom: int) -> None:
    """`top` and `bottom` count rows of nodes."""
    height, width = out.distance.shape
    fetch_ahead()
    for y in each(top, bottom):
        rows = y * columns, least(y + 1, (height - 1) // 2) * columns
        below = least(2 * y + 1, height - 1)  # the last row may be a row of nodes

        def column(x: int, rows: tuple[int, int] = rows) -> tuple[Pixel, Pixel]:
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
                out.distance[row, x], out.confidence[row, x], out.reason[row, x] = pixel


def _between(a: Pixel, b: Pixel) -> Pixel:
    agree, reason = abs(a[0] - b[0]) < c.SLOPE[0] + c.SLOPE[1] * a[0], greatest(a[2], b[2])
    surer = where(reason == Reason.VALID, where(a[1] > b[1], a[0], b[0]), math.nan)
    distance, confidence = where(agree, (0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1])), (surer, 0.0))
    return distance, confidence, reason


@vector_kernel
def put_details(depth: Depth, samples: Samples, out: Depth) -> None:
    for i in each(samples.grid[0] * samples.grid[1], samples.y.size):
        for image, facts in zip(out, depth, strict=True):
            image[samples.y[i], samples.x[i]] = facts[i]


@vector_kernel
def confirm_lines(depth: Depth, top: int, bottom: int) -> None:
    (distance, confidence, _), (height, width), rim = depth, depth.distance.shape, LINE_REACH
    for y in each(greatest(top, rim), where(width > 2 * rim, least(bottom, height - rim), 0)):
        for x in across(rim, width - rim):
            own = confidence[y, x]
            with when((own < c.SURE) & (own > 0)), when(_is_thin(distance, y, x)):
                confidence[y, x] = times(_line_odds(distance, y, x), own)


def _is_thin(distance: Floats, y: int, x: int) -> bool:
    behind, clear = distance[y, x] + c.LATER, 0.0
    for dy, dx in RING:
        a, b = distance[y + dy, x + dx], distance[y - dy, x - dx]
        is_edge = (abs(a - b) > c.LATER) & (least(a, b) < c.INDOORS)
        clear += where(is_edge | (a < behind) | (b < behind), 0.0, 1.0)
    return clear >= c.CLEAR_PAIRS


def _line_odds(distance: Floats, y: int, x: int) -> float:
    best = 1.0
    for dy, dx in RING:
        gaps = (abs(distance[y + n * dy, x + n * dx] - distance[y, x]) for n in LINE)
        odds = math.prod(where(gap < TOLERANCE, c.ODDS, 1.0) for gap in gaps)
        best = greatest(odds * (1 / c.ODDS), best)
    return least(best, c.ODDS**2)


@vector_kernel
def doubt_mid_air(depth: Depth, top: int, bottom: int) -> None:
    (distance, confidence, _), (height, width) = depth, depth.distance.shape
    for y in each(greatest(top, 2), where(width > 4, least(bottom, height - 2), 0)):
        for x in across(2, width - 2):
            for dy, dx in ((0, 1), (1, 0)):
                a, b = (abs(distance[y + n * dy, x + n * dx] - distance[y, x]) for n in (1, -1))
                is_on_one = (a <= c.OFF_SURFACE) | (b <= c.OFF_SURFACE)
                with when(no(is_on_one) & (confidence[y, x] > 0)):
                    is_off = _is_in_mid_air(depth, y, x, dy, dx)
                    confidence[y, x] = where(is_off, 0.0, confidence[y, x])


def _is_in_mid_air(depth: Depth, y: int, x: int, dy: int, dx: int) -> bool:
    centre, is_off = depth.distance[y, x], True
    gaps: list[float] = []
    for n in (1, -1):
        at = y + n * dy, x + n * dx
        near = where(depth.reason[at] == Reason.SATURATED, 0.0, depth.distance[at])
        slope = near - depth.distance[y + 2 * n * dy, x + 2 * n * dx]
        is_off &= no(abs(centre - near - slope) <= c.OFF_SURFACE + 0.5 * abs(slope))
        gaps.append(centre - near)
    return is_off & (gaps[0] * gaps[1] < 0)


@vector_kernel
def classify(
    depth: Depth, limits: tuple[float, ...], distance: Floats, valid: Mask, start: int, stop: int
) -> None:
    """The images are flat."""
    threshold, nearest, farthest = limits
    fetch_ahead()
    for i in across(start, stop):
        found, earlier = depth.distance[i], depth.reason[i]
        reason = where(found > farthest, Reason.TOO_FAR, Reason.VALID)
        reason = where(found < nearest, Reason.TOO_NEAR, reason)
        reason = where(depth.confidence[i] < threshold, Reason.AMBIGUOUS, reason)
        depth.reason[i] = reason = where(earlier == Reason.VALID, reason, earlier)
        valid[i] = reason == Reason.VALID
        distance[i] = where(reason == Reason.VALID, found, math.nan)
