"""The orders in which people store a frame's channels, and the way from each to ours.

A pair's layout is named by its channels for two frequencies: `rrii` is two real parts, then two
imaginary parts. `a` is an amplitude and `p` a phase.
"""

import re

import numpy as np

from sra_ros.sensors.decoding.layout import SampleLayout
from sra_ros.sensors.frame import RawFrame
from sra_ros.support.arrays import Array
from sra_ros.support.errors import InputError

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
