"""The frame as a few thousand square tiles, for the stages that see it as a whole."""

import math
from typing import NamedTuple

import numpy as np

from sra_ros.core.brightness import SATURATION
from sra_ros.core.images import floats
from sra_ros.core.lanes.flow import Variable, across, each, when
from sra_ros.core.lanes.maths import greatest, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.six import Rates, plus, scaled
from sra_ros.core.stages.common import Samples, Setup, Step
from sra_ros.support.arrays import Floats

TILES = 48
"""Along the image's side. Foreign light is smooth on this scale."""
LEAST_DATA = 0.7
"""Share of its nodes that a tile needs. A Kinect's outer columns have no data."""
_UNKNOWN = (2 * SATURATION) ** 2  # the variance of a bad node


class Tiles(NamedTuple):
    light: Floats
    """The nodes' mean, to which the saturated ones add nothing."""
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
    """Over the nodes with data. A saturated one may hold any light, so its variance is large."""
    is_good, tile = samples.variance < np.inf, _side(samples)
    variance = np.where(is_good, samples.variance, _UNKNOWN * samples.is_saturated)
    has_data, light = is_good | samples.is_saturated, np.where(is_good, samples.light, 0)
    facts = np.vstack([light, variance, samples.is_saturated, has_data])
    rows, columns = (length // tile for length in samples.grid)
    facts = samples.on_grid(facts)[:, : rows * tile, : columns * tile]
    *sums, count = facts.reshape(-1, rows, tile, columns, tile).sum((2, 4))
    means = (sums / count.clip(1)).astype("f4", "C")
    means[-2, count < LEAST_DATA * tile**2] = _UNKNOWN
    return Tiles(means[:-2], means[-2], means[-1], tile)


@average_tiles.fast_form
def _(setup: Setup, samples: Samples) -> Tiles:
    facts, (rows, columns), tile = len(samples.light) + 2, samples.grid, _side(samples)
    means = floats(facts, rows // tile, columns // tile)
    _tiles(samples, setup.rates, tile, floats(facts + 1, columns), means)
    return Tiles(means[:-2], means[-2], means[-1], tile)


@vector_kernel
def _tiles(samples: Samples, rates: Rates, tile: int, sums: Floats, out: Floats) -> None:
    """`sums` holds one row of tiles, summed down but not yet across. Its last row counts."""
    parts, (_, rows, columns) = 2 * len(rates), out.shape
    for row in each(rows):
        for i in across(sums.size):
            sums.ravel()[i] = 0.0
        for y in each(row * tile, (row + 1) * tile):
            for x in across(columns * tile):
                i = y * samples.grid[1] + x
                variance = samples.variance[i]
                saturated = where(samples.is_saturated[i] != 0, 1.0, 0.0)
                good = *samples.light[:parts, i], variance, saturated, 1.0
                bad = *[0.0] * parts, _UNKNOWN * saturated, saturated, saturated
                own = where(variance < math.inf, good, bad)
                sums[: parts + 3, x] = plus(sums[: parts + 3, x], own)
        for column in across(columns):
            totals = [Variable(0.0) for _ in range(parts + 3)]
            for x in each(tile):
                for total, part in zip(totals, sums[: parts + 3, column * tile + x], strict=True):
                    total.value += part
            *facts, count = (total.value for total in totals)
            out[: parts + 2, row, column] = scaled(facts, 1 / greatest(count, 1.0))
            with when(count < LEAST_DATA * tile * tile):
                out[parts, row, column] = _UNKNOWN
