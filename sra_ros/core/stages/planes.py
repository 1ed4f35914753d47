"""A run of a frame's pixels becomes a block: in units of the noise, and without foreign light."""

from typing import NamedTuple

import numpy as np

from sra_ros.core.block import PITCH, VARIANCE, pixel, put
from sra_ros.core.foreign.maps import Maps, add_row
from sra_ros.core.foreign.survey import Rival
from sra_ros.core.foreign.tiles import HUGE, Planes
from sra_ros.core.six import Six, energy, times_conjugate
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, part
from sra_ros.support.scalar import f32, greatest, i64, root


class Channels(NamedTuple):
    planes: Planes
    scale: float
    shot_noise: float


@inline
def _is_huge(re: float, im: float) -> bool:
    return (abs(re) > f32(HUGE)) | (abs(im) > f32(HUGE))


@part
def split(channels: Channels, maps: Maps, y: int, left: int, count: int, block: Floats) -> None:
    """`count` pixels of a row, which are NaN outside the image. Saturation makes σ² infinite."""
    planes, scale, shot_noise = channels
    height, width = planes[0].shape[0], planes[0].shape[1] // 2
    start, stop = max(left, 0), min(left + count, width) if 0 <= y < height else 0
    for k in range(3):
        plane = block[2 * k * PITCH :]
        for x in range(start - left):
            plane[x] = np.nan
        for x in range(max(stop - left, 0), count):
            plane[x] = np.nan
        if start < stop:
            row, out = planes[k][y, 2 * start :], plane[start - left :]
            for x in range(min(stop - start, PITCH)):
                out[x], out[PITCH + x] = scale * row[2 * x], scale * row[2 * x + 1]
    for x in range(min(count, PITCH)):
        p = pixel(block, x)
        saturated = _is_huge(p[0], p[1]) | _is_huge(p[2], p[3]) | _is_huge(p[4], p[5])
        block[VARIANCE + x] = f32(np.inf) if saturated else f32(1)
    if start < stop:
        inside = block[start - left :]
        for k in range(6 if len(maps.stray) else 0):
            add_row(maps.stray, k, maps.size, y, start, stop, f32(-1), inside[k * PITCH :])
        add_row(maps.extra_variance, i64(0), maps.size, y, start, stop, f32(1), inside[VARIANCE:])
    for x in range(min(count, PITCH) if shot_noise else 0):
        stated = f32(1) + shot_noise * root(energy(pixel(block, x)) * f32(1 / 3))
        block[VARIANCE + x] = greatest(stated, block[VARIANCE + x])


@inline
def _less_rival(v: Six, own: Six, terms: Six) -> Six:
    low, mid = root(own[0] * own[0] + own[1] * own[1]), root(own[2] * own[2] + own[3] * own[3])
    pivot = root(own[4] * own[4] + own[5] * own[5])
    return (
        v[0] - terms[0] * low,
        v[1] - terms[1] * low,
        v[2] - terms[2] * mid,
        v[3] - terms[3] * mid,
        v[4] - terms[4] * pivot,
        v[5] - terms[5] * pivot,
    )


@part
def remove_rival(rival: Rival, count: int, block: Floats) -> None:
    """Its light goes with the pixel's own amplitude, which one round finds well enough."""
    for i in range(min(count, PITCH)):
        v = pixel(block, i)
        own = _less_rival(v, _less_rival(v, v, rival.terms), rival.terms)
        put(block, i, times_conjugate(own, rival.undo))
