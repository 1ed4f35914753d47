"""Looking a folder over before it is read: which files hold frames, and which are left out."""

import contextlib
import logging
from collections import Counter
from collections.abc import Hashable, Sequence
from pathlib import Path

from sra_ros.recordings.kinds import (
    ARRAY_SUFFIXES,
    OTHER_FORMATS,
    SMALL_FILE_BYTES,
    is_raw_file,
    visible_files,
)
from sra_ros.recordings.raw_files.array_facts import Facts, read_facts
from sra_ros.recordings.raw_files.array_files import ArrayFile, plan_array_file
from sra_ros.recordings.raw_files.kinect_files import P0_NAMES
from sra_ros.recordings.raw_files.stored_arrays import NotFrames, open_arrays
from sra_ros.recordings.source import Source
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)

_MOST_NAMED = 12

Plans = dict[Path, ArrayFile | InputError | None]
"""In order: an array file's plan, a damaged file's error, and None for a Kinect's dump."""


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
