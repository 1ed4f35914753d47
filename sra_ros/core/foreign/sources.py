"""The bright things in a frame, whose light may turn up anywhere in it."""

import math
from typing import NamedTuple

from sra_ros.core.best_path import Search, find_best_path
from sra_ros.core.foreign.tiles import MOST_TILES
from sra_ros.core.six import Six, Three, along, amplitude, plus, scaled
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Tally, across, across_padded, each
from sra_ros.support.lanes.maths import greatest, where, whole
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.ranks import place_of_greatest, ranked
from sra_ros.support.lanes.tracing import vector_kernel

SAME_DISTANCE = 0.2  # metres
_STRAY_SHARE = 0.02  # of a source's brightness, at the most
_MOST_IN_AN_IMAGE, _LEAST_IN_AN_IMAGE = 0.02, 0.0005
_LOW_QUANTILE = 0.3
_IMAGE_MARGIN = 5
_CANDIDATES = 256  # of the brightest tiles
_NARROW, _WIDER = 0, 1  # halos


class Sources(NamedTuple):
    """The brightest three that differ in distance, the brightest first."""

    distances: Three
    strays: Three
    """The most of each one's light that a pixel elsewhere may get."""
    brightest: Six
    """The first one's measurement, at amplitude 1."""


NO_SOURCES = Sources((0.0,) * 3, (0.0,) * 3, (1.0, 0.0) * 3)


@vector_kernel
def find_sources(veils: Floats, search: Search) -> Sources:
    """`veils` is (lights, VEILS, 6, rows, columns). In a halo, a glint has lost its peak."""
    rows, columns = (side // 2 for side in veils.shape[3:])
    block, (levels, found) = local(6, MOST_TILES // 4), local(2, MOST_TILES // 4)
    for y in each(rows):
        for x in across(columns):
            v = _all_light(veils, _WIDER, 2 * y + 1, 2 * x + 1)
            block[:, y * columns + x], levels[y * columns + x] = v, amplitude(v)
    count = rows * columns
    find_best_path(block, count, search, found)
    dimmest = ranked(levels[:count], greatest(count - _CANDIDATES, 0))
    places, peaks = [], []
    for _ in range(3):
        places.append(place_of_greatest(levels[:count]))
        peaks.append(levels[places[-1]])
        for i in across_padded(count):
            is_other = abs(found[i] - found[places[-1]]) > SAME_DISTANCE
            levels[i] = where(is_other & (levels[i] >= dimmest), levels[i], 0.0)
    brightest = scaled(block[:, places[0]], 1 / (peaks[0] + 1e-9))
    return Sources(tuple(found[at] for at in places), scaled(tuple(peaks), _STRAY_SHARE), brightest)


@vector_kernel
def find_false_images(light: Floats, veils: Floats, brightest: Six, out: Floats) -> None:
    """Raise `out` to how bright a ghost or a streak of the brightest source may be in each tile.

    Over darkness these look just like a surface, so no fit finds them. But where one is present,
    nearly every tile of its shape holds a little light from the source's distance.
    """
    (rows, columns), count = out.shape, out.size
    seen, shapes, shares = local(MOST_TILES), local(2, MOST_TILES), local(MOST_TILES)
    for y in each(rows):
        total = Tally()
        for x in across(columns):
            source = along(_all_light(veils, _NARROW, y, x), brightest)
            seen[y * columns + x] = along(light[:6, y, x], brightest)
            shapes[0, (count - 1 - y * columns) + x * -1] = source
            total.add(greatest(source, 0.0))
        streak = total.value / columns
        for x in across(columns):
            shapes[1, y * columns + x] = streak
    for kind in each(2):
        shape, peak, core = shapes[kind], Tally(greatest), Tally()
        for i in across_padded(count):
            peak.add(shape[i])
        edge = greatest(peak.value / 2, 1e-9)
        for i in across_padded(count):
            shares[i] = where(shape[i] > edge, seen[i] / shape[i], math.inf)
            core.add(shape[i] > edge)
        share = ranked(shares[:count], whole(_LOW_QUANTILE * core.value))
        is_present = (share > _LEAST_IN_AN_IMAGE) & (share < _MOST_IN_AN_IMAGE)
        for i in across(where(is_present, count, 0)):
            out.ravel()[i] = greatest(out.ravel()[i], _IMAGE_MARGIN * share * shape[i])


def _all_light(veils: Floats, halo: int, y: int, x: int) -> Six:
    """What was measured, and what the saturated pixels may hold if there are any."""
    others = veils.shape[0] - 1
    return plus(veils[0, halo, :6, y, x], veils[others, halo, :6, y, x], others)
