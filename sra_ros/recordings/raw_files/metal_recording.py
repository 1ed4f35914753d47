"""A recording folder of hbmartin/libfreenect2-metal: a manifest, a journal and packets."""

import json
import logging
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from sra_ros.sensors.kinect2.facts import camera_from_device
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.errors import InputError, read_bounded

log = logging.getLogger(__name__)

MANIFEST, JOURNAL = "manifest.json", "frames.ndjson"
_VERSIONS = (1, 2)
_MAX_MANIFEST_BYTES = 1 << 20
_MAX_LINE_BYTES = 4096
_MALFORMED = (ValueError, TypeError, LookupError, OverflowError, RecursionError)


def read_manifest(folder: Path) -> tuple[Camera | None, Path]:
    """The sensor's lens, if the recording was closed, and the file of its P0 tables."""
    path = folder / MANIFEST
    if not path.exists():
        log.warning("%s has no %s: the recording was interrupted", folder, MANIFEST)
        return None, folder / "calibration/p0.bin"
    text = read_bounded(path, _MAX_MANIFEST_BYTES)
    try:
        manifest = json.loads(text)
        if manifest["version"] not in _VERSIONS:
            raise InputError(f"its version is {manifest['version']!r:.40}, not one of {_VERSIONS}")
        calibration = manifest["calibration"]
        return camera_from_device(calibration["ir"]), _inside(folder, calibration["p0"])
    except KeyError as error:
        raise InputError(f"cannot use {path}: it lacks {error}") from None
    except _MALFORMED as error:
        raise InputError(f"cannot use {path}: {error}") from None


def read_journal(folder: Path) -> Iterator[tuple[Path, int]]:
    """Each depth packet's file and device time, in the order of recording."""
    path = folder / JOURNAL
    with path.open("rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE_BYTES), b""), 1):
            try:
                entry = json.loads(line) if line.strip() else None
                if entry is not None and _is_depth(entry):
                    yield _inside(folder, entry["path"]), int(entry["device_timestamp"])
            except _MALFORMED as error:
                if line.endswith(b"\n") or file.read(1):
                    raise InputError(f"{path}, line {number} is damaged: {error}") from None
                log.warning("%s ends in the middle of line %d; that frame is lost", path, number)


def _is_depth(entry: Any) -> bool:
    return entry["stream"] == "depth" or str(entry.get("path")).endswith(".depth")


def _inside(folder: Path, name: Any) -> Path:
    relative = PurePosixPath(name)
    if relative.is_absolute() or ".." in relative.parts or b"\0" in os.fsencode(name):
        raise InputError(f"the path {name!r:.80} leads out of the recording")
    return folder / relative
