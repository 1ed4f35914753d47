"""A frame, thinned to square cells of pixels.

The nearest pixel stands for its cell, so a rope or a chair's leg is never averaged away.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.core.brightness import WHITE, Lighting, lighting
from sra_ros.core.lanes.flow import Variable, across, each
from sra_ros.core.lanes.maths import least, root, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import fetch_ahead, several
from sra_ros.core.result import Correction, Reason
from sra_ros.core.settings import Settings
from sra_ros.core.six import energy
from sra_ros.navigation.floor import Floor, underfoot
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array, Bytes, Complexes, Floats, Mask

MOST_CELLS = 14_000
_LIKELY = 0.5
"""The confidence from which a distance counts. Its neighbours and the next frame check it."""
_WIDEST = 3.0
"""The tangent of the largest angle off the axis at which a place can be looked up."""
_LONGEST_TABLE = 600
_LAST, _NEVER = 1e6, 2e6
"""Ranks of a saturated pixel and of one without a distance, when the nearest is picked."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Flat arrays, with one entry for each cell. Light is in the frame's own units."""

    camera: Camera
    size: int
    """Pixels along a cell's side."""
    rays: Floats
    """(3, cells), of length 1, in the optical frame."""
    distance: Floats
    """From the lens. NaN where no pixel has a likely one."""
    is_valid: Mask
    is_saturated: Mask
    """No pixel has a distance, and some are saturated."""
    light: Floats
    """NaN without data."""
    fall_off: Floats
    white: float
    """The light of a white wall at 1 m, on the axis. 0 if that is not known."""
    brightest: float
    """The same, or else a guess."""
    saturation: float
    noise: float
    max_range: float

    @property
    def shape(self) -> tuple[int, int]:
        return _shape(self.camera, self.size)

    @cached_property
    def shine(self) -> Floats:
        """The light that each surface would send from 1 m, on the axis."""
        return self.light * self.distance**2 / self.fall_off

    def towards(self, points: Floats) -> Array:
        """The cell that looks at each of these optical points, (3, count); −1 if none does."""
        table, per_slope = _cell_table(self.camera, self.size)
        side = len(table)
        scale = per_slope / np.maximum(points[2], 1e-6)
        column, row = np.clip(points[:2] * scale + side / 2, 0, side - 1).astype(np.intp)
        return np.asarray(table.take(row * side + column))


class View(NamedTuple):
    """All that navigation needs of a frame."""

    stamp_ns: int
    frame_id: str
    cells: Cells
    planes: list[Floor]
    down: tuple[float, ...]

    def floor(self) -> Floor | None:
        return underfoot(self.planes, self.down, self.cells.rays, self.cells.distance)


def thin(
    v: Complexes,
    correction: Correction,
    camera: Camera,
    rays: Floats,
    emitter_offset: float,
    settings: Settings,
) -> Cells:
    size = math.ceil(math.sqrt(camera.width * camera.height / MOST_CELLS))
    while math.prod(shape := _shape(camera, size)) > MOST_CELLS:
        size += 1
    result, ranks = correction.result, np.full(shape[1] * size, _NEVER, np.float32)
    pixels, facts = np.empty(shape, np.int32), np.empty((7, math.prod(shape)), np.float32)
    images = correction.estimate, result.confidence, result.reason
    _pick_nearest(*images, size, ranks, np.zeros(len(ranks), np.int32), pixels, facts[0])
    pairs, lamp = tuple(v.reshape(len(v), -1).view(np.float32)), lighting(settings)
    _read_pixels(pixels, pairs, rays, result.confidence, emitter_offset / 2, lamp, facts)
    rank, confidence, light, fall_off = facts[:4]
    return Cells(
        camera,
        size,
        rays=facts[4:],
        distance=np.where(rank < _LAST, rank, np.float32(np.nan)),
        is_valid=confidence >= settings.invalidation_threshold,
        is_saturated=rank == _LAST,
        light=light,
        fall_off=fall_off,
        white=lamp.white or 0.0,
        brightest=lamp.white or WHITE * lamp.unit,
        saturation=lamp.saturation,
        noise=math.sqrt(correction.variance[0]),
        max_range=settings.max_range,
    )


