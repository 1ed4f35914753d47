"""A fingerprint of the code that a module runs, for caches of what that code made."""

import hashlib
import re
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_STARTED = time.time()


class _Source(NamedTuple):
    digest: bytes
    imports: set[Path]
    is_new: bool


def source_key(file: Path, root: Path) -> str:
    """Changes with `file`, and with every module under `root` that it imports, however far off."""
    return hashlib.sha256(b"".join(each.digest for each in _reached(file, root))).hexdigest()


def has_changed_since_start(file: Path, root: Path) -> bool:
    """Then the key may stand for newer code than this process has imported."""
    return any(each.is_new for each in _reached(file, root))


@cache
def _reached(file: Path, root: Path) -> list[_Source]:
    reached, waiting = {file}, [file]
    while waiting:
        new = _read(waiting.pop(), root).imports - reached
        reached |= new
        waiting += new
    return [_read(each, root) for each in sorted(reached)]


@cache
def _read(file: Path, root: Path) -> _Source:
    """Parsing the imports properly would add a second to every start."""
    source = file.read_bytes()
    named = set()
    for module, names in _IMPORT.findall(source.decode()):
        path = root.joinpath(*module.split("."))
        named |= {path, *(path / name for name in re.findall(r"\w+", names))}
    modules = (path.with_suffix(".py") for path in named)
    # A file from the future only shows a clock that has not been set.
    is_new = _STARTED < file.stat().st_ctime <= time.time()
    return _Source(hashlib.sha256(source).digest(), set(filter(Path.is_file, modules)), is_new)
