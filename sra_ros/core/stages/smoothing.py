"""Average each pixel with the pairs of opposite neighbours whose mean agrees with it.

A pair's mean is unbiased on a slope, and disagrees across an edge or beside a thin pole.
"""

from sra_ros.core.table.block import BLOCK, PITCH, VARIANCE, pixel
from sra_ros.core.table.canonical import Six, energy
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, lean
from sra_ros.support.scalar import f32

# A pair's mean less the centre has 1.5 times the variance; χ² with 6 degrees is under 16 for 99 %.
_NOISE_ALLOWANCE = 1.5 * 16
_SIGNAL_ALLOWANCE = 0.01**2  # a bright pixel may differ by this, which is below the camera's flaws


@inline
def _plus(a: Six, b: Six, weight: float) -> Six:
    return (
        a[0] + weight * b[0],
        a[1] + weight * b[1],
        a[2] + weight * b[2],
        a[3] + weight * b[3],
        a[4] + weight * b[4],
        a[5] + weight * b[5],
    )


@inline
def _with_pair(
    before: Six, after: Six, centre: Six, limit: float, total: Six, count: float
) -> tuple[Six, float]:
    pair = _plus(before, after, f32(1))
    # False for NaN and infinity, so that a bad neighbour is left out.
    agrees = energy(_plus(centre, pair, f32(-0.5))) < limit
    return (_plus(total, pair, f32(1)), count + f32(2)) if agrees else (total, count)


@lean
def smooth(above: Floats, row: Floats, below: Floats, count: int, out: Floats) -> None:
    """The three rows begin one pixel to the left of `out`."""
    for i in range(min(count, BLOCK)):
        centre, variance = pixel(row, i + 1), row[VARIANCE + i + 1]
        limit = f32(_NOISE_ALLOWANCE) * variance + f32(_SIGNAL_ALLOWANCE) * energy(centre)
        total, n = _with_pair(pixel(row, i), pixel(row, i + 2), centre, limit, centre, f32(1))
        total, n = _with_pair(pixel(above, i), pixel(below, i + 2), centre, limit, total, n)
        total, n = _with_pair(pixel(above, i + 1), pixel(below, i + 1), centre, limit, total, n)
        total, n = _with_pair(pixel(above, i + 2), pixel(below, i), centre, limit, total, n)
        share = f32(1) / n
        out[i], out[PITCH + i] = share * total[0], share * total[1]
        out[2 * PITCH + i], out[3 * PITCH + i] = share * total[2], share * total[3]
        out[4 * PITCH + i], out[5 * PITCH + i] = share * total[4], share * total[5]
        out[VARIANCE + i] = share * variance
