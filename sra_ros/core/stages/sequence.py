"""The order of the stages, and what each one reads and writes."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from sra_ros.core.result import Result
from sra_ros.core.settings import Settings
from sra_ros.core.stages.canvas import Canvas
from sra_ros.core.stages.estimate import Lookup, estimate_rows, new_scratch
from sra_ros.core.stages.fusion import fuse
from sra_ros.core.stages.lookup import Reach
from sra_ros.core.stages.median import median
from sra_ros.core.stages.planes import Channels
from sra_ros.core.stages.sharing import share_confidence
from sra_ros.core.stages.verdict import Rules, doubt_mid_air, judge
from sra_ros.core.table.table import Part, Table
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.scalar import f32

Stage = tuple[str, Callable[[int, int], None]]
"""A name, and the work for a band of rows. All bands must finish before the next stage begins."""


def stages(
    v: Complexes, table: Table, settings: Settings, canvas: Canvas, result: Result
) -> Iterator[Stage]:
    """The stages that fill `result` from `v`. Neighbours are used if the canvas has a margin."""
    estimate, spare, stride, span = canvas.estimate, canvas.spare, canvas.stride, canvas.span
    yield "look-up", partial(_estimate, v, table.parts[0], settings, canvas, estimate)
    for part in table.parts[1:]:
        yield "look-up", partial(_estimate, v, part, settings, canvas, spare)
        period = f32(part.layout.span)
        yield "fusion", lambda *rows, period=period: fuse(estimate, spare, period, *span(*rows))
    if canvas.margin:
        yield "median", lambda *rows: median(estimate, *span(*rows), stride, spare)
        yield "support", partial(_support, spare, canvas, estimate[1])
    final = spare[0] if canvas.margin else estimate[0], estimate[1]
    yield "verdict", partial(_judge, final, settings, canvas, result)


def _estimate(
    v: Complexes, part: Part, settings: Settings, canvas: Canvas, out: Floats, top: int, bottom: int
) -> None:
    layout = part.layout
    low, mid, pivot = map(settings.frequencies_hz.index, layout.channels)
    sigma = math.sqrt(sum(settings.sigmas[index] ** 2 for index in (low, mid, pivot)) / 3)
    channels = Channels((low, mid, pivot), f32(1 / sigma), f32(settings.shot_noise / sigma))
    cells = part.words.reshape(-1).view(np.complex128)
    reach = Reach(f32(layout.span), layout.fold.wavelength, f32(settings.max_range))
    lookup = Lookup(layout.fold, layout.grid, reach, cells)
    start, _ = canvas.span(top, bottom)
    estimate_rows(
        v,
        channels,
        lookup,
        canvas.margin > 0,
        top,
        bottom,
        start,
        canvas.stride,
        new_scratch(),
        out,
    )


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
