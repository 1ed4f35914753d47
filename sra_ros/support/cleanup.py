"""Clean-up that also happens when a signal ends the process without unwinding the stack."""

import contextlib
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

_pending: dict[object, Callable[[], object]] = {}


@contextlib.contextmanager
def afterwards(action: Callable[[], object]) -> Iterator[None]:
    """Like `finally`, but an OSError from `action` is ignored. It must be safe to repeat."""
    key = object()
    _pending[key] = action
    try:
        yield
    finally:
        _attempt(action)
        del _pending[key]


def run_pending() -> None:
    for action in reversed(list(_pending.values())):
        _attempt(action)


@contextlib.contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(prefix="sra_", dir=parent))
    with afterwards(lambda: shutil.rmtree(folder, ignore_errors=True)):
        yield folder


def _attempt(action: Callable[[], object]) -> None:
    with contextlib.suppress(OSError):
        action()
