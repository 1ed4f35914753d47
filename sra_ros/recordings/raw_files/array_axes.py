"""Telling which axis of an array is which.

Axes are named by letters: n for frames, h and w for the image, and either c for all channels, or
f for frequencies and s for the samples of each.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from sra_ros.sensors.settings import MAX_SAMPLES_PER_FREQUENCY
from sra_ros.support.arrays import Array
from sra_ros.support.errors import MAX_FREQUENCIES

USUAL_AXES = ("chw", "nchw")
_COMMON_AXES = (*USUAL_AXES, "hwc", "nhwc")
_PARTS = (("c", "hw"), ("n", "c", "hw"), ("f", "s", "hw"), ("n", "f", "s", "hw"))
_SHORTEST_SIDE, _WIDEST_ASPECT = 16, 4


def axes_named(text: str) -> str | None:
    axes = text.lower().replace(",", "")
    axes = axes if "s" in axes else axes.replace("f", "c")
    return axes if any(sorted(axes) == sorted("".join(parts)) for parts in _PARTS) else None


def holds_frames(shape: tuple[int, ...], kind: str, axes: str, frequencies: int | None) -> bool:
    """`kind` is the dtype's. Where the number of `frequencies` is not known, any will do."""
    if len(axes) != len(shape) or min(shape) < 1 or kind not in "iufc":
        return False
    if frequencies is None:
        return any(holds_frames(shape, kind, axes, n) for n in range(2, MAX_FREQUENCIES + 1))
    size = dict(zip(axes, shape, strict=True))
    samples, left_over = divmod(channel_count(shape, axes), frequencies)
    fits = samples == 1 if kind == "c" else 2 <= samples <= MAX_SAMPLES_PER_FREQUENCY
    return fits and not left_over and size.get("f", frequencies) == frequencies


def channel_count(shape: tuple[int, ...], axes: str) -> int:
    size = dict(zip(axes, shape, strict=True))
    return size["c"] if "c" in size else size["f"] * size["s"]


def likely_axes(shape: tuple[int, ...], kind: str, frequencies: int | None) -> list[str]:
    """Every way in which the array could hold frames of a usual shape, the likeliest first."""

    def sides(axes: str) -> list[int]:
        return sorted(shape[axes.index(letter)] for letter in "hw")

    def is_image(axes: str) -> bool:
        short, long = sides(axes)
        return short >= _SHORTEST_SIDE and long <= _WIDEST_ASPECT * short

    def rank(axes: str) -> tuple[int, ...]:
        habits = ("n" in axes[1:-1], axes.find("s") < axes.find("f"), "c" not in axes)
        return (axes not in _COMMON_AXES, -sides(axes)[0], *habits)

    possible = [axes for axes in _all_axes() if holds_frames(shape, kind, axes, frequencies)]
    if not any(map(is_image, possible)):
        # A sliver of an image is more likely a wrong guess than a camera, so guess less.
        usual = [axes for axes in _COMMON_AXES if len(axes) == len(shape)]
        broadest = max((sides(axes)[0] for axes in usual), default=0)
        return sorted((axes for axes in possible if sides(axes)[0] >= broadest), key=rank)[:1]
    distinct: dict[str, str] = {}
    for axes in sorted(filter(is_image, possible), key=rank):
        # An axis of length 1 may be called anything.
        name = "".join(letter for letter, size in zip(axes, shape, strict=True) if size > 1)
        distinct.setdefault(name if "s" in name else name.replace("f", "c"), axes)
    return list(distinct.values())


def as_planes(frame: Array, axes: str) -> Array:
    """(channels, height, width), from one frame of an array with these axes."""
    axes = axes.replace("n", "")
    ordered = frame.transpose([axes.index(letter) for letter in "cfshw" if letter in axes])
    return np.reshape(ordered, (-1, *ordered.shape[-2:]))


def _all_axes() -> Iterator[str]:
    return ("".join(order) for parts in _PARTS for order in permutations(parts))
