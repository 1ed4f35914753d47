"""Picking one frame out of a recording."""

import contextlib

import numpy as np

from sra_ros.pipeline.contents import IMAGE
from sra_ros.recordings.bags.cdr import deserialise
from sra_ros.recordings.bags.storage import Topic
from sra_ros.recordings.recording import TRUTH_TOPIC, OpenCamera, RecordedCamera
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.support.arrays import Floats
from sra_ros.support.errors import InputError


def nth_capture(recording: OpenCamera, index: int) -> Capture:
    last = -1
    if isinstance(recording, RecordedCamera):  # bad frames keep their numbers
        for last, message in enumerate(recording.bag.messages([recording.topic])):
            if last == index:
                return recording.capture(message)
    else:
        for last, capture in enumerate(recording.captures()):
            if last == index:
                return capture
    path = recording.source.path
    raise InputError(f"there is no frame {index}: the frames of {path} are 0 to {last}")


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
