"""Three frequencies of a complex frame become a block's float planes, in units of the noise."""

from typing import NamedTuple

import numpy as np

from sra_ros.core.table.block import PITCH, VARIANCE, pixel
from sra_ros.core.table.canonical import energy
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.jit import inline, lean
from sra_ros.support.scalar import f32, root

_HUGE = 1e12  # times the noise; no camera gives more, and squares of more would overflow


class Channels(NamedTuple):
    indices: tuple[int, int, int]
    """Of low, mid and pivot in the frame."""
    scale: float
    shot_noise: float


@inline
def _is_huge(re: float, im: float) -> bool:
    return (abs(re) > f32(_HUGE)) | (abs(im) > f32(_HUGE))


@lean
def split(v: Complexes, channels: Channels, y: int, left: int, count: int, block: Floats) -> None:
    """`count` pixels of a row, which are NaN outside the image. Saturation makes σ² infinite."""
    _, height, width = v.shape
    start, stop = max(left, 0), min(left + count, width) if 0 <= y < height else 0
    for k in range(3):
        plane = block[2 * k * PITCH :]
        for x in range(start - left):
            plane[x] = np.nan
        for x in range(max(stop - left, 0), count):
            plane[x] = np.nan
        if start < stop:
            row, out = v[channels.indices[k], y, start:stop], plane[start - left :]
            for x in range(len(row)):
                out[x], out[PITCH + x] = channels.scale * row[x].real, channels.scale * row[x].imag
    for x in range(min(count, PITCH)):
        p = pixel(block, x)
        saturated = _is_huge(p[0], p[1]) | _is_huge(p[2], p[3]) | _is_huge(p[4], p[5])
        variance = f32(1) + channels.shot_noise * root(energy(p) * f32(1 / 3))
        block[VARIANCE + x] = f32(np.inf) if saturated else variance
