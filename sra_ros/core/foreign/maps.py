"""Values on tiles, read at pixels. They are interpolated across once, and down for each row."""

from typing import NamedTuple

import numpy as np

from sra_ros.core.foreign.shapes import amplitude
from sra_ros.core.foreign.survey import Findings
from sra_ros.core.foreign.tiles import Tiles
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import lean, part
from sra_ros.support.scalar import clamp, f32, u64

STRAY_AMPLITUDE = 6
_NOTHING = np.zeros((0, 1, 1), np.float32)
_NOTICEABLE_VARIANCE = 1.3


class Maps(NamedTuple):
    """Each is (rows of tiles, planes, pixels across), or has no rows if it would be all zero."""

    size: int = 0
    """Pixels along a tile, or 0 if the frame was not surveyed."""
    extra_variance: Floats = _NOTHING
    stray: Floats = _NOTHING
    """Six planes, then their amplitude."""
    false_light: Floats = _NOTHING
    disturbed: Floats = _NOTHING
    """Above zero where foreign light seems to be left."""


def tile_maps(tiles: Tiles, found: Findings) -> Maps:
    """For an image that has one pixel for each tile."""
    return Maps(
        1,
        as_map(tiles.variance - 1) if tiles.variance.max() > _NOTICEABLE_VARIANCE else _NOTHING,
        _NOTHING if found.stray is None else as_map(*found.stray, amplitude(found.stray)),
        _NOTHING if found.false_light is None else as_map(found.false_light),
    )


def as_map(*planes: Array) -> Floats:
    return np.ascontiguousarray(np.stack(planes, 1), np.float32)


def widened(maps: Maps, size: int, width: int) -> Maps:
    """From one pixel for each tile to `size`, across `width` pixels."""

    def each(values: Floats) -> Floats:
        if not values.any():
            return _NOTHING
        out = np.empty((*values.shape[:2], width), np.float32)
        _widen(values, size, out)
        return out

    return Maps(size, *map(each, maps[1:]))


@lean
def _widen(planes: Floats, size: int, out: Floats) -> None:
    columns, step = planes.shape[2], f32(1 / size)
    for row in range(len(out)):
        for plane in range(out.shape[1]):
            tiles, pixels = planes[row, plane], out[row, plane]
            for x in range(size // 2):
                pixels[x] = tiles[0]
            for column in range(columns - 1):
                slope = step * (tiles[column + 1] - tiles[column])
                value, first = tiles[column] + f32(0.5) * slope, u64(column * size + size // 2)
                for x in range(first, first + u64(size)):
                    pixels[x], value = value, value + slope
            for x in range(columns * size - size // 2, len(pixels)):
                pixels[x] = tiles[columns - 1]


@part
def add_row(
    values: Floats, plane: int, size: int, y: int, start: int, stop: int, sign: float, out: Floats
) -> None:
    """Add a map's pixels from `start` to `stop` in row `y` to the beginning of `out`."""
    if len(values):
        at = clamp((y + 0.5) / size - 0.5, 0.0, len(values) - 1.001)
        upper, lower = values[int(at), plane, start:stop], values[int(at) + 1, plane, start:stop]
        share = f32(at - int(at))
        for x in range(len(upper)):
            out[x] += sign * (upper[x] + share * (lower[x] - upper[x]))
