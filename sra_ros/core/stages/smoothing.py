"""Average each pixel with the pairs of opposite neighbours whose mean agrees with it.

A pair's mean is unbiased on a slope, and disagrees across an edge or beside a thin pole.
"""

from sra_ros.core.block import BLOCK, VARIANCE, pixel, put
from sra_ros.core.six import Six, dot, energy, plus, scaled
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, part
from sra_ros.support.scalar import clamp, f32, least

Rows = tuple[Floats, Floats, Floats]
"""Three blocks: above, in the middle and below."""

# A pair's mean less the centre has 1.5 times the variance; χ² with 6 degrees is under 16 for 99 %.
_NOISE_ALLOWANCE = 1.5 * 16
_SIGNAL_ALLOWANCE = 0.01**2  # a bright pixel may differ by this, which is below the camera's flaws
_NOISY = 0.015**2  # σ² / ‖v‖² at which a pixel is worth a second, wider round
_BRIGHTER = 1.3  # a pixel may differ by this factor from its neighbours, and share their distance
_OVERLAP = 1.6  # in that round, neighbours already share some of their noise


@inline
def _with_pair(
    before: Six, after: Six, centre: Six, limit: float, total: Six, count: float
) -> tuple[Six, float]:
    pair = plus(before, after, f32(1))
    # False for NaN and infinity, so that a bad neighbour is left out.
    agrees = energy(plus(centre, pair, f32(-0.5))) < limit
    return (plus(total, pair, f32(1)), count + f32(2)) if agrees else (total, count)


@inline
def _allowance(centre: Six, variance: float) -> float:
    return f32(_NOISE_ALLOWANCE) * variance + f32(_SIGNAL_ALLOWANCE) * energy(centre)


@inline
def averaged(rows: Rows, i: int, step: int, least_noise: float) -> tuple[Six, float]:
    """The mean around pixel `i + step`, and one over the number of pixels in it."""
    (above, row, below), left, middle, right = rows, i, i + step, i + 2 * step
    centre, variance = pixel(row, middle), row[VARIANCE + middle]
    limit = _allowance(centre, variance) if variance >= least_noise * energy(centre) else f32(0)
    total, n = _with_pair(pixel(row, left), pixel(row, right), centre, limit, centre, f32(1))
    total, n = _with_pair(pixel(above, left), pixel(below, right), centre, limit, total, n)
    total, n = _with_pair(pixel(above, middle), pixel(below, middle), centre, limit, total, n)
    total, n = _with_pair(pixel(above, right), pixel(below, left), centre, limit, total, n)
    return scaled(total, f32(1) / n), f32(1) / n


@part
def mark_outliers(rows: Rows, count: int, marks: Floats) -> None:
    """Those that differ from the pixels above and below. The rows begin three pixels earlier."""
    above, row, below = rows
    for i in range(min(count, BLOCK)):
        centre, pair = pixel(row, i + 3), plus(pixel(above, i + 3), pixel(below, i + 3), f32(1))
        half = clamp(dot(centre, pair) / energy(pair), f32(0.5 / _BRIGHTER), f32(0.5 * _BRIGHTER))
        agrees = energy(plus(centre, pair, -half)) < _allowance(centre, row[VARIANCE + i + 3])
        marks[i] = f32(0) if agrees else f32(1)


@part
def smooth(rows: Rows, count: int, out: Floats) -> None:
    """The rows begin one pixel to the left of `out`."""
    for i in range(min(count, BLOCK + 8)):
        mean, share = averaged(rows, i, 1, f32(0))
        put(out, i, mean)
        out[VARIANCE + i] = share * rows[1][VARIANCE + i + 1]


@part
def smooth_again(rows: Rows, count: int, out: Floats) -> bool:
    """For noisy pixels, from rows and columns two apart. If there are none, `out` is not filled."""
    row, noisy = rows[1], False
    for i in range(min(count, BLOCK)):
        noisy |= row[VARIANCE + i + 2] >= f32(_NOISY) * energy(pixel(row, i + 2))
    for i in range(min(count, BLOCK) if noisy else 0):
        mean, share = averaged(rows, i, 2, f32(_NOISY))
        put(out, i, mean)
        out[VARIANCE + i] = least(f32(_OVERLAP) * share, f32(1)) * row[VARIANCE + i + 2]
    return noisy
