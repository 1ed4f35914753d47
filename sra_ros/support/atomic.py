"""Writing a file or a folder so that it appears whole or not at all."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from sra_ros.support.cleanup import afterwards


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
