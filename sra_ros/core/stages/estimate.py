"""From a frame to each pixel's distance and confidence, by way of one table.

The frame passes through in blocks, down one strip of columns at a time, so that nothing between
the frame and the estimate ever leaves the cache. In an image, most pixels of the odd rows are left
for `between`.
"""

import threading
from typing import NamedTuple

from sra_ros.core.block import BLOCK, BLOCK_SIZE, VARIANCE, put, scratch
from sra_ros.core.foreign.maps import STRAY_AMPLITUDE, Maps, add_row
from sra_ros.core.foreign.survey import Rival
from sra_ros.core.stages.between import PENDING
from sra_ros.core.stages.planes import Channels, remove_rival, split
from sra_ros.core.stages.reading import Batch, Reader, Workspace, new_batch, new_workspace, read
from sra_ros.core.stages.second_look import look_again
from sra_ros.core.stages.smoothing import Rows, averaged, mark_outliers, smooth, smooth_again
from sra_ros.core.stages.suspicion import FALSE_ROW, OPEN_ROW, STRAY_ROW, SUSPECT_ROW
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import lean, part
from sra_ros.support.scalar import f32, i64

_RING = 3
_RIM = 3  # pixels that the two rounds of smoothing reach


class Task(NamedTuple):
    channels: Channels
    maps: Maps
    rival: Rival
    reading: Reader
    use_neighbors: bool


class Scratch(NamedTuple):
    """One thread's working memory."""

    blocks: Floats
    row: Batch
    outliers: Batch
    work: Workspace


class _PerThread(threading.local):
    def __init__(self) -> None:
        blocks = scratch(2 * _RING + 2, BLOCK_SIZE)
        self.scratch = Scratch(blocks, new_batch(True), new_batch(False), new_workspace())


_per_thread = _PerThread()


def estimate_rows(task: Task, top: int, bottom: int, start: int, stride: int, out: Floats) -> None:
    """Rows `top` to `bottom` go to the canvas planes `out`, from `start` on."""
    estimate_band(task, top, bottom, start, stride, _per_thread.scratch, out)


@lean
def estimate_band(
    task: Task, top: int, bottom: int, start: int, stride: int, memory: Scratch, out: Floats
) -> None:
    channels, maps, rival, reading, use_neighbors = task
    blocks, batch, outliers, work = memory
    raw, smoothed, spare, apart = blocks[:_RING], blocks[_RING:], blocks[-2], blocks[-1]
    width, rim = channels.planes[0].shape[1] // 2, _RIM * use_neighbors
    held, waiting = i64(0), i64(0)
    for left in range(0, width, BLOCK):
        count = min(BLOCK, width - left)
        for y in range(top - 2 * rim, bottom):
            # Whole vectors are faster than the exact number of pixels.
            block, at = raw[y % _RING], start + (y - top) * stride + left
            split(channels, maps, y + rim, left - rim, count + 16 * use_neighbors, block)
            if rival.doubt:
                remove_rival(rival, count + 16 * use_neighbors, block)
            rows = raw[(y - 2) % _RING], raw[(y - 1) % _RING], block  # around row y + 2
            if use_neighbors and y % 2:
                if top <= y + 2 < bottom:
                    _note(maps, y + 2, left, count, batch.notes)
                    mark_outliers(rows, count, spare)
                    at += 2 * stride
                    for i in range(count):
                        out[1, at + i] = PENDING
                    first = i64(0)
                    while first < count:
                        first, waiting = _set_apart(rows, spare, first, count, at, waiting, memory)
                        if waiting == BLOCK:
                            held = read(apart, waiting, outliers, reading, work, held, out)
                            waiting = 0
                continue
            if use_neighbors:
                last = y // 2 % _RING
                smooth(rows, count + 8, smoothed[last])
                rows = smoothed[(last + 1) % _RING], smoothed[(last + 2) % _RING], smoothed[last]
                may_widen = y >= top and reading.guard.sees_frame
                block = spare if may_widen and smooth_again(rows, count, spare) else rows[1][2:]
            if y >= top:
                _note(maps, y, left, count, batch.notes)
                for i in range(count):
                    batch.targets[i] = at + i
                held = read(block, count, batch, reading, work, held, out)
    held = read(apart, waiting, outliers, reading, work, held, out)
    look_again(held, reading.guard, reading.keeps_distance, work.suspects, out)


@part
def _note(maps: Maps, y: int, left: int, count: int, notes: Floats) -> None:
    """What the maps say of a run of pixels."""
    for i in range(SUSPECT_ROW):
        notes[i] = 0
    for values, plane, row in (
        (maps.stray, STRAY_AMPLITUDE, STRAY_ROW),
        (maps.false_light, 0, FALSE_ROW),
        (maps.disturbed, 0, OPEN_ROW),
    ):
        add_row(values, i64(plane), maps.size, y, left, left + count, f32(1), notes[row:])


@part
def _set_apart(
    rows: Rows, marks: Floats, first: int, count: int, at: int, waiting: int, memory: Scratch
) -> tuple[int, int]:
    """Collect the marked pixels while there is room. Returns the next pixel, and how many wait."""
    block, notes, outliers = memory.blocks[-1], memory.row.notes, memory.outliers
    for i in range(first, count):
        if marks[i]:
            if waiting == BLOCK:
                return i, waiting
            mean, share = averaged(rows, i + _RIM - 1, 1, f32(0))
            put(block, waiting, mean)
            block[VARIANCE + waiting] = share * rows[1][VARIANCE + i + _RIM]
            outliers.targets[waiting] = at + i
            for row in range(0, SUSPECT_ROW, BLOCK):
                outliers.notes[row + waiting] = notes[row + i]
            waiting += 1
    return count, waiting
