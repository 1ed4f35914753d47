"""Looking raw files over before they are read: which hold frames, and what is left out."""

import contextlib
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sra_ros.recordings.kinds import (
    ARRAY_SUFFIXES,
    OTHER_FORMATS,
    SMALL_FILE_BYTES,
    is_raw_file,
    visible_files,
)
from sra_ros.recordings.raw_files.array_axes import USUAL_AXES
from sra_ros.recordings.raw_files.array_facts import Facts, read_facts
from sra_ros.recordings.raw_files.array_files import ArrayFile, plan_array_file
from sra_ros.recordings.raw_files.kinect_files import P0_NAMES
from sra_ros.recordings.raw_files.kinect_reader import check_size
from sra_ros.recordings.raw_files.stored_arrays import NotFrames, open_arrays
from sra_ros.recordings.source import Source
from sra_ros.support.errors import InputError

_MOST_NAMED = 12
_OFF_CENTRE, _FAR_OFF_CENTRE = 0.02, 0.15


@dataclass
class Survey:
    files: dict[Path, ArrayFile | InputError | None] = field(default_factory=dict)
    """In order: an array file's plan, a damaged file's error, and None for a Kinect's dump."""
    notes: list[str] = field(default_factory=list)


def plan_file(path: Path, source: Source, shared: Facts) -> ArrayFile | None:
    if path.suffix.lower() in ARRAY_SUFFIXES:
        return plan_array_file(path, source, shared)
    check_size(path)
    return None


def survey_folder(folder: Path, source: Source) -> Survey:
    paths = visible_files(folder)
    described = {path: facts for path in paths if (facts := _only_facts(path))}
    shared = {name: value for facts in described.values() for name, value in facts.items()}
    survey, refusals = Survey(), []
    for path in filter(is_raw_file, paths):
        try:
            if path not in described:
                survey.files[path] = plan_file(path, source, shared)
        except NotFrames as error:
            refusals.append(error)
        except InputError as error:
            survey.files[path] = error
        except OSError as error:
            survey.files[path] = InputError(f"cannot read {path}: {error.strerror}")
    _keep_the_commonest_kind(survey, bool(source.intrinsics) or "K" in shared)
    if not survey.files:
        found = f"it holds {_named(paths)}" if paths else "it is empty"
        raise InputError(
            f"{folder} holds no raw frames: {found}. {refusals[0] if refusals else OTHER_FORMATS}"
        )
    if not any(isinstance(plan, ArrayFile) for plan in survey.files.values()):
        described = {}  # whether they are of a dump's mirrored image, nothing tells
    if described:
        survey.notes.append(f"{folder}: the camera is described by {_named(list(described))}")
    known = {*survey.files, *described, *(folder / name for name in P0_NAMES)}
    if strays := [path for path in paths if path not in known]:
        survey.notes.append(f"{folder}: not read, as they are not its frames: {_named(strays)}")
    series = Counter(re.sub("[0-9]+", "#", path.name) for path in survey.files)
    if len(numbered := [name for name in series if "#" in name and series[name] > 1]) > 1:
        survey.notes.append(
            f"{folder}: {' and '.join(numbered[:4])} all look like frames, and are read as one "
            "recording. Move any that are not to another folder"
        )
    return survey


def notes_on(plan: ArrayFile, source: Source) -> Iterator[str]:
    """What the user should know of how a file is read."""
    if plan.unused:
        yield f"{plan.path}: these arrays are not used: {', '.join(plan.unused[:_MOST_NAMED])}"
    if len(plan.axes) > 1 and plan.axes[0] not in USUAL_AXES:
        others = " or ".join(plan.axes[1:])
        yield f"{plan.path}: its axes are read as {plan.axes[0]}; --axes {others} suits it too"
    if (camera := plan.camera) and not source.intrinsics:
        offsets = (camera.cx / camera.width - 0.5, camera.cy / camera.height - 0.5)
        swapped = (camera.cx / camera.height - 0.5, camera.cy / camera.width - 0.5)
        if max(map(abs, offsets)) > 3 * max(*map(abs, swapped), _OFF_CENTRE):
            yield (
                f"{plan.path}: K suits {camera.height} × {camera.width} pixels better than "
                f"{camera.width} × {camera.height}. If the image is transposed, give --axes "
                + plan.axes[0].translate(str.maketrans("hw", "wh"))
            )
        elif max(map(abs, offsets)) > _FAR_OFF_CENTRE:
            yield (
                f"{plan.path}: K puts the centre at {camera.cx:g}, {camera.cy:g}, far from the "
                f"middle of {camera.width} × {camera.height} pixels. Unless the frames were "
                "cropped, K is for another size: give --intrinsics"
            )


def _only_facts(path: Path) -> Facts:
    """Those of a file such as K.npy."""
    small = is_raw_file(path) and path.stat().st_size < SMALL_FILE_BYTES
    if small and path.suffix.lower() in ARRAY_SUFFIXES:
        with contextlib.suppress(InputError, OSError), open_arrays(path) as arrays:
            if all(len(array.shape) < 3 for array in arrays.values()):
                return read_facts(arrays)
    return {}


def _keep_the_commonest_kind(survey: Survey, one_lens: bool) -> None:
    """One camera's frames are alike, whereas a stack of depth images can pass for a frame."""
    kinds: dict[Path, Hashable] = {}
    weights: Counter[Hashable] = Counter()
    for path, plan in survey.files.items():
        if not isinstance(plan, InputError):
            kinds[path] = plan and (plan.encoding, plan.frequencies_hz, one_lens and plan.camera)
            # Nothing else passes for a complex frame or a Kinect's, so those win a tie.
            weights[kinds[path]] += 3 if plan is None else plan.count * (2 + plan.encoding[1])
    for path, kind in kinds.items():
        if kind != weights.most_common(1)[0][0]:
            del survey.files[path]


def _named(paths: Sequence[Path]) -> str:
    more = f" and {len(paths) - _MOST_NAMED:,} more" if len(paths) > _MOST_NAMED else ""
    return ", ".join(path.name for path in paths[:_MOST_NAMED]) + more
