"""Telling how a frame's samples are arranged, from its message and the camera info."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.facts import PACKET_ROWS, ROW_BYTES
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.settings import MAX_SAMPLES_PER_FREQUENCY
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, MissingInput
from sra_ros.support.errors import InputError, check_pixel_count

_TYPES = {"8S": "i1", "8U": "u1", "16S": "i2", "16U": "u2", "32S": "i4", "32F": "f4", "64F": "f8"}
_ENCODING = re.compile(f"({'|'.join(_TYPES)})C([1-9][0-9]{{0,3}})?")
_COUNTS = range(2, MAX_SAMPLES_PER_FREQUENCY + 1)
_FEWEST_CHANNELS = 4
_SETTLE = "set samples_per_frequency (2 for a complex pair, else the number of phase steps)"


@dataclass(frozen=True)
class SampleLayout:
    """Each frequency in turn has `samples` planes, as channels or stacked from the top."""

    dtype: "np.dtype[Any]"
    channels: int
    frequencies: int
    samples: int
    height: int
    width: int


def find_layout(
    frame: RawFrame, frequencies: int, samples: int, camera: Camera | None
) -> SampleLayout:
    """`samples` is the setting samples_per_frequency, where 0 leaves it open."""
    if frame.width <= 0 or frame.height <= 0:
        raise InputError(f"the frame is empty: {frame.width} × {frame.height} pixels")
    dtype, channels = _read_encoding(frame)
    if channels > 1:
        samples, height = _samples_in_channels(frame, channels, frequencies, samples), frame.height
    else:
        samples = _samples_in_stack(frame, frequencies, samples, camera)
        height = frame.height // (frequencies * samples)
    check_pixel_count(frame.width * height, "the frame")
    if samples == 2 and dtype.kind == "u":
        raise InputError(
            f"the frame has two samples for each frequency, a complex pair, which cannot be "
            f"unsigned ({frame.encoding}); check its encoding and frequencies_hz"
        )
    return SampleLayout(dtype, channels, frequencies, samples, height, frame.width)


def channel_frequencies(frame: RawFrame) -> int:
    """A number of frequencies under which a frame's channels can be read, for want of the true."""
    channels = _read_encoding(frame)[1]
    return next((n for n in (3, 2, 4, 5) if channels % n == 0 and channels // n in _COUNTS), 3)


def _read_encoding(frame: RawFrame) -> "tuple[np.dtype[Any], int]":
    match = _ENCODING.fullmatch("16UC1" if frame.encoding == "mono16" else frame.encoding)
    if not match or (match[1][0] == "8" and int(match[2] or 1) < _FEWEST_CHANNELS):
        raise InputError(
            f"a {frame.width} × {frame.height} frame with encoding {frame.encoding[:40]!r} is not "
            f"raw time-of-flight data, which is 32FC<n> or 16SC<n> (or 8U, 8S, 16U, 32S, 64F), "
            f"or a Kinect v2 packet: 8UC1, {ROW_BYTES} × {PACKET_ROWS}"
        )
    return np.dtype((">" if frame.is_bigendian else "<") + _TYPES[match[1]]), int(match[2] or 1)


def _samples_in_channels(frame: RawFrame, channels: int, frequencies: int, stated: int) -> int:
    samples, left_over = divmod(channels, frequencies)
    if left_over or samples not in _COUNTS:
        raise InputError(
            f"the {channels} channels of a {frame.encoding} frame are neither a complex pair nor "
            f"3 to {_COUNTS[-1]} phase steps for each of {frequencies} frequencies; "
            f"check frequencies_hz"
        )
    if stated not in (0, samples):
        raise InputError(
            f"a {frame.encoding} frame has {samples} samples for each of the {frequencies} "
            f"frequencies_hz, but samples_per_frequency is {stated}"
        )
    return samples


def _samples_in_stack(frame: RawFrame, frequencies: int, stated: int, camera: Camera | None) -> int:
    what = f"a one-channel frame of {frame.width} × {frame.height}"
    fitting = [count for count in _COUNTS if frame.height % (frequencies * count) == 0]
    if stated in fitting:
        return stated
    if stated or not fitting:
        raise InputError(
            f"{what} is no stack of {stated or '2 or more'} equal planes for each of "
            f"{frequencies} frequencies; check frequencies_hz and samples_per_frequency, "
            f"and that it is raw data, not a depth or IR image"
        )
    for count in fitting:
        size = (frame.width, frame.height // (frequencies * count))
        if camera and (camera.width, camera.height) == size:
            return count
    if len(fitting) == 1:
        return fitting[0]
    doubt = f"{what} may stack any of {fitting} planes for each frequency"
    if camera is None:
        raise MissingInput(RAW_CAMERA_INFO_TOPIC, f"{doubt}; publish camera info, or {_SETTLE}")
    raise InputError(
        f"{doubt}, and the camera info ({camera.width} × {camera.height}) describes none of "
        f"them; make it describe one plane, or {_SETTLE}"
    )
