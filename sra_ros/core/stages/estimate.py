"""From a frame to each pixel's distance and confidence, by way of one table.

The frame passes through in blocks, down one strip of columns at a time, so that nothing between
the frame and the estimate ever leaves the cache. In an image, most pixels of the odd rows are left
for `between`.
"""

from typing import NamedTuple

from sra_ros.core.foreign.maps import NOTES, MapRow, Maps
from sra_ros.core.foreign.survey import Rival
from sra_ros.core.stages.between import PENDING
from sra_ros.core.stages.block import (
    BATCH_ROWS,
    ENOUGH,
    LIGHT_ROWS,
    PITCH,
    RIM,
    STRAY,
    STRIP,
    TARGET,
    Queue,
)
from sra_ros.core.stages.planes import Channels, fetch_ahead, split
from sra_ros.core.stages.reading import Reader, read
from sra_ros.core.stages.second_look import SUSPECT_ROWS, look_again
from sra_ros.core.stages.smoothing import Rows, is_in_line, is_outlier, smooth_again, smoothed
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Variable, across_padded, each, when
from sra_ros.support.lanes.maths import from_bits, least, no, where
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.tracing import vector_kernel
from sra_ros.support.lanes.transfers import prefetch

_RING = 3
_REACH = 3  # rows that the two rounds of smoothing reach


class Task(NamedTuple):
    channels: Channels
    maps: Maps
    rival: Rival
    reading: Reader
    use_neighbors: bool


class _Run(NamedTuple):
    """The pixels of one row and strip."""

    y: int
    left: int
    length: int
    target: int
    """Where the first belongs on the canvas."""


@vector_kernel
def estimate_rows(task: Task, top: int, bottom: int, start: int, stride: int, out: Floats) -> None:
    """Rows `top` to `bottom` go to the canvas planes `out`, from `start` on, in whole vectors."""
    channels, maps, rival, reading, use_neighbors = task
    width, reach = channels.planes[0].shape[1] // 2, where(use_neighbors, _REACH, 0)
    blocks = local(1 + 2 * _RING, LIGHT_ROWS, PITCH)[1:]  # smoothing a rim reads just before it
    batches = local(2, BATCH_ROWS, PITCH)
    outliers, suspects = Queue(batches[1]), Queue(local(SUSPECT_ROWS, PITCH))
    for left in each(0, width, STRIP):
        count = least(STRIP, width - left)

        def run(y: int, left: int = left, count: int = count) -> _Run:
            return _Run(y, left, count, start + (y - top) * stride + left)

        # One round more than there are rows, which empties the queues.
        for y in each(top - 2 * reach, bottom + 1):
            turn, is_end, ready = y + 4 * _REACH, y == bottom, Variable(0)
            is_run = no(is_end | (use_neighbors & (turn % 2 == 1)))
            raw = _ring(blocks[:_RING], turn)  # around row y + 2, if neighbours are used
            with when(no(is_end)):
                split(channels, maps, rival, y + reach, left, count, raw[-1])
            with when(is_run & use_neighbors):
                newest = _ring(blocks[_RING:], turn // 2)[-1]
                for i in across_padded(count + 2 * RIM):
                    fetch_ahead(channels, y + _REACH + 1, left - RIM + i)
                    newest[:, i] = smoothed(raw, i)
            with when(is_run & (y >= top)):
                rows = _ring(blocks[_RING:], turn // 2)
                middle = blocks[where(use_neighbors, _RING + (turn // 2 + 2) % _RING, turn % _RING)]
                _take_row((rows[0], middle, rows[2]), task, run(y), batches[0], out)
                ready.value = count
            with when(no(is_run)):
                with when((top <= y + 2) & (y + 2 < bottom)):
                    _set_apart(raw, task, run(y + 2), outliers, out)
                with when(is_end | (outliers.count.value >= ENOUGH)):
                    ready.value, outliers.count.value = outliers.count.value, 0
            read(batches[where(is_run, 0, 1)], ready.value, is_run, reading, suspects, out)
            with when(is_end | (suspects.count.value >= ENOUGH)):
                look_again(suspects, reading.guard, reading.keeps_distance, out)


def _ring(blocks: Floats, turn: int) -> Rows:
    """The last three that were written, the oldest first."""
    return tuple(blocks[(turn + 1 + n) % _RING] for n in range(_RING))


def _take_row(rows: Rows, task: Task, run: _Run, batch: Floats, out: Floats) -> None:
    may_widen, row = task.use_neighbors & task.reading.guard.sees_frame, MapRow(task.maps, run.y)
    for i in across_padded(run.length):
        smooth_again(rows, RIM + i, may_widen, batch, i)
        for plane in out[:2]:
            prefetch(plane, run.target + i)
        batch[TARGET, i] = from_bits(run.target + i)
        with when(task.maps.has(NOTES[-1])):
            batch[STRAY:TARGET, i] = [row.at(plane, run.left + i) for plane in NOTES]


def _set_apart(rows: Rows, task: Task, run: _Run, outliers: Queue, out: Floats) -> None:
    """Those pixels of an odd row that must be looked up by themselves."""
    maps, row = task.maps, MapRow(task.maps, run.y)
    for i in across_padded(run.length):
        fetch_ahead(task.channels, run.y + 2, run.left + i)
        out[1, run.target + i] = PENDING
        with when(no(is_in_line(rows, RIM + i))), when(differs := is_outlier(rows, RIM + i)):
            notes = [Variable(0.0) for _ in NOTES]
            with when(maps.has(NOTES[-1])):
                for note, plane in zip(notes, NOTES, strict=True):
                    note.value = row.at(plane, run.left + i)
            light, target = smoothed(rows, RIM + i), from_bits(run.target + i)
            outliers.add(differs, (*light, *(note.value for note in notes), target))
