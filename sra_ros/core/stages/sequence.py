"""The order of the stages, and what each one reads and writes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from sra_ros.core.floor.mending import Images, Light, mend_columns
from sra_ros.core.floor.plane import find_planes
from sra_ros.core.result import Result
from sra_ros.core.settings import Settings
from sra_ros.core.stages.between import fill_between
from sra_ros.core.stages.canvas import Canvas
from sra_ros.core.stages.estimate import Task, estimate_rows
from sra_ros.core.stages.fusion import fuse
from sra_ros.core.stages.median import median
from sra_ros.core.stages.sharing import share_confidence
from sra_ros.core.stages.verdict import Rules, judge
from sra_ros.support.arrays import Array, Floats

Stage = tuple[str, Callable[[int, int], None], int]
"""A name, the work for a band of rows or columns, and their number. All bands must finish before
the next stage begins."""


def stages(
    tasks: Sequence[Task], settings: Settings, rays: Floats | None, canvas: Canvas, result: Result
) -> Iterator[Stage]:
    """The stages that fill `result`, with a task for each table. Neighbours need a margin."""
    estimate, spare, band, height = canvas.estimate, canvas.spare, canvas.band, canvas.height
    for index, task in enumerate(tasks):
        out = spare if index else estimate
        yield "look-up", partial(_estimate, task, canvas, out), height
        if canvas.margin:
            yield "odd rows", partial(_fill, canvas, out), height
        if index:
            yield "fusion", partial(_fuse, task.reading.lookup.reach.span, canvas), height
    final = canvas.image(spare[0] if canvas.margin else estimate[0]), canvas.image(estimate[1])
    if canvas.margin:
        step, sure = canvas.margin // 2, estimate[1]
        yield "median", lambda *rows: median(estimate, band(*rows), spare), height
        yield "support", lambda *rows: share_confidence(spare, band(*rows), step, sure), height
    # Two frequencies cannot tell whether a pixel agrees with the plane.
    may_mend = settings.method != "paper" and len(settings.frequencies_hz) > 2
    if canvas.margin and may_mend and rays is not None:
        images = Images(rays, *final)
        channels, rates = tasks[0].channels, tasks[0].reading.guard.search.rates
        light = Light(channels.planes, channels.scale, rates[2])
        yield "floor", partial(mend_columns, find_planes(*images), light, images), canvas.width
    limits = settings.invalidation_threshold, settings.min_range, settings.max_range
    arrays: list[Array] = [result.distance, result.confidence, result.valid, result.reason]
    outputs = tuple(array.reshape(height, canvas.width) for array in arrays)
    yield "verdict", partial(judge, final, Rules(*map(float, limits)), outputs), height


def _estimate(task: Task, canvas: Canvas, out: Floats, top: int, bottom: int) -> None:
    estimate_rows(task, top, bottom, canvas.band(top, bottom).start, canvas.stride, out)


def _fill(canvas: Canvas, estimate: Floats, top: int, bottom: int) -> None:
    fill_between(estimate, canvas.band(top | 1, bottom))


def _fuse(period: float, canvas: Canvas, top: int, bottom: int) -> None:
    fuse(canvas.estimate, canvas.spare, period, canvas.band(top, bottom))
