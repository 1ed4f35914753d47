"""What the user says about a recording: where it is, how to read it, and which frames."""

import logging
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sra_ros.recordings.channel_order import axes_named, layout_named
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC
from sra_ros.support.errors import InputError, SettingError

_log = logging.getLogger(__name__)

_MOST_LOSSES = 100
INTRINSICS_HINT = "Give the camera's focal lengths and centre as --intrinsics FX,FY,CX,CY"
AXES = (
    "One letter for each axis, as in hwcn or fshw: n frames, h rows, w columns, and either "
    "c channels, or f frequencies and s the samples of each"
)
LAYOUT = (
    "For pairs, a letter for each channel, as in rrriii or apapap: r real and i imaginary, or a "
    "amplitude and p phase, with -deg after it for degrees. For phase steps, steps-first or "
    "0-180-90-270"
)


@dataclass(frozen=True)
class Source:
    """Each field but the last is a flag, and is described in cli/options.py."""

    path: Path
    namespace: str | None = None
    p0_path: Path | None = None
    intrinsics: tuple[float, ...] = ()
    image_topic: str = RAW_IMAGE_TOPIC
    camera_info_topic: str = RAW_CAMERA_INFO_TOPIC
    p0_tables_topic: str = RAW_P0_TABLES_TOPIC
    array: str = ""
    axes: str = ""
    layout: str = ""
    settings: Callable[[str], Mapping[str, Any]] | None = None
    """Those that the user chose for a namespace. None where a node, elsewhere, has them."""

    @property
    def changes_a_bag(self) -> bool:
        """Whether a bag must be read by `open_camera`, and cannot be published as it is."""
        return self != Source(self.path, p0_path=self.p0_path, settings=self.settings)

    def chosen(self, namespace: str | None) -> Mapping[str, Any]:
        return self.settings(topic_prefix(namespace)) if self.settings else {}

    def given_camera(self, width: int, height: int) -> Camera:
        fx, fy, cx, cy, *distortion = self.intrinsics
        return Camera(width, height, fx, fy, cx, cy, tuple(distortion))


class Damage(list[str]):
    """What could not be read of a recording. Each loss is logged once."""

    def add(self, loss: str) -> None:
        if loss not in self and len(self) < _MOST_LOSSES:
            self.append(loss)
            _log.warning("%s", loss)


def topic_prefix(namespace: str | None) -> str:
    """`/cam/` for `cam`, `/cam` or `/cam/`, and `/` for none."""
    return "/" + "".join(part + "/" for part in (namespace or "").split("/") if part)


@dataclass(frozen=True)
class FrameRange:
    first: int = 0
    last: int | None = None
    """None: to the end."""

    @staticmethod
    def read(text: str) -> "FrameRange":
        """`7`; `10-19`, as pages are given; or `10:20`, as Python gives the same frames."""
        found = re.fullmatch(r"(\d{0,12})(?:([-:])(\d{0,12}))?", text.replace(" ", ""), re.ASCII)
        if not found or not (found[1] or found[2] == ":"):
            raise SettingError(f"needs a frame or a range, such as 7, 10-19 or 10-, not {text!r}")
        first = int(found[1] or 0)
        if not found[2]:
            return FrameRange(first, first)
        last = int(found[3]) - (found[2] == ":") if found[3] else None
        if last is not None and last < first:
            raise SettingError(f"the range {text} holds no frame")
        return FrameRange(first, last)

    def __contains__(self, index: int) -> bool:
        return self.first <= index and not self.ends_before(index)

    def ends_before(self, index: int) -> bool:
        return self.last is not None and self.last < index

    def end(self, count: int) -> int:
        """How many of a recording's `count` frames must be read."""
        return count if self.last is None else min(count, self.last + 1)

    def check(self, count: int, path: Path) -> None:
        """Refuse a range that a recording of `count` frames does not hold."""
        if count and (highest := max(self.first, self.last or 0)) >= count:
            raise InputError(
                f"there is no frame {highest}: the frames of {path} are 0 to {count - 1}"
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
