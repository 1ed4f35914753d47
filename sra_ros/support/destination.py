"""An output that appears whole under its name, or not at all, and never replaces anything."""

import contextlib
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from sra_ros.support.atomic import hidden_sibling, move_into_place
from sra_ros.support.errors import SraError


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
