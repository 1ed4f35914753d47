"""Reading the options that describe an input, as typed in a shell or passed to the library."""

import math
import re
from typing import Any

import numpy as np

from sra_ros.recordings.channel_order import layout_named
from sra_ros.recordings.raw_files.array_axes import axes_named
from sra_ros.support.errors import SettingError

AXES = (
    "One letter for each axis, as in hwcn or fshw: n frames, h rows, w columns, and either "
    "c channels, or f frequencies and s the samples of each"
)
LAYOUT = (
    "For pairs, a letter for each channel, as in rrriii or apapap: r real and i imaginary, or a "
    "amplitude and p phase, with -deg after it for degrees. For phase steps, steps-first or "
    "0-180-90-270"
)


def read_topic(text: str) -> str:
    if not text.strip("/ "):
        raise SettingError("must be a topic's name, such as /tof/raw")
    return text.strip().rstrip("/")


def read_axes(text: str) -> str:
    if axes := axes_named(text):
        return axes
    raise SettingError(f"{text!r} is not an order of axes. {AXES}")


def read_layout(text: str) -> str:
    if layout := layout_named(text):
        return layout
    raise SettingError(f"{text!r} is not a layout. {LAYOUT}")


def read_intrinsics(given: Any) -> tuple[float, ...]:
    """fx, fy, cx, cy and up to five coefficients of distortion; from those, or from a matrix K."""
    items = re.findall(r"[^\s,\[\]()]+", given) if isinstance(given, str) else given
    try:
        numbers = tuple(np.asarray(items, float).ravel().tolist())
    except (TypeError, ValueError):
        numbers = ()
    if numbers[6:] == (0, 0, 1) and numbers[3] == 0:
        numbers = tuple(numbers[index] for index in (0, 4, 2, 5))
    if not (4 <= len(numbers) <= 9 and all(map(math.isfinite, numbers)) and min(numbers[:2]) > 0):
        raise SettingError(
            "needs two positive focal lengths and a centre, as in 365,365,255,205, "
            f"not {given!r:.200}"
        )
    return numbers
