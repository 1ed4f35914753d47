"""Importing Numba, which is particular about the libraries beside it."""

import contextlib
import os
import sys
from collections.abc import Iterator

from sra_ros.support.errors import SraError


class LibraryError(SraError, ImportError):
    """A library that this package needs cannot be imported."""


@contextlib.contextmanager
def importing_numba() -> Iterator[None]:
    # From 0.61 on, Numba fails beside a `coverage` before 7.6.1, such as Ubuntu's. It uses that
    # only when this variable asks for it.
    is_hidden = "NUMBA_JIT_COVERAGE" not in os.environ
    loaded = sys.modules.get("coverage")
    try:
        if is_hidden:
            sys.modules["coverage"] = None  # type: ignore[assignment]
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
    finally:
        if loaded:
            sys.modules["coverage"] = loaded
        elif is_hidden:
            del sys.modules["coverage"]
