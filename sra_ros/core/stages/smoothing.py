"""Average each pixel with the pairs of opposite neighbours whose mean agrees with it.

A pair's mean is unbiased on a slope, and disagrees across an edge or beside a thin pole.
"""

from sra_ros.core.block import BLOCK, VARIANCE, pixel, put
from sra_ros.core.six import Six, energy, plus, scaled
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, lean
from sra_ros.support.scalar import f32, least

# A pair's mean less the centre has 1.5 times the variance; χ² with 6 degrees is under 16 for 99 %.
_NOISE_ALLOWANCE = 1.5 * 16
_SIGNAL_ALLOWANCE = 0.01**2  # a bright pixel may differ by this, which is below the camera's flaws
_NOISY = 0.015**2  # σ² / ‖v‖² at which a pixel is worth a second, wider round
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
def _averaged(
    above: Floats, row: Floats, below: Floats, i: int, step: int, least_noise: float
) -> tuple[Six, float]:
    """The mean, and one over the number of pixels in it."""
    left, middle, right = i, i + step, i + 2 * step
    centre, variance = pixel(row, middle), row[VARIANCE + middle]
    limit = f32(_NOISE_ALLOWANCE) * variance + f32(_SIGNAL_ALLOWANCE) * energy(centre)
    limit = limit if variance >= least_noise * energy(centre) else f32(0)
    total, n = _with_pair(pixel(row, left), pixel(row, right), centre, limit, centre, f32(1))
    total, n = _with_pair(pixel(above, left), pixel(below, right), centre, limit, total, n)
    total, n = _with_pair(pixel(above, middle), pixel(below, middle), centre, limit, total, n)
    total, n = _with_pair(pixel(above, right), pixel(below, left), centre, limit, total, n)
    return scaled(total, f32(1) / n), f32(1) / n


@lean
def smooth(above: Floats, row: Floats, below: Floats, count: int, out: Floats) -> None:
    """The three rows begin one pixel to the left of `out`."""
    for i in range(min(count, BLOCK + 8)):
        mean, share = _averaged(above, row, below, i, 1, f32(0))
        put(out, i, mean)
        out[VARIANCE + i] = share * row[VARIANCE + i + 1]


@lean
def smooth_again(above: Floats, row: Floats, below: Floats, count: int, out: Floats) -> bool:
    """For noisy pixels, from rows and columns two apart. If there are none, `out` is not filled."""
    noisy = False
    for i in range(min(count, BLOCK)):
        noisy |= row[VARIANCE + i + 2] >= f32(_NOISY) * energy(pixel(row, i + 2))
    for i in range(min(count, BLOCK) if noisy else 0):
        mean, share = _averaged(above, row, below, i, 2, f32(_NOISY))
        put(out, i, mean)
        out[VARIANCE + i] = least(f32(_OVERLAP) * share, f32(1)) * row[VARIANCE + i + 2]
    return noisy
