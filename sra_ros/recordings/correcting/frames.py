"""The library's way from a recording to its corrected frames."""

import os
from collections.abc import Callable, Generator, Iterator
from copy import copy
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

from numpy.typing import ArrayLike

from sra_ros.navigation.navigator import Clouds
from sra_ros.pipeline.config import SPECS
from sra_ros.pipeline.outputs import DRIVING_TOPICS, Outputs
from sra_ros.recordings.correcting.camera_run import CameraRun
from sra_ros.recordings.recording import numbered, open_camera
from sra_ros.recordings.source import Source, read_axes, read_intrinsics, read_layout, read_topic
from sra_ros.support.arrays import Floats
from sra_ros.support.declaration import check_names
from sra_ros.support.errors import InputError, SettingError
from sra_ros.support.params_file import NODE_NAME, read_params_file

Value = TypeVar("Value")

_LENS_HINT = "Give read_frames the keyword intrinsics: the matrix K, or (fx, fy, cx, cy)"


def _output(read: Callable[[Outputs], Value], doc: str) -> "cached_property[Value]":
    def copied(frame: "Frame") -> Value:
        try:
            return copy(read(frame._outputs))
        except InputError as error:
            if frame._outputs.has_geometry:
                raise
            raise InputError(f"{error}. {_LENS_HINT}") from None

    copied.__doc__ = doc
    return cached_property(copied)


class Frame:
    """One frame of a recording, made by `read_frames`.

    Each array is computed when it is first read, and is the caller's to keep or change.
    """

    measurement = _output(lambda it: it.measurement, "Calibrated: (frequencies, height, width).")
    depth = _output(lambda it: it.depth, "Z in metres: NaN unknown, −Inf too near, +Inf too far.")
    points = _output(lambda it: it.points[..., :3], "x, y, z in the optical frame, or NaN.")
    second = _output(lambda it: it.second, "Z of a second sharp return, or NaN.")
    multipath = _output(lambda it: it.multipath, "The share of the light after the first return.")
    valid = _output(lambda it: it.valid > 0, "Where there is a depth.")
    confidence = _output(lambda it: it.confidence, "That the depth is right within 10 cm.")
    reason = _output(lambda it: it.reason, "A `Reason` for each pixel.")

    def __init__(self, index: int, stamp_ns: int, outputs: Outputs, clouds: Clouds | None) -> None:
        self.index = index
        """Its place in the recording, from 0."""
        self.stamp_ns = stamp_ns
        self._outputs, self._clouds = outputs, clouds

    @property
    def obstacles(self) -> Floats:
        """(count, 3): what a costmap should mark, with what is remembered of earlier frames."""
        return self._driving.obstacles

    @property
    def clearing(self) -> Floats:
        """(count, 3): the ends of rays that are known to be free."""
        return self._driving.clearing

    @property
    def _driving(self) -> Clouds:
        if self._clouds is None:
            raise InputError(f"{self._outputs.geometry_error()}. {_LENS_HINT}")
        return self._clouds

    def __repr__(self) -> str:
        return f"<Frame {self.index}, stamp_ns={self.stamp_ns}>"


def read_frames(
    path: str | os.PathLike[str],
    *,
    params_file: str | os.PathLike[str] | None = None,
    node_name: str = NODE_NAME,
    namespace: str | None = None,
    image_topic: str = Source.image_topic,
    camera_info_topic: str = Source.camera_info_topic,
    p0_tables_topic: str = Source.p0_tables_topic,
    p0_tables: str | os.PathLike[str] | None = None,
    intrinsics: ArrayLike | None = None,
    array: str | None = None,
    axes: str | None = None,
    layout: str | None = None,
    **settings: Any,
) -> Generator[Frame, None, None]:
    """One camera's frames, from a bag or raw files, through the node's own processing.

    The keywords are the options of `sra correct`, and `settings` are the node's parameters.
    A frame that cannot be used is logged and skipped.
    """
    check_names(settings, [*SPECS, *(read_frames.__kwdefaults__ or ())])
    file = _optional("params_file", _read_path, params_file)

    def chosen(camera: str) -> dict[str, Any]:
        return (read_params_file(file, SPECS, node_name, camera) if file else {}) | settings

    source = Source(
        _read("path", _read_path, path),
        _optional("namespace", str.strip, namespace),
        _optional("p0_tables", _read_path, p0_tables),
        _optional("intrinsics", read_intrinsics, intrinsics) or (),
        _read("image_topic", read_topic, image_topic),
        _read("camera_info_topic", read_topic, camera_info_topic),
        _read("p0_tables_topic", read_topic, p0_tables_topic),
        _optional("array", str.strip, array) or "",
        _optional("axes", read_axes, axes) or "",
        _optional("layout", read_layout, layout) or "",
        cache(chosen),
    )
    frames = _frames(source)
    next(frames)  # so that a bad path or setting fails here, and not in the caller's loop
    return cast(Generator[Frame, None, None], frames)


def _frames(source: Source) -> Iterator[Frame | None]:
    """None once the recording is open, and then its frames."""
    try:
        with open_camera(source) as recording:
            run, is_empty = CameraRun(recording), True
            recording.config.calibrated_settings()
            yield None
            for index, time_ns, read in numbered(recording):
                with run.noting("skipped"):
                    if run.admits(time_ns, capture := read()):
                        outputs = run.process(time_ns, capture, DRIVING_TOPICS)
                        clouds = outputs.view and run.navigate(time_ns, outputs.view)
                        yield Frame(index, capture.stamp_ns, outputs, clouds)
                        is_empty = False
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"cannot read {error.filename or source.path}: {cause}") from None
    if is_empty:
        raise InputError(f"no frame of {source.path} could be corrected\n{run.summary()}")


def _read_path(given: Any) -> Path:
    try:
        return Path(given).expanduser()
    except RuntimeError as error:
        raise SettingError(f"cannot expand {given}: {error}") from None


def _read(name: str, reader: Callable[[Any], Value], given: object) -> Value:
    try:
        return reader(given)
    except SettingError as error:
        raise SettingError(f"{name}: {error}") from None
    except (TypeError, AttributeError):
        raise SettingError(f"{name} must be text, not {given!r:.200}") from None


def _optional(name: str, reader: Callable[[Any], Value], given: object) -> Value | None:
    return None if given is None else _read(name, reader, given)
