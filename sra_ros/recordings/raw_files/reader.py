"""Raw frames from files that are not bags: one file, or a folder of them."""

import functools
import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from sra_ros.pipeline.config import SPECS, Config
from sra_ros.recordings.kinds import METAL_DEPTH_FOLDER, is_metal_recording
from sra_ros.recordings.raw_files import metal_recording
from sra_ros.recordings.raw_files.array_facts import stated_settings
from sra_ros.recordings.raw_files.array_files import ArrayFile
from sra_ros.recordings.raw_files.kinect_reader import KinectReader, MissingTables
from sra_ros.recordings.raw_files.survey import Survey, notes_on, plan_file, survey_folder
from sra_ros.recordings.source import Source, topic_prefix
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.kinect2.clock import elapsed_ns
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)

# Files have no time of day. Zero would mean "the latest" to tf2, so they start at one second.
_FIRST_STAMP_NS = 10**9
_PERIOD_NS = 10**9 // 30
_LONGEST_GAP_NS = 3600 * 10**9
_TIMED_NAME = re.compile(r".*_(\d{1,10})_\d+\.depth", re.ASCII)
_MOST_LOSSES = 100


class RawFiles:
    """One camera's recording. A damaged file is logged, kept in `losses`, and passed over."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.name = source.path.name
        self.prefix = topic_prefix(source.namespace)
        self.losses: list[str] = []
        path, camera, p0_path = source.path, None, source.p0_path
        self._journal: Path | None = None
        if is_metal_recording(path):
            camera, own_tables = metal_recording.read_manifest(path)
            p0_path = p0_path or own_tables
            self._journal = path if (path / metal_recording.JOURNAL).is_file() else None
            path /= METAL_DEPTH_FOLDER
        self._kinect = KinectReader(source, p0_path, camera)
        if self._journal:
            self._survey = Survey()
        elif path.is_dir():
            self._survey = survey_folder(path, source)
        else:
            self._survey = Survey({path: plan_file(path, source, {})})
        plans = (plan for plan in self._survey.files.values() if isinstance(plan, ArrayFile))
        self._first = next(plans, None)
        self.layout = self._first.layout if self._first else ""
        for note in [*self._survey.notes, *(notes_on(self._first, source) if self._first else ())]:
            _log.warning("%s", note)

    @functools.cached_property
    def config(self) -> Config:
        """What the files say of the camera, unless the user has chosen otherwise."""
        chosen = self.source.chosen(self.source.namespace)
        stated: dict[str, Any] = {}
        for name, fact in self._first.facts.items() if self._first else ():
            try:
                stated |= stated_settings({name: fact})
            except InputError:
                continue  # it was overridden, or the file would have been refused
            if name in chosen and SPECS[name].read(name, chosen[name]) != stated[name]:
                _log.warning(
                    "%s says %s: %s, which your setting overrides", self.name, name, stated[name]
                )
        return Config.from_values({**stated, **chosen})

    def captures(self) -> Iterator[Capture]:
        """Stamped by the device's clock where that is known and runs forwards, else at 30 Hz."""
        stamp_ns, last_ticks, errors = _FIRST_STAMP_NS - _PERIOD_NS, None, []
        started = False
        for ticks, found in self._read():
            gap_ns = 0 if ticks is None or last_ticks is None else elapsed_ns(last_ticks, ticks)
            stamp_ns += gap_ns if 0 < gap_ns < _LONGEST_GAP_NS else _PERIOD_NS
            last_ticks = ticks
            if isinstance(found, InputError):
                errors.append(found)
            else:
                started = True
                yield replace(found, stamp_ns=stamp_ns)
            while started and errors:
                self._lose(str(errors.pop(0)))
        if not started:
            raise errors[0] if errors else InputError(f"{self.source.path} holds no raw frames")

    def first_as_stored(self) -> Iterator[tuple[str, Capture]]:
        """Before `layout` is applied: as it is read, then with each other order of its axes."""
        if plan := self._first:
            for axes in plan.axes:
                frame = next(replace(plan, axes=[axes], layout="").frames())
                yield ("" if axes == plan.axes[0] else axes), Capture(0, FRAME_ID, frame)

    def _read(self) -> Iterator[tuple[int | None, Capture | InputError]]:
        try:
            for path, ticks in self._files():
                for found in self._read_file(path):
                    yield ticks, found
        except MissingTables:
            raise
        except InputError as error:
            yield None, InputError(f"{error}. Nothing after it was read")

    def _files(self) -> Iterator[tuple[Path, int | None]]:
        if self._journal:
            yield from metal_recording.read_journal(self._journal)
        for path in self._survey.files:
            timed = _TIMED_NAME.fullmatch(path.name)
            yield path, int(timed[1]) if timed else None

    def _read_file(self, path: Path) -> Iterator[Capture | InputError]:
        plan = self._survey.files.get(path)
        try:
            if isinstance(plan, ArrayFile):
                yield from (Capture(0, FRAME_ID, frame, plan.camera) for frame in plan.frames())
            else:
                yield plan or self._kinect.read(path)
        except MissingTables:
            raise
        except InputError as error:
            yield error
        except OSError as error:
            yield InputError(f"cannot read {error.filename or path}: {error.strerror}")

    def _lose(self, loss: str) -> None:
        if loss not in self.losses and len(self.losses) < _MOST_LOSSES:
            self.losses.append(loss)
            _log.warning("%s", loss)
