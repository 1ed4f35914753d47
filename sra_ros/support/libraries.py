"""Importing Numba, which is particular about the libraries beside it."""

import contextlib
import os
import sys
from collections.abc import Iterator

from sra_ros.support.errors import SraError


class LibraryError(SraError, ImportError):
    """A library that this package needs cannot be imported."""


@contextlib.contextmanager
def hidden(name: str) -> Iterator[None]:
    """In this block, the module seems not to be installed."""
    loaded = sys.modules.get(name)
    sys.modules[name] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[name]
        if loaded:
            sys.modules[name] = loaded


@contextlib.contextmanager
def importing_numba() -> Iterator[None]:
    # From 0.61 on, Numba fails beside a `coverage` before 7.6.1, such as Ubuntu's. It uses that
    # only when this variable asks for it.
    needs_coverage = "NUMBA_JIT_COVERAGE" in os.environ
    try:
        with contextlib.nullcontext() if needs_coverage else hidden("coverage"):
            yield
    except MemoryError:
        raise
    except Exception as error:  # a clash of versions can raise anything
        cause = " ".join(str(error).split())
        raise LibraryError(
            f"Numba cannot be imported ({type(error).__name__}: {cause}). Install the versions "
            "that fit: in the clone, run `make pip-packages` for a ROS workspace, or else "
            "`pip install .`"
        ) from error
