"""The one way in which functions are compiled."""

import contextlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from sra_ros.support.libraries import importing_numba
from sra_ros.support.source_key import has_changed_since_start, source_key

with importing_numba():
    import numba
    from numba.core.caching import FunctionCache, IndexDataCacheFile
    from numba.core.runtime import rtsys
    from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would assume that NaN and infinity never occur, and here they mark bad pixels.
_FAST_MATH = {"contract", "nsz"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, "no_cfunc_wrapper": True}


class _StampedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each file of code says what it was made from.

    Numba writes that only in its index, and before the code. After a failed write, or a race of
    two processes, the index would vouch for whatever code had that file's name before.
    """

    def save(self, key: object, code: object) -> None:
        super().save(key, (self._stamp(key), code))

    def load(self, key: object) -> object:
        stamp, code = super().load(key) or (None, None)
        return code if stamp == self._stamp(key) else None

    def _stamp(self, key: object) -> object:
        return self._source_stamp, self._version, key


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A full disk or a damaged entry costs a compilation, not the process."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba watches only the function's own file, yet compiles in whatever that imports.
        file = Path(inspect.getfile(function))
        root = file.parents[function.__module__.count(".")]
        name = self._impl.filename_base
        self._cache_file = _StampedFiles(self.cache_path, name, source_key(file, root))
        if has_changed_since_start(file, root):
            self.disable()

    def load_overload(self, signature: object, context: object) -> object:
        # Finished code needs only the run-time library. Numba would load its whole compiler here.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


def _compiled(function: Function, **options: object) -> Function:
    compiled = numba.njit(**(_OPTIONS | options))(function)
    # Cached code has no bounds checks, and Numba would load it even when they are asked for.
    if not (numba.config.BOUNDSCHECK or numba.config.DISABLE_JIT):
        with contextlib.suppress(RuntimeError, OSError):  # no writable directory, or no source
            compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


def is_worth_compiling(compiled: Any) -> bool:
    """Whether this kernel, which takes no arguments, has a cache but is not in it."""
    cache = compiled._cache
    return isinstance(cache, _ForgivingCache) and not cache.load_overload((), compiled.targetctx)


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
