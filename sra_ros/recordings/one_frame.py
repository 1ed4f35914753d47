"""Picking one frame out of a recording."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from sra_ros.recordings.bags.cdr import IMAGE, deserialise
from sra_ros.recordings.bags.reader import Bag, open_bag
from sra_ros.recordings.bags.storage import Topic
from sra_ros.recordings.raw_files.reader import is_raw_input, read_raw
from sra_ros.recordings.recording import TRUTH_TOPIC, only_camera
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.support.arrays import Floats
from sra_ros.support.errors import InputError

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class FoundFrame:
    capture: Capture
    namespace: str | None
    truth: "Floats | None" = None
    """The true depth, in a simulated bag."""


def find_frame(path: Path, index: int, namespace: str | None, p0_path: Path | None) -> FoundFrame:
    if is_raw_input(path):
        return FoundFrame(_nth(read_raw(path, p0_path), index, path), namespace)
    with open_bag(path) as bag:
        camera = only_camera(bag, namespace, p0_path)
        capture = camera.capture(_nth(bag.messages([camera.topic]), index, path))
        truth = _truth(bag, Topic(camera.prefix + TRUTH_TOPIC, IMAGE), capture.stamp_ns)
        return FoundFrame(capture, camera.namespace, truth)


def _nth(frames: Iterable[Item], index: int, path: Path) -> Item:
    last = -1
    for last, frame in enumerate(frames):
        if last == index:
            return frame
    raise InputError(f"there is no frame {index}: the frames of {path} are 0 to {last}")


def _truth(bag: Bag, topic: Topic, stamp_ns: int) -> "Floats | None":
    for message in bag.messages([topic]):
        with contextlib.suppress(InputError):
            header, image = deserialise(message)
            if header.stamp_ns == stamp_ns and image.encoding == "32FC1":
                rows = np.ascontiguousarray(RawFrame.from_message(image).rows(4))
                return rows.view(">f4" if image.is_bigendian else "<f4")
    return None
