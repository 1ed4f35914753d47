"""The frame as a few thousand square tiles, for the stages that see it as a whole."""

import math
from typing import NamedTuple

import numpy as np

from sra_ros.core.brightness import SATURATION
from sra_ros.core.images import floats
from sra_ros.core.lanes.flow import Variable, across, each
from sra_ros.core.lanes.maths import where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.six import Rates, plus
from sra_ros.core.stages.common import Samples, Setup, Step
from sra_ros.support.arrays import Floats

TILES = 48
"""Along the image's side. Foreign light is smooth on this scale."""
_UNKNOWN = (2 * SATURATION) ** 2  # the variance of a bad node


class Tiles(NamedTuple):
    light: Floats
    """The nodes' mean, to which the bad ones add nothing."""
    variance: Floats
    """The mean of the nodes' own."""
    saturated: Floats
    """The share of the nodes."""
    side: int
    """Nodes along a tile."""


def _side(samples: Samples) -> int:
    return max(round(math.sqrt(samples.nodes) / TILES), 1)


@Step
def average_tiles(setup: Setup, samples: Samples) -> Tiles:
    """A bad node may hold any light, so its variance is large."""
    is_good, tile = samples.variance < np.inf, _side(samples)
    variance = np.where(is_good, samples.variance, _UNKNOWN)
    facts = np.vstack([np.where(is_good, samples.light, 0), variance, samples.is_saturated])
    rows, columns = (length // tile for length in samples.grid)
    facts = samples.on_grid(facts)[:, : rows * tile, : columns * tile]
    means = facts.reshape(-1, rows, tile, columns, tile).mean((2, 4)).astype("f4", "C")
    return Tiles(means[:-2], means[-2], means[-1], tile)


@average_tiles.fast_form
def _(setup: Setup, samples: Samples) -> Tiles:
    facts, (rows, columns), tile = len(samples.light) + 2, samples.grid, _side(samples)
    means = floats(facts, rows // tile, columns // tile)
    _tiles(samples, setup.rates, tile, floats(facts, columns), means)
    return Tiles(means[:-2], means[-2], means[-1], tile)


@vector_kernel
def _tiles(samples: Samples, rates: Rates, tile: int, sums: Floats, out: Floats) -> None:
    """`sums` holds one row of tiles, summed down but not yet across."""
    parts, (facts, rows, columns) = 2 * len(rates), out.shape
    for row in each(rows):
        for i in across(sums.size):
            sums.ravel()[i] = 0.0
        for y in each(row * tile, (row + 1) * tile):
            for x in across(columns * tile):
                i = y * samples.grid[1] + x
                variance, bad = samples.variance[i], (*[0.0] * parts, _UNKNOWN)
                own = where(variance < math.inf, (*samples.light[:parts, i], variance), bad)
                is_saturated = samples.is_saturated[i] != 0
                sums[: parts + 2, x] = plus(sums[: parts + 2, x], (*own, is_saturated))
        for n in each(facts):
            for column in across(columns):
                total = Variable(0.0)
                for x in each(tile):
                    total.value += sums[n, column * tile + x]
                out[n, row, column] = total.value / (tile * tile)
