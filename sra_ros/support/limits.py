"""Sizes past which input is refused, before anything is allocated for it."""

from sra_ros.support.errors import InputError

MAX_PIXELS = 4096 * 4096
MAX_FREQUENCIES = 5
MAX_TABLE_BYTES = 128_000_000


def check_pixel_count(pixels: int, source: str) -> None:
    if pixels > MAX_PIXELS:
        raise InputError(f"{source} has {pixels:,} pixels; the limit is {MAX_PIXELS:,}")
