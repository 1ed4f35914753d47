"""Stage 2: average each pixel with the pairs of opposite neighbours whose mean agrees with it.

A pair's mean is unbiased on a slope, and disagrees across an edge or beside a thin pole.
"""

from sra_ros.core.arrays import Floats
from sra_ros.core.jit import inline, kernel
from sra_ros.core.scalar import f32, u64
from sra_ros.core.table.canonical import Six, energy

# A pair's mean less the centre has 1.5 times the variance; χ² with 6 degrees is under 16 for 99 %.
_NOISE_ALLOWANCE = 1.5 * 16
_SIGNAL_ALLOWANCE = 0.01**2  # a bright pixel may differ by this, which is below the camera's flaws


@inline
def _pixel(planes: Floats, i: int) -> Six:
    return planes[0, i], planes[1, i], planes[2, i], planes[3, i], planes[4, i], planes[5, i]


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
    planes: Floats, before: int, after: int, centre: Six, limit: float, total: Six, count: float
) -> tuple[Six, float]:
    pair = _plus(_pixel(planes, before), _pixel(planes, after), f32(1))
    # False for NaN and infinity, so that a bad neighbour is left out.
    agrees = energy(_plus(centre, pair, f32(-0.5))) < limit
    return (_plus(total, pair, f32(1)), count + f32(2)) if agrees else (total, count)


@kernel
def smooth(planes: Floats, start: int, stop: int, stride: int, out: Floats) -> None:
    one, row = u64(1), u64(stride)
    for i in range(u64(start), u64(stop)):
        centre, variance = _pixel(planes, i), planes[6, i]
        limit = f32(_NOISE_ALLOWANCE) * variance + f32(_SIGNAL_ALLOWANCE) * energy(centre)
        total, count = _with_pair(planes, i - one, i + one, centre, limit, centre, f32(1))
        total, count = _with_pair(planes, i - row, i + row, centre, limit, total, count)
        total, count = _with_pair(planes, i - row - one, i + row + one, centre, limit, total, count)
        total, count = _with_pair(planes, i - row + one, i + row - one, centre, limit, total, count)
        share = f32(1) / count
        for plane in range(6):
            out[plane, i] = share * total[plane]
        out[6, i] = share * variance
