"""Writing a file or a folder so that it appears whole or not at all."""

import contextlib
import os
import shutil
import sqlite3
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from sra_ros.support.cleanup import afterwards
from sra_ros.support.errors import SraError


@contextlib.contextmanager
def hidden_sibling(path: Path) -> Iterator[Path]:
    """A free name beside `path`. Whatever still has that name after the block is removed."""
    start = os.fsdecode(os.fsencode(path.name)[:200])  # a name may have 255 bytes
    hidden = path.parent / f".{start}.{uuid.uuid4().hex[:8]}.partial"
    with afterwards(lambda: shutil.rmtree(hidden) if hidden.is_dir() else hidden.unlink()):
        yield hidden


def move_into_place(finished: Path, path: Path) -> None:
    """A full disk may show itself only now, and a power cut must not leave empty files."""
    for each in filter(Path.is_file, [finished, *finished.rglob("*")]):
        with each.open("rb+") as file:
            os.fsync(file.fileno())
    finished.replace(path)


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only if the block succeeds."""
    with hidden_sibling(path) as hidden:
        with hidden.open("wb") as file:
            yield file
        move_into_place(hidden, path)


class OutputError(SraError):
    """An output cannot be written."""


def check_destination(path: Path, source: Path | None = None) -> None:
    """Call this before slow work, so that the refusal comes at once."""
    if os.path.lexists(path):
        raise OutputError(f"{path} already exists and is never overwritten; choose another name")
    if source and source.name == "metadata.yaml":
        source = source.parent
    if source and source.resolve() in path.resolve().parents:
        raise OutputError(f"{path} is inside the input, which is never changed")


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A path of the same name in a hidden folder, moved to `path` if the block succeeds."""
    check_destination(path)
    try:
        with hidden_sibling(path) as hidden:
            hidden.mkdir(parents=True)
            yield hidden / path.name
            check_destination(path)
            move_into_place(hidden / path.name, path)
    except BrokenPipeError:
        raise
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise OutputError(f"cannot write {path}: {cause}. No part of it was kept") from error
