"""Stage 1: three frequencies of a complex frame become float planes, in units of the noise."""

import numpy as np

from sra_ros.core.arrays import Array, Complexes, Floats
from sra_ros.core.jit import inline, kernel
from sra_ros.core.scalar import f32, root
from sra_ros.core.table.canonical import energy

_HUGE = 1e12  # times the noise; no camera gives more, and squares of more would overflow


@inline
def is_huge(re: float, im: float) -> bool:
    return (abs(re) > f32(_HUGE)) | (abs(im) > f32(_HUGE))


@kernel
def split(
    v: Complexes,
    channels: Array,
    scale: float,
    shot_noise: float,
    top: int,
    bottom: int,
    start: int,
    stride: int,
    planes: Floats,
) -> None:
    """Rows `top` to `bottom` go to `start`. Saturation makes the variance infinite."""
    width = v.shape[2]
    for y in range(top, bottom):
        at = start + (y - top) * stride
        for k in range(3):
            row, re, im = v[channels[k], y], planes[2 * k, at:], planes[2 * k + 1, at:]
            for x in range(width):
                re[x], im[x] = scale * row[x].real, scale * row[x].imag
        p0, p1, p2, p3 = planes[0, at:], planes[1, at:], planes[2, at:], planes[3, at:]
        p4, p5, variance = planes[4, at:], planes[5, at:], planes[6, at:]
        for x in range(width):
            saturated = is_huge(p0[x], p1[x]) | is_huge(p2[x], p3[x]) | is_huge(p4[x], p5[x])
            amplitude = root(energy((p0[x], p1[x], p2[x], p3[x], p4[x], p5[x])) * f32(1 / 3))
            variance[x] = f32(np.inf) if saturated else f32(1) + shot_noise * amplitude
