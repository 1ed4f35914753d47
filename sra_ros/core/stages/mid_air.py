"""A pixel that straddles a small step sees two returns too close to tell apart."""

from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import when
from sra_ros.support.lanes.maths import least, no, where

_OFF_SURFACE = 0.03  # metres


def doubt_mid_air(distance: Floats, i: int, stride: int, confidence: Floats) -> None:
    """If at an edge and on neither surface. A thin pole is not at an edge: its sides match."""
    for step in (1, stride):
        before, centre, after = (distance[i + n * step] for n in (-1, 0, 1))
        gaps = abs(centre - before), abs(centre - after)
        with when(is_off := (gaps[0] > _OFF_SURFACE) & (gaps[1] > _OFF_SURFACE)):
            is_off &= abs(after - before) > least(*gaps)
            is_off &= no(_on_slope(centre, before, distance[i - 2 * step]))
            is_off &= no(_on_slope(centre, after, distance[i + 2 * step]))
            confidence[i] = where(is_off, 0.0, confidence[i])


def _on_slope(centre: float, near: float, beyond: float) -> bool:
    slope = near - beyond
    return abs(centre - near - slope) <= _OFF_SURFACE + 0.5 * abs(slope)
