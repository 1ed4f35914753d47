"""The order of the stages, and what each one reads and writes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from sra_ros.core.result import Result
from sra_ros.core.settings import Settings
from sra_ros.core.stages.canvas import Canvas
from sra_ros.core.stages.estimate import Task, estimate_rows, new_scratch
from sra_ros.core.stages.fusion import fuse
from sra_ros.core.stages.median import median
from sra_ros.core.stages.sharing import share_confidence
from sra_ros.core.stages.verdict import Rules, doubt_mid_air, judge
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.scalar import f32

Stage = tuple[str, Callable[[int, int], None]]
"""A name, and the work for a band of rows. All bands must finish before the next stage begins."""


def stages(
    tasks: Sequence[Task], settings: Settings, canvas: Canvas, result: Result
) -> Iterator[Stage]:
    """The stages that fill `result`, with a task for each table. Neighbours need a margin."""
    estimate, spare, stride, span = canvas.estimate, canvas.spare, canvas.stride, canvas.span
    yield "look-up", partial(_estimate, tasks[0], canvas, estimate)
    for task in tasks[1:]:
        yield "look-up", partial(_estimate, task, canvas, spare)
        period = task.lookup.reach.span
        yield "fusion", lambda *rows, period=period: fuse(estimate, spare, period, *span(*rows))
    if canvas.margin:
        yield "median", lambda *rows: median(estimate, *span(*rows), stride, spare)
        yield "support", partial(_support, spare, canvas, estimate[1])
    final = spare[0] if canvas.margin else estimate[0], estimate[1]
    yield "verdict", partial(_judge, final, settings, canvas, result)


def _estimate(task: Task, canvas: Canvas, out: Floats, top: int, bottom: int) -> None:
    estimate_rows(task, top, bottom, canvas.span(top, bottom)[0], canvas.stride, new_scratch(), out)


def _support(estimate: Floats, canvas: Canvas, out: Floats, top: int, bottom: int) -> None:
    start, stop = canvas.span(top, bottom)
    share_confidence(estimate, start, stop, canvas.margin // 2, canvas.stride, out)
    doubt_mid_air(estimate[0], start, stop, canvas.stride, out)


def _judge(
    estimate: tuple[Floats, Floats],
    settings: Settings,
    canvas: Canvas,
    result: Result,
    top: int,
    bottom: int,
) -> None:
    start, _ = canvas.span(top, bottom)
    limits = settings.invalidation_threshold, settings.min_range, settings.max_range
    arrays: list[Array] = [result.distance, result.confidence, result.valid, result.reason]
    bands = [array.reshape(canvas.height, canvas.width)[top:bottom] for array in arrays]
    judge(estimate, start, canvas.stride, Rules(*map(f32, limits)), *bands)
