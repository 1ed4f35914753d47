"""Writing a file or a folder so that it appears whole or not at all."""

import contextlib
import itertools
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock

from sra_ros.support.cleanup import afterwards
from sra_ros.support.errors import SraError


class OutputError(SraError):
    """An output cannot be written."""


@contextlib.contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """An empty, hidden folder. Those that killed programs left in the same place are removed."""
    hidden = Path(tempfile.mkdtemp(".partial", ".sra_", parent))
    with afterwards(lambda: shutil.rmtree(hidden)), FileLock(hidden / "lock"):
        # A folder gets its `work` only once it is locked, and a lock ends with its process.
        for other in hidden.parent.glob(".sra_*.partial"):
            with contextlib.suppress(OSError):  # which the lock's Timeout is
                if other.lstat().st_uid == hidden.stat().st_uid and (other / "work").exists():
                    with FileLock(other / "lock", timeout=0):
                        shutil.rmtree(other)
        (hidden / "work").mkdir()
        yield hidden / "work"


def move_into_place(finished: Path, path: Path, replace: bool = False) -> None:
    """Raises FileExistsError if the name is taken, unless it may be replaced."""
    # A full disk may show itself only now, and a power cut must not leave empty files.
    for each in filter(Path.is_file, [finished, *finished.rglob("*")]):
        with each.open("rb+") as file:
            os.fsync(file.fileno())
    if finished.is_file() and not replace:  # a folder can replace only an empty one
        path.touch(exist_ok=False)
    finished.replace(path)


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only if the block succeeds."""
    with scratch_folder(path.parent) as folder:
        with (folder / path.name).open("wb") as file:
            yield file
        move_into_place(folder / path.name, path, replace=True)


def check_destination(path: Path, source: Path | None = None) -> None:
    """Call this before slow work, so that the refusal comes at once."""
    real = Path(os.path.realpath(path))  # `new/../mine.png` exists, though `new` does not
    if os.path.lexists(path) or os.path.lexists(real):
        raise OutputError(f"{path} already exists and is never overwritten; choose another name")
    if source and source.name == "metadata.yaml":
        source = source.parent
    if source and Path(os.path.realpath(source)) in real.parents:
        raise OutputError(f"{path} is inside the input, which is never changed")


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A path of the same name in a hidden folder, moved to `path` if the block succeeds."""
    check_destination(path)
    with _staging(path) as hidden:
        yield hidden
        move_into_place(hidden, path)


def write_new(named: Path | None, default: Path, write: Callable[[Path], object]) -> Path:
    """Write the file that the user named, or else the first free one of `a.png`, `a_2.png`, …"""
    if named:
        with staged(named) as hidden:
            write(hidden)
        return named
    with _staging(default) as hidden:
        write(hidden)
        for number in itertools.count(1):
            path = default.with_stem(f"{default.stem}_{number}") if number > 1 else default
            with contextlib.suppress(FileExistsError):
                move_into_place(hidden, path)
                break
    return path


@contextlib.contextmanager
def _staging(path: Path) -> Iterator[Path]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(path.parent) as folder:
            yield folder / path.name
    except BrokenPipeError:
        raise
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise OutputError(f"cannot write {path}: {cause}. No part of it was kept") from error
