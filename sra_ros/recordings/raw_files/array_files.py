"""Raw frames in a file of arrays: which arrays they are, and how to read those."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sra_ros.core.settings import Settings
from sra_ros.pipeline.config import SPECS
from sra_ros.recordings.channel_order import (
    as_planes,
    channel_count,
    frame_of,
    holds_frames,
    in_our_order,
    likely_axes,
)
from sra_ros.recordings.kinds import OTHER_FORMATS
from sra_ros.recordings.raw_files.array_facts import (
    Facts,
    camera_for,
    fact_named,
    plain_name,
    read_facts,
    stated_settings,
)
from sra_ros.recordings.raw_files.stored_arrays import NotFrames, StoredArray, open_arrays
from sra_ros.recordings.source import Source
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array
from sra_ros.support.errors import InputError, check_pixel_count

_AMPLITUDE = "amplitudes?|ampl?|amps|magnitudes?|mag"
_PAIRS = (
    ("rrii", "real|re|i", "imag|imaginary|im|q"),
    ("aapp", _AMPLITUDE, "(phases?|phi|pha?)(rad)?"),
    ("aapp-deg", _AMPLITUDE, "(phases?|phi|pha?)deg(rees)?"),
)
_NUMBERED = re.compile(r"(?:arr|frame)_?([0-9]+)")

Arrays = Mapping[str, StoredArray]


@dataclass(frozen=True, eq=False)
class ArrayFile:
    """Made by `plan_array_file`, before any frame is read."""

    path: Path
    groups: list[tuple[str, ...]]
    """The arrays that hold frames, one after another. A group is one array, or a pair's two."""
    axes: list[str]
    """The first is used. The others would suit the shape too."""
    layout: str
    checks_radians: bool
    frequencies_hz: tuple[float, ...] | None
    encoding: tuple[int, bool]
    """The number of channels, and whether they are complex."""
    count: int
    facts: Facts
    camera: Camera | None
    unused: list[str]

    def frames(self) -> Iterator[RawFrame]:
        axes, frequencies = self.axes[0], len(self.frequencies_hz or ()) or None
        with open_arrays(self.path) as arrays:
            for group in self.groups:
                streams = [
                    arrays[name].along(axes.find("n") if "n" in axes else None) for name in group
                ]
                for parts in zip(*streams, strict=True):
                    planes = [as_planes(part, axes) for part in parts]
                    if self.checks_radians:
                        _check_radians(planes[1])
                    joined = np.concatenate(planes) if len(planes) > 1 else planes[0]
                    if self.layout:
                        joined = in_our_order(_as_real(joined), self.layout, frequencies)
                    yield frame_of(joined)


def plan_array_file(path: Path, source: Source, shared: Facts) -> ArrayFile:
    """`shared` is what other files of the folder say. Raises NotFrames if it holds none."""
    with open_arrays(path) as arrays:
        facts = shared | read_facts(arrays)
        chosen = source.chosen(source.namespace)
        hz = _frequencies(source, {**stated_settings(facts, chosen), **chosen})
        groups, layout = _frame_arrays(arrays, source.array, hz)
        first = arrays[groups[0][0]]
        if any(arrays[name].shape != first.shape for group in groups for name in group):
            raise NotFrames(f"the arrays of its frames differ in shape: {_listed(arrays)}")
        axes = _axes(first, "c" if layout else first.dtype.kind, source.axes, hz)
        size = dict(zip(axes[0], first.shape, strict=True))
        check_pixel_count(size["w"] * size["h"], "a frame")
        used = {name for group in groups for name in group}
        return ArrayFile(
            path,
            groups,
            axes,
            source.layout or layout,
            layout == "aapp" and not source.layout,
            hz,
            (channel_count(first.shape, axes[0]), bool(layout) or first.dtype.kind == "c"),
            size.get("n", 1) * len(groups),
            facts,
            camera_for(source, facts, size["w"], size["h"]),
            [name for name, it in arrays.items() if name not in used and not fact_named(name, it)],
        )


