"""The tiles to which foreign light is fitted."""

from typing import NamedTuple, cast

import numpy as np

from sra_ros.core.foreign.shapes import VEILS, WINDOWS, outshone
from sra_ros.core.foreign.tiles import MOST_TILES, PAIRS, Tiles
from sra_ros.core.six import amplitude, scaled
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Variable, across_padded, each
from sra_ros.support.lanes.maths import greatest, least, modulo, whole
from sra_ros.support.lanes.memory import local

SAMPLE = 512
PITCH = SAMPLE + 16  # rows a power of two apart would evict each other from the cache
MOST_SHAPES = 2 * VEILS + WINDOWS
_TILE_FLAWS = 0.025  # variance, in units of noise_sigma, that averaging does not remove


class Observation(NamedTuple):
    """A frame's tiles, flat, and the shapes that its stray light may take: (count, 6, tiles)."""

    mean: Floats
    saturated: Floats
    variance: Floats
    pixels: int
    """That were read in each tile."""
    veils: Floats
    windows: Floats

    @staticmethod
    def of(tiles: Tiles, veils: Floats, windows: Floats) -> "Observation":
        shape = -1, 6, tiles.variance.size
        own = tiles.mean.reshape(6, -1), tiles.saturated.ravel(), tiles.variance.ravel()
        return Observation(
            *own, 2 * PAIRS * tiles.size, veils.reshape(shape), windows.reshape(shape)
        )


def take_sample(seen: Observation, shapes: Floats) -> Floats:
    """Unsaturated tiles, spread evenly and in no step with the rows: six rows, and the variance."""
    usable, count = local(MOST_TILES, dtype=np.int32), Variable(0)
    for tile in each(seen.saturated.size):
        usable[count.value] = tile
        count.value += seen.saturated[tile] == 0
    measured, chosen, brightest = local(7, PITCH), local(SAMPLE, dtype=np.int32), local(SAMPLE)
    for i in across_padded(SAMPLE):
        place = (i + modulo(i * 0.618, 1.0)) * (count.value / SAMPLE)
        chosen[i] = tile = usable[least(whole(place), count.value - 1)]
        measured[:, i] = *seen.mean[:6, tile], seen.variance[tile] / seen.pixels + _TILE_FLAWS
    veils = seen.veils.shape[0]
    for j in each(veils):
        for i in across_padded(SAMPLE):
            shapes[j, :, i] = light = seen.veils[j, :6, chosen[i]]
            brightest[i] = greatest(brightest[i], amplitude(light))
    for i in across_padded(SAMPLE):
        share = outshone(brightest[i], amplitude(measured[:6, i]))
        for j in each(veils):
            shapes[j, :, i] = scaled(shapes[j, :, i], share)
    for j in each(WINDOWS):
        for i in across_padded(SAMPLE):
            shapes[veils + j, :, i] = seen.windows[j, :6, chosen[i]]
    return cast(Floats, measured)
