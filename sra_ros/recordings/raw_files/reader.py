"""Raw frames from files that are not bags: one file, or a folder of them."""

import contextlib
import functools
import logging
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from sra_ros.pipeline.config import Config
from sra_ros.recordings.channel_order import USUAL_AXES
from sra_ros.recordings.kinds import (
    ARRAY_SUFFIXES,
    METAL_DEPTH_FOLDER,
    OTHER_FORMATS,
    SMALL_FILE_BYTES,
    is_metal_recording,
    is_raw_file,
    visible_files,
)
from sra_ros.recordings.raw_files.array_facts import Facts, read_facts, stated_settings
from sra_ros.recordings.raw_files.array_files import ArrayFile, plan_array_file
from sra_ros.recordings.raw_files.kinect_files import (
    JOURNAL,
    P0_NAMES,
    KinectReader,
    MissingTables,
    read_journal,
    read_manifest,
)
from sra_ros.recordings.raw_files.stored_arrays import NotFrames, open_arrays
from sra_ros.recordings.source import INTRINSICS_HINT, Damage, Source, topic_prefix
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.kinect2.clock import elapsed_ns
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.sensors.lenses.camera import check_centre
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)

# Files have no time of day. Zero would mean "the latest" to tf2, so they start at one second.
_FIRST_STAMP_NS = 10**9
_PERIOD_NS = 10**9 // 30
_LONGEST_GAP_NS = 3600 * 10**9
_TIMED_NAME = re.compile(r".*_(\d{1,10})_\d+\.depth", re.ASCII)
_MOST_NAMED = 12

Plans = dict[Path, ArrayFile | InputError | None]
"""In order: an array file's plan, a damaged file's error, and None for a Kinect's dump."""


