"""Finding the user's libfreenect2, and compiling the shim against it once."""

import contextlib
import hashlib
import logging
import os
import shlex
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from sra_ros.support.atomic import scratch_folder
from sra_ros.support.cache import cache_directory
from sra_ros.support.errors import SraError

log = logging.getLogger(__name__)

SOURCE = Path(__file__).with_name("shim.cpp")
_HEADER = "include/libfreenect2/libfreenect2.hpp"
_LIBRARIES = ("lib*/libfreenect2.so", "lib/*/libfreenect2.so")
# The first is where libfreenect2's README installs it.
_USUAL_PREFIXES = ("~/freenect2", "/usr/local", "/usr")


class DriverError(SraError):
    """The Kinect v2 driver cannot be built or cannot reach a sensor."""


def find_library() -> tuple[Path, Path]:
    """The installation's prefix and its shared library."""
    prefixes = list(dict.fromkeys(_prefixes()))
    for prefix in prefixes:
        if os.path.isfile(prefix / _HEADER):  # noqa: PTH113 - Path raises in a closed folder
            for pattern in _LIBRARIES:
                for library in sorted(prefix.glob(pattern)):
                    return prefix, library
    raise DriverError(
        f"libfreenect2 is not installed in {', '.join(map(str, prefixes))}. Build and install it "
        "(https://github.com/OpenKinect/libfreenect2); if it is somewhere else, add that prefix to "
        "CMAKE_PREFIX_PATH. Only the kinect2_raw driver needs it"
    )


def _prefixes() -> Iterator[Path]:
    named = os.environ.get("CMAKE_PREFIX_PATH", "").split(os.pathsep)
    if shutil.which("pkg-config"):
        query = ["pkg-config", "--variable=prefix", "freenect2"]
        named.append(subprocess.run(query, capture_output=True, text=True).stdout.strip())
    for name in filter(None, [*named, *_USUAL_PREFIXES]):
        yield Path(os.path.expanduser(name)).absolute()  # noqa: PTH111 - Path raises with no home


def build_shim(source: Path = SOURCE) -> Path:
    """The shim's executable, compiled again whenever it or the library changes."""
    prefix, library = find_library()
    command = [
        *shlex.split(os.environ.get("CXX") or "c++"),
        *("-std=c++17", "-O2", "-pthread", f"-I{prefix / 'include'}"),
        *shlex.split(os.environ.get("CXXFLAGS", "")),
        *(str(source), str(library), f"-Wl,-rpath,{library.parent}"),
    ]
    recipe = repr((command, library.stat().st_mtime_ns)).encode() + source.read_bytes()
    executable = cache_directory() / f"kinect2-shim-{hashlib.sha256(recipe).hexdigest()[:16]}"
    if not os.access(executable, os.X_OK):
        log.info("Compiling the Kinect v2 driver against %s", library)
        _make_writable(executable.parent)
        _compile(command, executable)
    return executable


def _make_writable(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise DriverError(
            f"cannot write the compiled driver to {folder}; set SRA_ROS_CACHE to a writable folder"
        )


def _compile(command: list[str], executable: Path) -> None:
    if not shutil.which(command[0]):
        raise DriverError(
            f"the Kinect v2 driver needs a C++ compiler once, and there is no {command[0]}. "
            "Install one, as in `sudo apt install g++`, or name it in CXX"
        )
    with scratch_folder(executable.parent) as folder:
        partial = folder / executable.name
        result = subprocess.run(
            [*command, "-o", str(partial)], capture_output=True, text=True, errors="replace"
        )
        if result.returncode:
            raise DriverError(
                "the Kinect v2 driver did not compile; it needs libfreenect2 0.2 or later.\n"
                f"{shlex.join(command)}\n{result.stderr.strip()[-2000:]}"
            )
        partial.replace(executable)
