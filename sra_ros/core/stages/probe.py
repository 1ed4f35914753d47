"""Where a second look is worth its time.

Most doubtful pixels hold real multipath, which no foreign light explains. Foreign light is smooth,
so the tiles are tried first, as a small image.
"""

import numpy as np

from sra_ros.core.foreign.maps import as_map
from sra_ros.core.foreign.tiles import Tiles
from sra_ros.core.result import Reason
from sra_ros.core.stages.canvas import refusal
from sra_ros.core.stages.estimate import Task, estimate_rows
from sra_ros.core.stages.planes import Channels
from sra_ros.core.stages.second_look import LATER_CONFIDENCE
from sra_ros.support.arrays import Floats
from sra_ros.support.scalar import f32

_SMOOTHED = 9  # a tile is tried with the noise of a mean of so many pixels


def disturbed_tiles(tiles: Tiles, task: Task) -> Floats:
    """A map of those that foreign light explains. The maps of `task` have a pixel for each."""
    rows, columns = tiles.variance.shape
    pairs = np.moveaxis(tiles.mean.reshape(3, 2, rows, columns), 1, -1).reshape(3, rows, -1)
    pairs.flags.writeable = False
    maps = task.maps._replace(
        extra_variance=as_map(tiles.variance / _SMOOTHED - 1),
        disturbed=np.ones((rows, 1, columns), np.float32),
    )
    task = Task(
        Channels((pairs[0], pairs[1], pairs[2]), f32(1), f32(0)),
        maps,
        task.rival,
        task.reading._replace(keeps_distance=False),
        use_neighbors=False,
    )
    out = np.empty((2, rows * columns), np.float32)
    estimate_rows(task, 0, rows, 0, columns, out)
    confidence = out[1].reshape(rows, columns)
    return as_map(
        (confidence == f32(LATER_CONFIDENCE)) | (confidence == refusal(Reason.FOREIGN_LIGHT))
    )
