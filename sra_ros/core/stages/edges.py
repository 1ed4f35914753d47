"""Thin things, which confirm themselves, and points in mid-air at an edge."""

import math

import numpy as np

from sra_ros.core.images import neighbour
from sra_ros.core.lanes.flow import across, each, when
from sra_ros.core.lanes.maths import greatest, least, no, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.result import Reason
from sra_ros.core.stages.common import APART, ODDS, SURE, Depth, Setup, Step, with_odds
from sra_ros.core.stages.look_up import INDOORS
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.support.arrays import Floats

RING = ((0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (2, -1), (2, -2), (1, -2))
"""Down and across to one of each pair of opposite pixels that are two away."""
LINE = (-4, -3, -2, 2, 3, 4)
"""Multiples of one of those that make a line. Nearer pixels share the centre's noise."""
CLEAR_PAIRS = 2
"""Of the eight pairs around a thin thing that lie behind it. The edge of a surface has none."""
BY_CHANCE, MOST_WITNESSES = 1, 2
"""Pixels of a line that agree with its centre anyway, and how many more of them count."""
OFF_SURFACE = 0.03
"""Metres by which a pixel misses a surface, beyond its noise."""
_RIM = 2 * max(LINE)


@Step
def confirm_lines_in_place(setup: Setup, depth: Depth) -> None:
    """A rope runs on in some direction. Noise makes only blobs, as wide as the smoothing."""
    centre, inner = depth.distance, np.s_[_RIM:-_RIM, _RIM:-_RIM]
    a, b = (np.array([neighbour(centre, n * y, n * x) for y, x in RING]) for n in (1, -1))
    # To both sides of a thin thing lies one surface, or open space.
    is_edge = (abs(a - b) > APART) & (np.minimum(a, b) < INDOORS)
    is_thin = (~(is_edge | (np.fmin(a, b) < centre + APART))).sum(0) >= CLEAR_PAIRS
    along = np.array([[neighbour(centre, n * y, n * x) for n in LINE] for y, x in RING])
    witnesses = (abs(along - centre) < TOLERANCE).sum(1).max(0)
    odds = ODDS ** np.clip(witnesses - BY_CHANCE, 0, MOST_WITNESSES)
    odds = np.where(is_thin & (depth.confidence < SURE), odds, 1)
    depth.confidence[inner] = with_odds(odds, depth.confidence)[inner]


@confirm_lines_in_place.fast_form
def _(setup: Setup, depth: Depth) -> None:
    setup.in_bands(_confirm_lines, len(depth.distance), depth)


@vector_kernel
def _confirm_lines(depth: Depth, top: int, bottom: int) -> None:
    (distance, confidence, _), (height, width) = depth, depth.distance.shape
    for y in each(greatest(top, _RIM), where(width > 2 * _RIM, least(bottom, height - _RIM), 0)):
        for x in across(_RIM, width - _RIM):
            own = confidence[y, x]
            with when((own < SURE) & (own > 0)), when(_is_thin(distance, y, x)):
                confidence[y, x] = with_odds(_line_odds(distance, y, x), own)


def _is_thin(distance: Floats, y: int, x: int) -> bool:
    behind, clear = distance[y, x] + APART, 0.0
    for dy, dx in RING:
        a, b = distance[y + dy, x + dx], distance[y - dy, x - dx]
        is_edge = (abs(a - b) > APART) & (least(a, b) < INDOORS)
        clear += where(is_edge | (a < behind) | (b < behind), 0.0, 1.0)
    return clear >= CLEAR_PAIRS


def _line_odds(distance: Floats, y: int, x: int) -> float:
    best = 1.0
    for dy, dx in RING:
        gaps = (abs(distance[y + n * dy, x + n * dx] - distance[y, x]) for n in LINE)
        odds = math.prod(where(gap < TOLERANCE, ODDS, 1.0) for gap in gaps)
        best = greatest(odds * ODDS**-BY_CHANCE, best)
    return least(best, ODDS**MOST_WITNESSES)


@Step
def doubt_mid_air_in_place(setup: Setup, depth: Depth) -> None:
    """Two surfaces in one pixel may be too close to tell apart, and give a point between."""
    centre, inner = depth.distance, np.s_[2:-2, 2:-2]
    around = np.where(depth.reason == Reason.SATURATED, 0, centre)  # which counts as near
    for y, x in ((0, 1), (1, 0)):
        is_off = (centre - neighbour(around, y, x)) * (neighbour(around, -y, -x) - centre) > 0
        for n in (1, -1):
            near = neighbour(around, n * y, n * x)
            slope = near - neighbour(centre, 2 * n * y, 2 * n * x)
            is_off &= abs(centre - near) > OFF_SURFACE
            is_off &= ~(abs(centre - near - slope) <= OFF_SURFACE + abs(slope) / 2)
        depth.confidence[inner][is_off[inner]] = 0


@doubt_mid_air_in_place.fast_form
def _(setup: Setup, depth: Depth) -> None:
    setup.in_bands(_doubt_mid_air, len(depth.distance), depth)


@vector_kernel
def _doubt_mid_air(depth: Depth, top: int, bottom: int) -> None:
    (distance, confidence, _), (height, width) = depth, depth.distance.shape
    for y in each(greatest(top, 2), where(width > 4, least(bottom, height - 2), 0)):
        for x in across(2, width - 2):
            for dy, dx in ((0, 1), (1, 0)):
                a, b = (abs(distance[y + n * dy, x + n * dx] - distance[y, x]) for n in (1, -1))
                is_on_one = (a <= OFF_SURFACE) | (b <= OFF_SURFACE)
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
        is_off &= no(abs(centre - near - slope) <= OFF_SURFACE + 0.5 * abs(slope))
        gaps.append(centre - near)
    return is_off & (gaps[0] * gaps[1] < 0)