def _shape(camera: Camera, size: int) -> tuple[int, int]:
    return -(-camera.height // size), -(-camera.width // size)


@lru_cache(maxsize=4)
def _cell_table(camera: Camera, size: int) -> tuple[Array, float]:
    """Cells by the x/z and y/z of a ray, with a rim of −1; and its entries for each unit of those.

    Far outside the view, a lens's polynomial folds back into the image. This table ends before.
    """
    widest = min(float(np.nan_to_num(np.abs(camera.slopes())).max()), _WIDEST)
    side = min(3 * max(_shape(camera, size)), _LONGEST_TABLE) + 4
    per_slope = (side - 4) / 2 / max(widest, 1e-3)
    y, x = (np.indices((side, side)) + 0.5 - side / 2) / per_slope
    column, row = np.rint(np.nan_to_num(camera.project(np.array([x, y, np.ones_like(x)])), nan=-1))
    is_seen = (column >= 0) & (column < camera.width) & (row >= 0) & (row < camera.height)
    cells = np.where(is_seen, row // size * _shape(camera, size)[1] + column // size, -1)
    return np.pad(cells[1:-1, 1:-1].astype(np.intp), 1, constant_values=-1), per_slope


@vector_kernel
def _pick_nearest(
    estimate: Floats,
    confidence: Floats,
    reason: Bytes,
    size: int,
    ranks: Floats,
    places: Array,
    pixels: Array,
    out: Floats,
) -> None:
    """`ranks` and `places` hold the best pixel of each column, within one row of cells."""
    (height, width), (rows, columns) = estimate.shape, pixels.shape
    fetch_ahead()
    for row in each(rows):
        middle = least(row * size + size // 2, height - 1)
        for x in across(width):
            ranks[x], places[x] = _NEVER, middle * width + x
        for y in each(row * size, least((row + 1) * size, height)):
            for x in across(width):
                rank = where(reason[y, x] == Reason.SATURATED, _LAST, _NEVER)
                is_likely = (confidence[y, x] >= _LIKELY) & (estimate[y, x] > 0)
                rank = where(is_likely, estimate[y, x], rank)
                places[x] = where(rank < ranks[x], y * width + x, places[x])
                ranks[x] = least(rank, ranks[x])
        for column in across(columns):
            best, place = Variable(_NEVER), Variable(least(column * size + size // 2, width - 1))
            for step in each(size):
                x = column * size + step
                place.value = where(ranks[x] < best.value, x, place.value)
                best.value = least(ranks[x], best.value)
            out[row * columns + column], pixels[row, column] = best.value, places[place.value]


@vector_kernel
def _read_pixels(
    pixels: Array,
    pairs: tuple[Floats, ...],
    rays: Floats,
    confidence: Floats,
    half_offset: float,
    lamp: Lighting,
    out: Floats,
) -> None:
    """`out` comes with the ranks, and gets the confidence, light, fall-off and ray after them."""
    for i in across(pixels.size):
        pixel, rank = pixels.ravel()[i], out[0, i]
        power = sum(energy(several(plane, 2 * pixel, 2)) for plane in pairs)
        ray = [rays[axis].ravel()[pixel] for axis in range(3)]
        # The surface is on an ellipsoid whose foci are the lens and the emitter.
        distance = (rank * rank - half_offset * half_offset) / (rank - ray[0] * half_offset)
        distance = where(rank < _LAST, where(rank > abs(half_offset), distance, rank), rank)
        light = root(power * (1 / len(pairs)))
        out[:7, i] = distance, confidence.ravel()[pixel], light, lamp.fall_off(ray[2]), *ray
