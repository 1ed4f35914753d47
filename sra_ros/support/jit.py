"""The one way in which functions are compiled, and their machine code is cached.

Numba watches only a function's own file, yet compiles in whatever that imports. So it is given
another cache folder for each state of the source.
"""

import contextlib
import hashlib
import os
import sys
import threading
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from sra_ros.support.cache import cache_directory, mark_used, trim

_STARTED = time.time()

# From 0.61 on, Numba fails beside a `coverage` before 7.6.1, such as Ubuntu's. It needs none.
_coverage = sys.modules.get("coverage")
sys.modules["coverage"] = None  # type: ignore[assignment]
try:
    import numba
    from numba.core.runtime import rtsys
    from numba.extending import register_jitable
finally:
    del sys.modules["coverage"]
    if _coverage:
        sys.modules["coverage"] = _coverage

# Numba widens to float64 at any Python literal, so kernels wrap their constants in `f32`.
# An index that is `u64` is spared the check for negative values, which stops vectorising too.
if TYPE_CHECKING:
    f32, i32, u64 = float, int, int
else:
    f32, i32, u64 = np.float32, np.int32, np.uint64

Function = TypeVar("Function", bound=Callable[..., Any])

LAYERS = [
    *("support", "core", "sensors", "navigation", "pipeline", "diagnosis"),
    *("recordings", "sim", "evaluation", "ros", "cli"),
]
"""Each top folder imports only from those before it, so no later one can change its kernels."""

_PACKAGE = Path(__file__).parents[1]
_MOST_CACHED_BYTES = 100_000_000
# Full fastmath would assume that NaN and infinity never occur, and here they mark bad pixels.
_FAST_MATH = {"contract", "nsz"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, "no_cfunc_wrapper": True}
_configuring = threading.Lock()


@cache
def _sources(layer: str) -> list[Path]:
    below = LAYERS[: LAYERS.index(layer) + 1]
    files = (file for name in below for file in (_PACKAGE / name).rglob("*.py"))
    return sorted(filter(Path.is_file, files))  # an editor's lock is a link to nothing


@cache
def _folder_of_layer(layer: str) -> Path:
    source = b"".join(map(Path.read_bytes, _sources(layer)))
    key = hashlib.sha256(numba.__version__.encode() + source).hexdigest()[:16]
    home = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_directory()).absolute()
    folder = home / f"sra-kernels-{key}"
    if not folder.exists():
        trim(home.glob("sra-kernels-*"), _MOST_CACHED_BYTES)
        folder.mkdir(parents=True, exist_ok=True)
    mark_used(folder)
    return folder


@cache
def cache_folder(module: str) -> Path | None:
    """Where this module's machine code is kept, if it can be."""
    package, layer, *_ = *module.split("."), ""
    # Cached code has no bounds checks, and Numba would load it even when they are asked for.
    if package != _PACKAGE.name or numba.config.BOUNDSCHECK or numba.config.DISABLE_JIT:
        return None
    with contextlib.suppress(OSError):
        folder, now = _folder_of_layer(layer), time.time()
        # After an update, this process may hold other code than was hashed. A file from the
        # future only shows a clock that has not been set.
        if not any(_STARTED < file.stat().st_ctime <= now for file in _sources(layer)):
            return folder
    return None


def _compiled(function: Function, **options: object) -> Function:
    compiled = numba.njit(**(_OPTIONS | options))(function)
    if folder := cache_folder(function.__module__):
        with _configuring, contextlib.suppress(RuntimeError):  # nowhere can be written
            users, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                compiled.enable_caching()
            finally:
                numba.config.CACHE_DIR = users
            _guard(compiled._cache, folder)
    return cast(Function, compiled)


def _guard(kept: Any, folder: Path) -> None:
    """A full disk or a file that a power cut emptied costs a compilation, not the process."""

    def attempt(action: Callable[..., object], *arguments: object) -> object:
        try:
            return action(*arguments)
        except Exception:  # unpickling can raise anything
            with contextlib.suppress(OSError):
                kept.flush()
            return None

    def load(signature: object, context: object) -> object:
        # Finished code needs only the run-time library. Numba would load its whole compiler here.
        rtsys.initialize(context)
        return attempt(kept._load_overload, signature, context)

    kept.load_overload, kept.save_overload = load, partial(attempt, kept.save_overload)
    if folder not in Path(kept.cache_path).parents:  # Numba's second choice would go stale
        kept.disable()


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and keep the machine code on disk if possible."""
    return _compiled(function)


def lean(function: Function) -> Function:
    """A kernel that neither makes nor returns an array, so its slices need no reference counts."""
    return _compiled(function, _nrt=False)


def summing(function: Function) -> Function:
    """A lean kernel that may add in any order, which lets a sum vectorise."""
    return _compiled(function, _nrt=False, fastmath={"reassoc", *_FAST_MATH})


def inline(function: Function) -> Function:
    """Compile into each caller, so that the caller's loop can vectorise."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))
