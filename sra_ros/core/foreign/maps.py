"""Values on tiles, read at pixels. They are interpolated across once, and down for each row."""

from typing import NamedTuple

import numpy as np

from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import across_padded, each, padded
from sra_ros.support.lanes.maths import clamp, whole
from sra_ros.support.lanes.tracing import vector_kernel
from sra_ros.support.lanes.value import LANES

# The planes. The last six are left out if no light is to be subtracted.
EXTRA_VARIANCE = 0
STRAY_AMPLITUDE = 1
FALSE_IMAGE = 2
"""The most light of the brightest source that may still be there."""
DISTURBANCE = 3
"""Above zero where foreign light seems to be left."""
STRAY_LIGHT = 4
NOTES = STRAY_AMPLITUDE, FALSE_IMAGE, DISTURBANCE


class Maps(NamedTuple):
    size: int = 0
    """Pixels along a tile, or 0 if the frame was not surveyed."""
    values: Floats = np.zeros((0, 0, 0), np.float32)
    """(planes, rows of tiles, pixels across)"""

    def has(self, plane: int) -> bool:
        planes: int = self.values.shape[0]
        return planes > plane


class MapRow:
    """The maps along one row of pixels, in a traced function."""

    def __init__(self, maps: Maps, y: int) -> None:
        at = clamp((y + 0.5) / maps.size - 0.5, 0.0, maps.values.shape[1] - 1.001)
        self._values, self._upper, self._share = maps.values, whole(at), at - whole(at)

    def at(self, plane: int, x: int) -> float:
        upper: float = self._values[plane, self._upper, x]
        lower: float = self._values[plane, self._upper + 1, x]
        return upper + self._share * (lower - upper)


def widened(tile_maps: Floats, size: int, width: int) -> Maps:
    """From one pixel for each tile to `size`, across `width` pixels."""
    out = np.empty((*tile_maps.shape[:2], padded(width) + 2 * LANES), np.float32)
    _widen(tile_maps.reshape(-1, tile_maps.shape[2]), size, out.reshape(-1, out.shape[2]))
    return Maps(size, out)


@vector_kernel
def _widen(rows: Floats, size: int, out: Floats) -> None:
    """What one tile's last vector spills, the next tile overwrites."""
    last, half = rows.shape[1] - 1, size // 2
    for row in each(rows.shape[0]):
        tiles, pixels = rows[row], out[row]
        for x in across_padded(half):
            pixels[x] = tiles[0]
        for column in each(last):
            for x in across_padded(size):
                share = (x + (half + 0.5)) * (1 / size) - 0.5
                value = tiles[column] + share * (tiles[column + 1] - tiles[column])
                pixels[column * size + half + x] = value
        for x in across_padded(last * size + half, out.shape[1] - LANES):
            pixels[x] = tiles[last]
