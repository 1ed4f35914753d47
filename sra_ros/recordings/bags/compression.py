"""The compressions that bags use, unpacked as far as the data goes and never past a size."""

import bz2
import sys
from pathlib import Path

from lz4.frame import LZ4FrameDecompressor  # type: ignore[import-untyped]

from sra_ros.recordings.bags.storage import MAX_RECORD_BYTES, check_record_size

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZstdError = zstd.ZstdError

_DECOMPRESSORS = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}


def decompress(data: bytes, method: str, size: int = MAX_RECORD_BYTES) -> bytes:
    if method in ("", "none"):
        return data
    if method not in _DECOMPRESSORS:
        raise ValueError(f"the compression {method[:20]!r} is unknown")
    return bytes(_DECOMPRESSORS[method]().decompress(data, check_record_size(size)))


def decompress_file(source: Path, target: Path) -> None:
    """Raises EOFError or ZstdError at damage, with all that came before it in `target`."""
    with zstd.open(source, "rb") as packed, target.open("wb") as plain:
        while block := packed.read1(1 << 20):
            plain.write(block)
