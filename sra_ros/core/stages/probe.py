"""Where a second look is worth its time.

Most doubtful pixels hold real multipath, which no foreign light explains. Foreign light is smooth,
so the tiles are tried first, as a small image.
"""

import numpy as np

from sra_ros.core.foreign.maps import DISTURBANCE, EXTRA_VARIANCE, widened
from sra_ros.core.foreign.tiles import Tiles
from sra_ros.core.result import Reason
from sra_ros.core.stages.canvas import refusal
from sra_ros.core.stages.estimate import Task, estimate_rows
from sra_ros.core.stages.planes import Channels
from sra_ros.core.stages.second_look import LATER_CONFIDENCE
from sra_ros.support.arrays import Floats, Mask
from sra_ros.support.lanes.flow import padded
from sra_ros.support.scalar import f32

_SMOOTHED = 9  # a tile is tried with the noise of a mean of so many pixels


def disturbed_tiles(tiles: Tiles, tile_maps: Floats, task: Task) -> Mask:
    """Those that foreign light explains."""
    rows, columns = tiles.variance.shape
    tile_maps = tile_maps.copy()
    tile_maps[EXTRA_VARIANCE], tile_maps[DISTURBANCE] = tiles.variance / _SMOOTHED - 1, 1
    task = Task(
        Channels(tiles.planes, 1.0, 0.0),
        widened(tile_maps, 1, columns),
        task.rival,
        task.reading._replace(keeps_distance=False),
        use_neighbors=False,
    )
    out = np.empty((2, rows, padded(columns)), np.float32)
    estimate_rows(task, 0, rows, 0, padded(columns), out.reshape(2, -1))
    confidence = out[1, :, :columns]
    return np.asarray(
        (confidence == f32(LATER_CONFIDENCE)) | (confidence == refusal(Reason.FOREIGN_LIGHT))
    )
