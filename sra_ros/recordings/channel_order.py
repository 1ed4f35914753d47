"""The orders in which people store a frame's channels and axes, and the way from each to ours.

A pair's layout is named by its channels for two frequencies: `rrii` is two real parts, then two
imaginary parts. `a` is an amplitude and `p` a phase.

Axes are named by letters: n for frames, h and w for the image, and either c for all channels, or
f for frequencies and s for the samples of each.
"""

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from sra_ros.sensors.decoding.layout import SampleLayout
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.settings import MAX_SAMPLES_PER_FREQUENCY
from sra_ros.support.arrays import Array
from sra_ros.support.errors import MAX_FREQUENCIES, InputError

_DEGREES = "-deg"
_CARTESIAN, _POLAR = ("riri", "rrii", "irir", "iirr"), ("apap", "aapp", "papa", "ppaa")
_STEPS_FIRST, _OPPOSITES_FIRST = "steps-first", "0-180-90-270"
LAYOUTS = (
    *_CARTESIAN,
    *_POLAR,
    *(name + _DEGREES for name in _POLAR),
    _STEPS_FIRST,
    _OPPOSITES_FIRST,
)

# These keep their type, whose largest value marks saturation.
_KEPT_TYPES = {"u1": "8U", "i1": "8S", "u2": "16U", "i2": "16S", "i4": "32S"}
USUAL_AXES = ("chw", "nchw")
_COMMON_AXES = (*USUAL_AXES, "hwc", "nhwc")
_PARTS = (("c", "hw"), ("n", "c", "hw"), ("f", "s", "hw"), ("n", "f", "s", "hw"))
_SHORTEST_SIDE, _WIDEST_ASPECT = 16, 4


def layout_named(text: str) -> str | None:
    """`rrriii` and `ririri` are understood too."""
    name = re.sub(r"(..)\1+|([riap])\2+", lambda run: 2 * (run[1] or run[2]), text.lower())
    name = re.sub(r"^([riap])\1+([riap])\2+", r"\1\1\2\2", name)
    return name if name in LAYOUTS else None


def spelt_out(layout: str, frequencies: int) -> str:
    """A pair's layout with a letter for each channel."""
    if layout in (_STEPS_FIRST, _OPPOSITES_FIRST):
        return layout
    first, second, last = layout[0], layout[1], layout[3]
    letters = first * frequencies + last * frequencies
    return (letters if first == second else (first + last) * frequencies) + layout[4:]


def in_our_order(planes: Array, layout: str, frequencies: int | None) -> Array:
    """Real (channels, height, width) as complex planes, or as each frequency's steps in turn."""
    count, size = len(planes), planes.shape[1:]
    samples = {_STEPS_FIRST: None, _OPPOSITES_FIRST: 4}.get(layout, 2)
    if samples:
        frequencies = frequencies or count // samples
    if not frequencies:
        raise InputError(f"--layout {layout} needs --frequencies-hz too")
    if count != frequencies * (samples or count // frequencies):
        raise InputError(
            f"--layout {spelt_out(layout, frequencies)} does not suit {count} channels and "
            f"{frequencies} frequencies"
        )
    if layout == _OPPOSITES_FIRST:
        return planes.reshape(-1, 4, *size)[:, [0, 2, 1, 3]].reshape(planes.shape)
    if layout == _STEPS_FIRST:
        return planes.reshape(-1, frequencies, *size).swapaxes(0, 1).reshape(planes.shape)
    return _complex(planes, layout)


def _complex(planes: Array, layout: str) -> Array:
    in_blocks = layout[0] == layout[1]
    halves = np.split(planes, 2) if in_blocks else (planes[::2], planes[1::2])
    parts = dict(zip((layout[0], layout[3]), halves, strict=True))
    with np.errstate(over="ignore", invalid="ignore"):
        if "r" in parts:
            v, magnitudes = parts["r"] + 1j * parts["i"], [parts["r"], parts["i"]]
        else:
            turn = np.pi / 180 if layout.endswith(_DEGREES) else 1.0
            v, magnitudes = parts["a"] * np.exp(1j * turn * parts["p"]), [parts["a"]]
    limit = np.inf if planes.dtype.kind == "f" else np.iinfo(planes.dtype).max
    saturated = (np.abs(np.array(magnitudes, float)) >= limit).any(0)
    return np.where(saturated, np.inf, v)


def frame_of(planes: Array) -> RawFrame:
    """From complex planes, or real ones in our order."""
    if planes.dtype.kind == "c":
        return RawFrame.from_complex(planes)
    code = planes.dtype.str[1:]
    kind, dtype = (_KEPT_TYPES[code], "<" + code) if code in _KEPT_TYPES else ("32F", "<f4")
    if kind == "32F" and planes.dtype.kind != "f":
        planes = np.where(planes == np.iinfo(planes.dtype).max, np.inf, planes)
    with np.errstate(over="ignore", invalid="ignore"):  # what float32 cannot hold is saturated
        pixels = np.ascontiguousarray(np.moveaxis(planes, 0, 2), dtype)
    height, width, channels = pixels.shape
    return RawFrame(height, width, f"{kind}C{channels}", pixels[0].nbytes, False, pixels.tobytes())


def planes_of(frame: RawFrame, layout: SampleLayout) -> Array:
    """(channels, height, width), whether they came as channels or stacked."""
    rows = np.ascontiguousarray(frame.rows(layout.channels * layout.dtype.itemsize))
    samples = rows.view(layout.dtype)
    if layout.channels == 1:
        return samples.reshape(-1, layout.height, layout.width)
    return np.moveaxis(samples.reshape(layout.height, layout.width, -1), 2, 0)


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
