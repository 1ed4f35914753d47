"""The folder that keeps what is slow to make: tables, machine code and the driver."""

import contextlib
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

import platformdirs


def cache_directory() -> Path:
    chosen = os.environ.get("SRA_ROS_CACHE")
    return Path(chosen).expanduser() if chosen else Path(platformdirs.user_cache_dir("sra_ros"))


def mark_used(entry: Path) -> None:
    with contextlib.suppress(OSError):
        os.utime(entry)


def trim(entries: Iterable[Path], most_bytes: int) -> None:
    """Remove the files or folders that were used longest ago, until the rest fit."""
    with contextlib.suppress(OSError):  # another process may be doing the same
        for entry in sorted(entries, key=os.path.getmtime, reverse=True):
            most_bytes -= sum(each.stat().st_size for each in [entry, *entry.rglob("*")])
            if most_bytes < 0:
                (shutil.rmtree if entry.is_dir() else os.unlink)(entry)
