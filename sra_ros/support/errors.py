"""Errors that a user can cause. Each message names the cause and, where it can, the fix."""

import stat
from pathlib import Path

# Past these sizes, input is refused before anything is allocated for it.
MAX_PIXELS = 4096 * 4096
MAX_FREQUENCIES = 5
MAX_TABLE_BYTES = 128_000_000


class SraError(Exception):
    """Base of every error that sra_ros raises on purpose."""


class SettingError(SraError, ValueError):
    """A setting has an unknown name or an unusable value."""


class InputError(SraError, ValueError):
    """A frame, array or file cannot be used."""


class TableError(SraError, ValueError):
    """A look-up table cannot be read, written or used with these settings."""


def check_pixel_count(pixels: int, source: str) -> None:
    if pixels > MAX_PIXELS:
        raise InputError(f"{source} has {pixels:,} pixels; the limit is {MAX_PIXELS:,}")


def read_bounded(path: Path, limit: int) -> bytes:
    """Refuses a pipe or a device too, which might never end."""
    try:
        status = path.expanduser().stat()
        if not stat.S_ISREG(status.st_mode):
            raise ValueError("it is not a regular file")
        if status.st_size > limit:
            raise ValueError(f"it has {status.st_size:,} bytes; the limit is {limit:,}")
        return path.expanduser().read_bytes()
    except (OSError, RuntimeError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read {path.absolute()}: {cause}") from None
