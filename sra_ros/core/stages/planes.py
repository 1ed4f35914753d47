"""A run of a frame's pixels becomes a block: in units of the noise, and without foreign light."""

import math
from functools import reduce
from typing import NamedTuple

from sra_ros.core.foreign.maps import EXTRA_VARIANCE, STRAY_LIGHT, MapRow, Maps
from sra_ros.core.foreign.survey import Rival
from sra_ros.core.foreign.tiles import HUGE
from sra_ros.core.six import Planes, Six, amplitude, plus, powers, read_pixel, times_conjugate
from sra_ros.core.stages.block import LIGHT_ROWS, RIM, VARIANCE
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import across, across_padded, when
from sra_ros.support.lanes.maths import greatest, least, root, where
from sra_ros.support.lanes.transfers import prefetch
from sra_ros.support.lanes.value import LANES


class Channels(NamedTuple):
    planes: Planes
    scale: float
    shot_noise: float


def split(
    channels: Channels, maps: Maps, rival: Rival, y: int, left: int, count: int, block: Floats
) -> None:
    """`count` pixels of a row and its rims, NaN outside the image. Saturation makes σ² infinite."""
    planes, scale, shot_noise = channels
    height, width = planes[0].shape[0], planes[0].shape[1] // 2
    start, shift = greatest(left - RIM, 0), RIM - left
    stop = where((y >= 0) & (y < height), least(left + count + RIM, width), start)
    for ends in ((left - RIM, start), (stop // LANES * LANES, left + count + RIM)):
        for x in across_padded(*ends):
            block[:LIGHT_ROWS, x + shift] = (math.nan,) * LIGHT_ROWS
    for x in across(start, stop):
        v = read_pixel(planes, y, x, scale)
        largest = reduce(lambda most, part: greatest(abs(part), most), v, 0.0)
        block[:LIGHT_ROWS, x + shift] = *v, where(largest > HUGE, math.inf, 1.0)

    row = MapRow(maps, y)
    with when(maps.has(EXTRA_VARIANCE)):
        for x in across_padded(start, stop):
            block[VARIANCE, x + shift] += row.at(EXTRA_VARIANCE, x)
    with when(maps.has(STRAY_LIGHT)):
        for x in across_padded(start, stop):
            stray = tuple(row.at(STRAY_LIGHT + part, x) for part in range(6))
            block[:6, x + shift] = plus(block[:6, x + shift], stray, -1)
    with when(shot_noise != 0):
        for i in across_padded(start + shift, stop + shift):
            stated = 1 + shot_noise * amplitude(block[:6, i])
            block[VARIANCE, i] = greatest(stated, block[VARIANCE, i])
    with when(rival.doubt != 0):
        for i in across_padded(start + shift, stop + shift):
            # Its light goes with the pixel's own amplitude, which one round finds well enough.
            seen = block[:6, i]
            own = _less_rival(seen, _less_rival(seen, seen, rival.terms), rival.terms)
            block[:6, i] = times_conjugate(own, rival.undo)


def fetch_ahead(channels: Channels, y: int, x: int) -> None:
    """For loops that compute much and read little: `split` then need not wait for memory."""
    for plane in channels.planes:
        prefetch(plane[y], 2 * x)


def _less_rival(v: Six, own: Six, terms: Six) -> Six:
    sizes = [root(power) for power in powers(own)]
    return tuple(v[part] - terms[part] * sizes[part // 2] for part in range(6))
