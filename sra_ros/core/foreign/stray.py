"""The stray light that the fitted weights stand for, on every tile."""

from functools import reduce

from sra_ros.core.foreign.maps import FALSE_IMAGE, STRAY_AMPLITUDE, STRAY_LIGHT
from sra_ros.core.foreign.sample import Observation
from sra_ros.core.foreign.shapes import (
    outshone,
)
from sra_ros.core.foreign.tiles import MOST_TILES, around
from sra_ros.core.six import Six, amplitude, plus, scaled
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Variable, across, each
from sra_ros.support.lanes.maths import greatest, least, where
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.tracing import vector_kernel


@vector_kernel
def add_stray_light(seen: Observation, weights: Floats, maps: Floats) -> None:
    """Does nothing to maps that have no planes for it."""
    planes, rows, columns = maps.shape
    rows = where(planes > STRAY_LIGHT, rows, 0)
    levels, veils = local(MOST_TILES), seen.veils.shape[0]
    for i in across(rows * columns):
        levels[i] = amplitude(seen.mean[:6, i])
    for y in each(rows):
        for x in across(columns):
            veil, brightest = _mixed(seen.veils, weights, y * columns + x)
            window, _ = _mixed(seen.windows, weights[veils:], y * columns + x)
            darkest = reduce(least, around(levels.reshape(rows, columns), y, x))
            veil = scaled(veil, outshone(brightest, darkest))
            maps[STRAY_LIGHT : STRAY_LIGHT + 6, y, x] = stray = plus(veil, window)
            maps[STRAY_AMPLITUDE, y, x] = amplitude(stray)
            maps[FALSE_IMAGE, y, x] += amplitude(veil)


def _mixed(shapes: Floats, weights: Floats, tile: int) -> tuple[Six, float]:
    """Their weighted sum, and the amplitude of the brightest."""
    sums, brightest = [Variable(0.0) for _ in range(6)], Variable(0.0)
    for j in each(shapes.shape[0]):
        light = shapes[j, :6, tile]
        for total, part in zip(sums, light, strict=True):
            total.value += weights[j] * part
        brightest.value = greatest(amplitude(light), brightest.value)
    return tuple(total.value for total in sums), brightest.value