def _frequencies(source: Source, settings: Mapping[str, Any]) -> tuple[float, ...] | None:
    hz = settings.get("frequencies_hz", Settings.frequencies_hz if source.settings else None)
    return None if hz is None else tuple(SPECS["frequencies_hz"].read("frequencies_hz", hz))


def _frame_arrays(
    arrays: Arrays, asked: str, hz: tuple[float, ...] | None
) -> tuple[list[tuple[str, ...]], str]:
    """The groups of an ArrayFile, and the layout that the names of a pair imply."""
    if asked:
        names = tuple(asked.split(","))
        if len(names) > 2 or not set(names) <= arrays.keys():
            raise NotFrames(
                f"--array {asked} must name one array or two; its arrays are {_listed(arrays)}"
            )
        return [names], "rrii" if len(names) > 1 else ""
    large = [name for name, it in arrays.items() if len(it.shape) > 2 and not fact_named(name, it)]
    if "v" in large or len(arrays) == 1:
        return [("v" if "v" in large else next(iter(arrays)),)], ""
    for layout, *patterns in _PAIRS:
        first, second = ([n for n in large if re.fullmatch(it, plain_name(n))] for it in patterns)
        if first and second:
            return [(first[0], second[0])], layout
    count = len(hz) if hz else None
    able = [
        name for name in large if likely_axes(arrays[name].shape, arrays[name].dtype.kind, count)
    ]
    able = able or large
    numbers = {name: int(found[1]) for name in able if (found := _NUMBERED.fullmatch(name))}
    if len(able) == 1 or len(numbers) == len(able) > 0:
        return [(name,) for name in sorted(able, key=lambda name: numbers.get(name, 0))], ""
    raise NotFrames(
        f"its arrays are {_listed(arrays)}. Name the one with the raw frames with --array. "
        f"{OTHER_FORMATS}"
    )


def _axes(array: StoredArray, kind: str, asked: str, hz: tuple[float, ...] | None) -> list[str]:
    shape, count = array.shape, len(hz) if hz else None
    if array.dtype.kind not in "iufc":
        problem = f"it holds {array.dtype}, not numbers, and pickles are never loaded"
        raise NotFrames(f"{problem}. {OTHER_FORMATS}")
    if min(shape, default=1) < 1:
        raise NotFrames(f"the array is empty: its shape is {shape}")
    fitting = [asked] * holds_frames(shape, kind, asked, count) if asked else None
    if axes := likely_axes(shape, kind, count) if fitting is None else fitting:
        return axes
    what = f"{'a complex' if array.dtype.kind == 'c' else 'an'} array shaped {shape}"
    if asked and len(asked) != len(shape):
        raise NotFrames(f"--axes {asked} does not suit {what}")
    if asked or likely_axes(shape, kind, None):
        raise NotFrames(
            f"{what} does not hold frames of {count or '2 to 5'} frequencies. Give the "
            "camera's with --frequencies-hz, or the order of the axes with --axes"
        )
    raise NotFrames(
        f"{what} holds no raw frames, which have a height, a width, and a complex number, a pair "
        f"or some phase steps for each of 2 to 5 frequencies. {OTHER_FORMATS}"
    )


def _as_real(planes: Array) -> Array:
    if planes.dtype.kind != "c":
        return planes
    return np.stack([planes.real, planes.imag], 1).reshape(-1, *planes.shape[1:])


def _check_radians(phase: Array) -> None:
    largest = np.abs(phase[np.isfinite(phase)].astype(float)).max(initial=0)
    if largest > 1.01 * 2 * math.pi:
        raise InputError(
            f"its phase reaches {largest:.4g}, which is over a turn in radians. Give --layout "
            "aapp-deg for degrees, or --layout aapp for unwrapped radians; convert any other unit"
        )


def _listed(arrays: Arrays) -> str:
    return ", ".join(f"{name} {array.shape}" for name, array in list(arrays.items())[:10]) or "none"
