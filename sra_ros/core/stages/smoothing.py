"""Average each pixel with the pairs of opposite neighbours whose mean agrees with it.

A pair's mean is unbiased on a slope, and disagrees across an edge or beside a thin pole.
"""

from sra_ros.core.six import Six, dot, energy, plus
from sra_ros.core.stages.block import LIGHT_ROWS, VARIANCE
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import when
from sra_ros.support.lanes.maths import clamp, least, no, where

Rows = tuple[Floats, ...]
"""Three blocks: above, in the middle and below."""

# A pair's mean less the centre has 1.5 times the variance; χ² with 6 degrees is under 16 for 99 %.
_NOISE_ALLOWANCE = 1.5 * 16
_SIGNAL_ALLOWANCE = 0.01**2  # a bright pixel may differ by this, which is below the camera's flaws
_NOISY = 0.015**2  # σ² / ‖v‖² at which a pixel is worth a second, wider round
_BRIGHTER = 1.3  # a pixel may differ by this factor from its neighbours, and share their distance
_OVERLAP = 1.6  # in that round, neighbours already share some of their noise


def smoothed(rows: Rows, i: int) -> tuple[float, ...]:
    """The mean around a pixel, and its variance."""
    mean, share = _averaged(rows, i, 1, _allowance(rows[1], i))
    return *mean, share * rows[1][VARIANCE, i]


def smooth_again(rows: Rows, i: int, may_widen: bool, out: Floats, at: int) -> None:
    """From rows and columns two apart, if the pixel is noisy. If not, it is copied."""
    centre, variance = rows[1][:6, i], rows[1][VARIANCE, i]
    out[:LIGHT_ROWS, at] = *centre, variance
    is_noisy = variance >= _NOISY * energy(centre)
    with when(may_widen), when(is_noisy):
        mean, share = _averaged(rows, i, 2, where(is_noisy, _allowance(rows[1], i), 0.0))
        out[:LIGHT_ROWS, at] = *mean, least(_OVERLAP * share, 1.0) * variance


def is_in_line(rows: Rows, i: int) -> bool:
    """Whether a pixel is the mean of those above and below it, as most are. No outlier is."""
    above, centre, below = (row[:6, i] for row in rows)
    return energy(plus(centre, plus(above, below), -0.5)) < _allowance(rows[1], i)


def is_outlier(rows: Rows, i: int) -> bool:
    """Whether a pixel differs from those above and below it, in more than brightness."""
    above, centre, below = (row[:6, i] for row in rows)
    pair = plus(above, below)
    half = clamp(dot(centre, pair) / energy(pair), 0.5 / _BRIGHTER, 0.5 * _BRIGHTER)
    return no(energy(plus(centre, pair, -half)) < _allowance(rows[1], i))


def _allowance(row: Floats, i: int) -> float:
    variance: float = row[VARIANCE, i]
    return _NOISE_ALLOWANCE * variance + _SIGNAL_ALLOWANCE * energy(row[:6, i])


def _averaged(rows: Rows, i: int, step: int, limit: float) -> tuple[Six, float]:
    """The mean, and one over the number of pixels in it."""
    above, row, below = rows
    centre, ends = row[:6, i], ((row, row, step), *((above, below, n * step) for n in (1, 0, -1)))
    # Part by part, so that the four sums of squares are built side by side in few registers.
    gaps, misfits = [], [0.0] * len(ends)
    for k in range(6):
        gaps.append([a[k, i - side] - 2 * centre[k] + b[k, i + side] for a, b, side in ends])
        misfits = [misfit + gap * gap for misfit, gap in zip(misfits, gaps[k], strict=True)]
    agree = [misfit < 4 * limit for misfit in misfits]  # false for NaN and infinity
    share = 1 / (1 + sum(where(agrees, 2.0, 0.0) for agrees in agree))
    sums = [sum(where(a, gap, 0.0) for a, gap in zip(agree, four, strict=True)) for four in gaps]
    return plus(centre, sums, share), share
