"""The order of the stages, and what each one reads and writes."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from sra_ros.core.arrays import Complexes, Floats
from sra_ros.core.frame.canvas import Canvas
from sra_ros.core.frame.fusion import fuse
from sra_ros.core.frame.lookup import look_up
from sra_ros.core.frame.median import median
from sra_ros.core.frame.planes import split
from sra_ros.core.frame.smoothing import smooth
from sra_ros.core.frame.verdict import Rules, doubt_mid_air, judge
from sra_ros.core.result import Result
from sra_ros.core.scalar import f32
from sra_ros.core.settings import Settings
from sra_ros.core.table.table import Part, Table

Stage = tuple[str, Callable[[int, int], None]]
"""A name, and the work for a band of rows. All bands must finish before the next stage begins."""


def stages(
    v: Complexes, table: Table, settings: Settings, canvas: Canvas, result: Result
) -> Iterator[Stage]:
    """The stages that fill `result` from `v`. Neighbours are used if the canvas has a margin."""
    estimate, spare, stride, span = canvas.estimate, canvas.spare, canvas.stride, canvas.span
    yield from _estimate(v, table.parts[0], settings, canvas, estimate)
    for part in table.parts[1:]:
        yield from _estimate(v, part, settings, canvas, spare)
        period = f32(part.layout.span)
        yield "fuse", lambda *rows, period=period: fuse(estimate, spare, period, *span(*rows))
    final = estimate
    if canvas.margin:
        final = spare
        yield "median", lambda *rows: median(estimate, *span(*rows), stride, final)
        yield "mid-air", lambda *rows: doubt_mid_air(final, *span(*rows), stride)
    yield "verdict", partial(_judge, final, settings, canvas, result)


def _estimate(
    v: Complexes, part: Part, settings: Settings, canvas: Canvas, out: Floats
) -> Iterator[Stage]:
    layout, stride, span = part.layout, canvas.stride, canvas.span
    channels = np.array([settings.frequencies_hz.index(channel) for channel in layout.channels])
    sigma = math.sqrt(sum(settings.sigmas[channel] ** 2 for channel in channels) / 3)
    noise = f32(1 / sigma), f32(settings.shot_noise / sigma)
    raw = planes = canvas.planes
    yield "split", lambda *rows: split(v, channels, *noise, *rows, span(*rows)[0], stride, raw)
    if canvas.margin:
        planes = canvas.smoothed
        yield "smooth", lambda *rows: smooth(raw, *span(*rows), stride, planes)
    geometry = layout.fold, layout.grid, f32(layout.span)
    yield "look-up", lambda *rows: look_up(planes, *span(*rows), *geometry, part.words, out)


def _judge(
    estimate: Floats, settings: Settings, canvas: Canvas, result: Result, top: int, bottom: int
) -> None:
    limits = settings.invalidation_threshold, settings.min_range, settings.max_range
    arrays = result.distance, result.confidence, result.valid, result.reason
    bands = (array.reshape(canvas.height, canvas.width)[top:bottom] for array in arrays)
    judge(estimate, canvas.span(top, bottom)[0], canvas.stride, Rules(*map(f32, limits)), *bands)
