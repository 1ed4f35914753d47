"""Finding the table for some settings: in this process, in a named file, in the cache, or anew."""

import contextlib
import hashlib
import logging
import os
import re
import shlex
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock

from sra_ros.core.settings import Settings
from sra_ros.core.table.build import REVISION, BuildStopped, announce, build_table
from sra_ros.core.table.file import FORMAT_VERSION, read_table, write_table
from sra_ros.core.table.table import Recipe, Table
from sra_ros.support.cache import cache_directory, mark_used, trim
from sra_ros.support.cleanup import afterwards
from sra_ros.support.errors import TableError

_log = logging.getLogger(__name__)
_LOCK_POLL_S = 0.1
_MOST_CACHED_BYTES = 400_000_000
# Only what `cache_path` names: a user may keep tables of their own in the same folder.
_CACHED_NAME = re.compile(r"(posterior|paper)-[0-9a-f]{12}\.lut")
_in_use: weakref.WeakValueDictionary[tuple[Recipe, Path], Table] = weakref.WeakValueDictionary()


def cache_path(recipe: Recipe) -> Path:
    key = hashlib.sha256(repr((FORMAT_VERSION, recipe)).encode()).hexdigest()
    return cache_directory() / f"{recipe.method}-{key[:12]}.lut"


def needs_build(settings: Settings) -> bool:
    """A quick guess: a cached file that turns out to be damaged is rebuilt all the same."""
    recipe = Recipe.of(settings)
    path = cache_path(recipe)
    return not (settings.lut_path or (recipe, path) in _in_use or os.access(path, os.R_OK))


def load_table(settings: Settings, is_wanted: Callable[[], bool] = lambda: True) -> Table:
    """A build, or the wait for one, ends with `BuildStopped` once `is_wanted` says no."""
    recipe = Recipe.of(settings)
    return _named(settings, recipe) if settings.lut_path else load_cached(recipe, is_wanted)


def load_cached(recipe: Recipe, is_wanted: Callable[[], bool] = lambda: True) -> Table:
    """Builds the table if the cache has no good one."""
    path = cache_path(recipe)
    table = _in_use.get((recipe, path)) or _cached(recipe, path, quiet=True)
    if table is None:
        with _sole_builder(path, is_wanted):
            table = _cached(recipe, path, quiet=False) or _build_and_keep(recipe, path, is_wanted)
    _in_use[recipe, path] = table
    mark_used(path)
    return table


def _named(settings: Settings, recipe: Recipe) -> Table:
    path = Path(settings.lut_path)
    try:
        table = read_table(path)
        if table.recipe != recipe:
            differences = "; ".join(table.recipe.differences(recipe))
            raise TableError(f"cannot use the table {path}: it was built for {differences}")
    except TableError as error:
        raise TableError(f"{error}. To make it, run: {_build_command(settings)}") from None
    mark_used(cache_path(recipe))  # which may be the file that was named
    return table


def _build_command(settings: Settings) -> str:
    words = ["sra", "lut", "build", settings.lut_path]
    defaults = Settings()
    for name in ("frequencies_hz", "method", "epsilon", "noise_sigma", "min_range", "max_range"):
        value = getattr(settings, name)
        if value != getattr(defaults, name):
            text = ",".join(map(repr, value)) if isinstance(value, tuple) else str(value)
            words += ["--" + name.replace("_", "-"), text]
    return shlex.join(words + ["--force"] * os.access(settings.lut_path, os.F_OK))


def _cached(recipe: Recipe, path: Path, quiet: bool) -> Table | None:
    if not os.access(path, os.F_OK):
        return None
    try:
        table = read_table(path)
        if (table.recipe, table.revision) != (recipe, REVISION):
            raise TableError(f"the cached table {path} is stale")
    except TableError as error:
        if not quiet:
            _log.warning("%s; rebuilding it", error)
        return None
    return table


@contextlib.contextmanager
def _sole_builder(path: Path, is_wanted: Callable[[], bool]) -> Iterator[None]:
    """Lets a second node wait for the first one's table. The system frees a killed one's lock."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, NotImplementedError):  # build without, if need be
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(str(path.with_suffix(".lock")))
            try:
                held.enter_context(lock.acquire(timeout=0))
            except filelock.Timeout:
                announce("waiting for the look-up table that another process is building")
            while not lock.is_locked:
                if not is_wanted():
                    raise BuildStopped
                with contextlib.suppress(filelock.Timeout):
                    held.enter_context(lock.acquire(timeout=_LOCK_POLL_S))
            held.enter_context(afterwards(path.with_suffix(".lock").unlink))
        yield


def _build_and_keep(recipe: Recipe, path: Path, is_wanted: Callable[[], bool]) -> Table:
    table = build_table(recipe, is_wanted)
    try:
        write_table(table, path)
    except TableError as error:
        _log.warning(
            "%s. It works from memory, but the next start will build it again; "
            "set SRA_ROS_CACHE to a folder that can be written",
            error,
        )
    cached = (file for file in path.parent.glob("*.lut") if _CACHED_NAME.fullmatch(file.name))
    trim(cached, _MOST_CACHED_BYTES)
    return table
