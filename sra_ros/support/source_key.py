"""A fingerprint of the code that a module runs, for caches of what that code made."""

import hashlib
import re
from functools import cache
from pathlib import Path

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_key(file: Path, root: Path) -> str:
    """Changes with `file`, and with every module under `root` that it imports, however far off."""
    reached, waiting = {file}, [file]
    while waiting:
        new = _read(waiting.pop(), root)[1] - reached
        reached |= new
        waiting += new
    return hashlib.sha256(b"".join(_read(each, root)[0] for each in sorted(reached))).hexdigest()


@cache
def _read(file: Path, root: Path) -> tuple[bytes, frozenset[Path]]:
    """A file's digest and imports. Parsing them properly would add a second to every start."""
    source = file.read_bytes()
    named = set()
    for module, names in _IMPORT.findall(source.decode()):
        path = root.joinpath(*module.split("."))
        named |= {path, *(path / name for name in re.findall(r"\w+", names))}
    modules = (path.with_suffix(".py") for path in named)
    return hashlib.sha256(source).digest(), frozenset(filter(Path.is_file, modules))
