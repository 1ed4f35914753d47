"""Picking frames out of a recording, by their numbers."""

import contextlib
import re
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from sra_ros.pipeline.contents import IMAGE
from sra_ros.recordings.bags.cdr import deserialise
from sra_ros.recordings.bags.storage import Topic
from sra_ros.recordings.recording import TRUTH_TOPIC, OpenCamera, RecordedCamera
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.support.arrays import Floats
from sra_ros.support.errors import InputError, SettingError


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


def numbered(recording: OpenCamera) -> Iterator[tuple[int, int, Callable[[], Capture]]]:
    """Each frame's number, its time of recording, and a function that reads it or raises.

    Bad frames keep their numbers.
    """
    if isinstance(recording, RecordedCamera):
        for index, message in enumerate(recording.bag.messages([recording.topic])):
            yield index, message.time_ns, partial(recording.capture, message)
    else:
        for index, capture in recording.numbered():
            yield index, capture.stamp_ns, partial(copy, capture)


def true_depth(recording: OpenCamera, stamp_ns: int) -> "Floats | None":
    """Only a simulated bag has it."""
    if not isinstance(recording, RecordedCamera):
        return None
    for message in recording.bag.messages([Topic(recording.prefix + TRUTH_TOPIC, IMAGE)]):
        with contextlib.suppress(InputError):
            header, image = deserialise(message)
            if header.stamp_ns == stamp_ns and image.encoding == "32FC1":
                rows = np.ascontiguousarray(RawFrame.from_message(image).rows(4))
                return rows.view(">f4" if image.is_bigendian else "<f4")
    return None
