"""Errors that a user can cause. Each message names the cause and, where it can, the fix."""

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
