"""Where the floor ends above a drop. A costmap knows only obstacles, so a drop becomes one."""

import numpy as np

from sra_ros.core.brightness import fall_off
from sra_ros.pipeline.driving.cells import CellPicks, DrivingRules, FrameImages
from sra_ros.pipeline.driving.floor import FloorPose
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array, Floats, Mask

MARK_HEIGHT = 0.15
"""Metres above the floor, which is within what a costmap's layers take for an obstacle."""
_BEARINGS = 120  # over the half circle ahead
_FEWEST_CELLS, _LEAST_SHARE = 4, 0.25  # of those that are below the floor, in one bearing
# A reflection arrives mixed with the floor's own light, so it seems nearer than the mirror image.
_NEARER, _FARTHER = 0.2, 0.6  # metres
_MOST_REFLECTED = 0.75


def mark_drops(
    cells: CellPicks, view: FrameImages, rules: DrivingRules, floor: FloorPose, camera: Camera
) -> Floats:
    """Points over the last floor before each drop, and wherever a ray passed through the floor."""
    below, pixels = cells.top.value.ravel(), cells.top.pixel.ravel()
    is_drop = (below > rules.min_height) & (below < np.inf)
    none = np.empty((0, 3), np.float32)
    if np.count_nonzero(is_drop) < _FEWEST_CELLS:
        return none
    # A cell gives one point at most.
    is_drop &= cells.free.value.ravel() > 0
    ground, bearing, reach = _on_floor(view, floor, pixels[is_drop])
    is_near = reach < rules.max_range
    is_real = is_near & (view.confidence.take(pixels[is_drop]) >= rules.threshold)
    if np.bincount(bearing, is_real).max(initial=0) < _FEWEST_CELLS:
        return none
    with np.errstate(all="ignore"):
        is_real[is_real] = ~_is_reflection(view, floor, camera, pixels[is_drop][is_real])
    real, near = (np.bincount(bearing, flag)[bearing] for flag in (is_real, is_near))
    is_real = is_near & (real >= _FEWEST_CELLS) & (real >= _LEAST_SHARE * near)
    if not is_real.any():
        return none
    ground, bearing, reach = ground[:, is_real], bearing[is_real], reach[is_real]

    # The edge hides the start of the drop, and pixels across it are holes: it may be much nearer.
    first = np.zeros(_BEARINGS + 1, np.float32)
    order = np.argsort(-reach)
    first[bearing[order]] = reach[order]
    flat, bearing, reach = _on_floor(view, floor, pixels[np.abs(below) <= rules.min_height])
    before = np.flatnonzero(reach < first[bearing])
    before = before[np.argsort(reach[before])]
    last = np.full(_BEARINGS + 1, -1)
    last[bearing[before]] = before
    marks = np.hstack([ground, flat[:, last[last >= 0]]])
    marks[2] = floor.height - MARK_HEIGHT
    return np.asarray(marks.T @ floor.axes)


def _on_floor(view: FrameImages, floor: FloorPose, pixels: Array) -> tuple[Floats, Array, Floats]:
    """Where their rays meet the floor: (ahead, right, down), the bearing's number, and how far."""
    rays = floor.axes @ view.rays.reshape(3, -1).take(pixels, 1)
    points = rays * (floor.height / np.maximum(rays[2], 1e-6))
    reach = np.sqrt(points[0] ** 2 + points[1] ** 2)
    turn = np.arctan2(points[1], np.abs(points[0])) / np.pi + 0.5
    return points, (turn * _BEARINGS).astype(np.intp), reach


def _is_reflection(view: FrameImages, floor: FloorPose, camera: Camera, pixels: Array) -> Mask:
    """Whether a brighter surface stands where the floor, as a mirror, would show the pixel's."""
    points = view.rays.reshape(3, -1).take(pixels, 1) * view.estimate.take(pixels)
    mirrored = points - 2 * floor.down[:, None] * (floor.down @ points - floor.height)
    column, row = np.nan_to_num(camera.project(mirrored)).round()
    row, column = row.clip(0, camera.height - 1), column.clip(0, camera.width - 1)
    sources = row.astype(np.intp) * camera.width + column.astype(np.intp)
    gap = view.estimate.take(sources) - np.linalg.norm(mirrored, axis=0)
    is_dimmer = _brightness(view, pixels) < _MOST_REFLECTED * _brightness(view, sources)
    return np.asarray((gap > -_NEARER) & (gap < _FARTHER) & is_dimmer)


def _brightness(view: FrameImages, pixels: Array) -> Floats:
    light = sum(np.abs(plane.view(np.complex64).take(pixels)) for plane in view.pairs)
    return np.asarray(light * view.estimate.take(pixels) ** 2 / fall_off(view.rays[2].take(pixels)))