class RawFiles:
    """One camera's recording. A damaged file is logged, kept in `losses`, and passed over."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.name = source.path.name
        self.prefix = topic_prefix(source.namespace)
        self.losses = Damage()
        path, camera, p0_path = source.path, None, source.p0_path
        self._journal: Path | None = None
        if is_metal_recording(path):
            camera, own_tables = read_manifest(path)
            p0_path = p0_path or own_tables
            self._journal = path if (path / JOURNAL).is_file() else None
            path /= METAL_DEPTH_FOLDER
        self._kinect = KinectReader(source, p0_path, camera)
        self._plans: Plans = {}
        if not self._journal:
            is_folder = path.is_dir()
            self._plans = (
                plan_folder(path, source) if is_folder else {path: plan_file(path, source, {})}
            )
        arrays = [plan for plan in self._plans.values() if isinstance(plan, ArrayFile)]
        for plan in () if source.intrinsics else arrays:
            _check_lens(plan)
        self._first = arrays[0] if arrays else None
        self.layout = self._first.layout if self._first else ""
        if self._first:
            _say_how_it_is_read(self._first)

    @functools.cached_property
    def config(self) -> Config:
        """What the files say of the camera, unless the user has chosen otherwise."""
        chosen = self.source.chosen(self.source.namespace)
        facts = self._first.facts if self._first else {}
        config = Config.from_values({**stated_settings(facts, chosen), **chosen})
        for name in facts.keys() & chosen:
            with contextlib.suppress(InputError):
                stated = stated_settings({name: facts[name]})[name]
                if stated != config.values()[name]:
                    words = "%s says %s: %s, which your setting overrides"
                    _log.warning(words, self.name, name, stated)
        return config

    def captures(self) -> Iterator[Capture]:
        return (capture for _, capture in self.numbered())

    def numbered(self) -> Iterator[tuple[int, Capture]]:
        """Stamped by the device's clock where that is known and runs forwards, else at 30 Hz.

        A damaged file keeps the place of one frame.
        """
        stamp_ns, last_ticks, errors = _FIRST_STAMP_NS - _PERIOD_NS, None, []
        started = False
        for index, (ticks, found) in enumerate(self._read()):
            gap_ns = 0 if ticks is None or last_ticks is None else elapsed_ns(last_ticks, ticks)
            stamp_ns += gap_ns if 0 < gap_ns < _LONGEST_GAP_NS else _PERIOD_NS
            last_ticks = ticks
            if isinstance(found, InputError):
                errors.append(found)
            else:
                started = True
                yield index, replace(found, stamp_ns=stamp_ns)
            while started and errors:
                self.losses.add(str(errors.pop(0)))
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
            yield from read_journal(self._journal)
        for path in self._plans:
            timed = _TIMED_NAME.fullmatch(path.name)
            yield path, int(timed[1]) if timed else None

    def _read_file(self, path: Path) -> Iterator[Capture | InputError]:
        plan = self._plans.get(path)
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


def _check_lens(plan: ArrayFile) -> None:
    try:
        if camera := plan.camera:
            check_centre(camera.cx, camera.cy, camera.width, camera.height)
    except InputError as error:
        raise InputError(f"{plan.path}: {error}. {INTRINSICS_HINT}") from None


def _say_how_it_is_read(plan: ArrayFile) -> None:
    if plan.unused:
        _log.warning("%s: these arrays are not used: %s", plan.path, ", ".join(plan.unused[:12]))
    if len(plan.axes) > 1 and plan.axes[0] not in USUAL_AXES:
        taken, others = plan.axes[0], " or ".join(plan.axes[1:])
        _log.warning(
            "%s: its axes are read as %s; --axes %s suits it too", plan.path, taken, others
        )


def plan_file(path: Path, source: Source, shared: Facts) -> ArrayFile | None:
    return plan_array_file(path, source, shared) if path.suffix.lower() in ARRAY_SUFFIXES else None


def plan_folder(folder: Path, source: Source) -> Plans:
    paths = visible_files(folder)
    described = {path: facts for path in paths if (facts := _only_facts(path))}
    shared = {name: value for facts in described.values() for name, value in facts.items()}
    plans: Plans = {}
    refusals = []
    for path in filter(is_raw_file, paths):
        try:
            if path not in described:
                plans[path] = plan_file(path, source, shared)
        except NotFrames as error:
            refusals.append(error)
        except InputError as error:
            plans[path] = error
        except OSError as error:
            plans[path] = InputError(f"cannot read {path}: {error.strerror}")
    plans = _of_the_commonest_kind(plans, bool(source.intrinsics) or "K" in shared)
    if not plans:
        found = f"it holds {_named(paths)}" if paths else "it is empty"
        raise InputError(
            f"{folder} holds no raw frames: {found}. {refusals[0] if refusals else OTHER_FORMATS}"
        )
    if not any(isinstance(plan, ArrayFile) for plan in plans.values()):
        described = {}  # whether they are of a dump's mirrored image, nothing tells
    if described:
        _log.warning("%s: the camera is described by %s", folder, _named(list(described)))
    known = {*plans, *described, *(folder / name for name in P0_NAMES)}
    if strays := [path for path in paths if path not in known]:
        _log.warning("%s: not read, as they are not its frames: %s", folder, _named(strays))
    return plans


def _only_facts(path: Path) -> Facts:
    """Those of a file such as K.npy."""
    small = is_raw_file(path) and path.stat().st_size < SMALL_FILE_BYTES
    if small and path.suffix.lower() in ARRAY_SUFFIXES:
        with contextlib.suppress(InputError, OSError), open_arrays(path) as arrays:
            if all(len(array.shape) < 3 for array in arrays.values()):
                return read_facts(arrays)
    return {}


def _of_the_commonest_kind(plans: Plans, one_lens: bool) -> Plans:
    """One camera's frames are alike, whereas a stack of depth images can pass for a frame."""
    kinds: dict[Path, Hashable] = {}
    weights: Counter[Hashable] = Counter()
    for path, plan in plans.items():
        if not isinstance(plan, InputError):
            kinds[path] = plan and (plan.encoding, plan.frequencies_hz, one_lens and plan.camera)
            # Nothing else passes for a complex frame or a Kinect's, so those win a tie.
            weights[kinds[path]] += 3 if plan is None else plan.count * (2 + plan.encoding[1])
    commonest = max(weights, key=weights.__getitem__, default=None)
    return {path: it for path, it in plans.items() if kinds.get(path, commonest) == commonest}


def _named(paths: Sequence[Path]) -> str:
    more = f" and {len(paths) - _MOST_NAMED:,} more" if len(paths) > _MOST_NAMED else ""
    return ", ".join(path.name for path in paths[:_MOST_NAMED]) + more
