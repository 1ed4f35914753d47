"""Where saturated things are. Their pixels hold no distance, but they are surely there.

Each patch of them takes the nearest distance on its border, because nothing floats: a safety vest
is on a person, and the bright middle of a door is in the door. But a patch that leaves the view
may be held from outside it. Then it is near enough for white to saturate, unless its border shows
it to be a reflector.
"""

import math

import numpy as np

from sra_ros.core.brightness import fall_off
from sra_ros.pipeline.driving.cells import (
    CellPick,
    CellPicks,
    DrivingRules,
    FrameImages,
    find_reflectors,
)
from sra_ros.support.arrays import Array, Mask
from sra_ros.support.jit import kernel

_WHITE_SATURATES = 0.6  # metres, on the axis


def place_saturated(cells: CellPicks, view: FrameImages, rules: DrivingRules) -> CellPick:
    """`cells.obstacle`, with the saturated cells that are above the floor."""
    is_saturated = cells.free.value == 0
    if not is_saturated.any():
        return cells.obstacle
    rays, pixels = view.rays.reshape(3, -1), cells.free.pixel[is_saturated]
    ray = rays.take(pixels, 1)
    descent = np.array(rules.down, np.float32) @ ray
    white_reach = _WHITE_SATURATES * np.sqrt(fall_off(ray[2]))

    # On the border may be an obstacle, or else the floor, or something out of range.
    top = view.estimate.take(cells.top.pixel)
    is_other = (cells.top.value >= -rules.min_height) | (top > rules.max_range)
    other = np.where(is_other & (cells.top.value < np.inf), top, np.inf)
    seen = np.fmin(
        cells.obstacle.value * rays[2].take(cells.obstacle.pixel),
        other * rays[2].take(cells.top.pixel),
    )
    white_z, z = np.zeros_like(seen), np.empty_like(seen)
    white_z[is_saturated] = white_reach * ray[2]
    is_reflector = np.zeros_like(is_saturated)
    if is_saturated[[0, -1]].any() or is_saturated[:, [0, -1]].any():
        is_reflector = find_reflectors(view, rules)
    _fill_patches(is_saturated, seen, white_z, is_reflector, z)

    distance = z[is_saturated] / ray[2]
    is_above = distance * descent < rules.floor - rules.min_height
    # Under a low camera, a white floor saturates too.
    is_above &= white_reach**2 * descent**3 < rules.floor**2
    is_placed = is_above & (
        distance < np.minimum(cells.obstacle.value[is_saturated], rules.max_range)
    )
    placed = CellPick(cells.obstacle.value.copy(), cells.obstacle.pixel.copy())
    at = np.flatnonzero(is_saturated)[is_placed]
    placed.value.flat[at], placed.pixel.flat[at] = distance[is_placed], pixels[is_placed]
    return placed


@kernel
def _fill_patches(
    is_saturated: Mask, seen: Array, white_z: Array, is_reflector: Mask, z: Array
) -> None:
    """Give all cells of each patch one z. A patch is found by flooding it from one of them."""
    height, width = seen.shape
    is_left, patch = is_saturated.copy(), np.empty((seen.size, 2), np.int32)
    for first in range(seen.size):
        y, x = first // width, first % width
        if not is_left[y, x]:
            continue
        is_left[y, x], patch[0, 0], patch[0, 1] = False, y, x
        border = white = math.inf
        count, done, leaves_view, reflects = 1, 0, False, False
        while done < count:
            y, x = patch[done, 0], patch[done, 1]
            done += 1
            white = min(white, white_z[y, x])
            leaves_view |= y == 0 or x == 0 or y == height - 1 or x == width - 1
            for row in range(max(y - 1, 0), min(y + 2, height)):
                for column in range(max(x - 1, 0), min(x + 2, width)):
                    border = min(border, seen[row, column])
                    reflects |= is_reflector[row, column]
                    if is_left[row, column]:
                        is_left[row, column], patch[count, 0], patch[count, 1] = False, row, column
                        count += 1
        is_held = reflects or (border < math.inf and not leaves_view)
        for n in range(count):
            z[patch[n, 0], patch[n, 1]] = border if is_held else min(border, white)
