"""The table file. Numbers are little-endian.

    8 bytes   "SRA-LUT\\n"
    uint32    format version
    uint32    length of the header
    header    JSON: revision, recipe, and a layout for each part
    cells     of each part in turn
    32 bytes  SHA-256 of all the above

The levels in `grid`, the coordinates in `canonical` and the bits in `cell` are part of the format.
"""

import hashlib
import json
import math
import struct
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sra_ros.core.frequencies import triples
from sra_ros.core.table.canonical import fold_count
from sra_ros.core.table.cell import WORDS
from sra_ros.core.table.grid import AXES
from sra_ros.core.table.table import Layout, Part, Recipe, Table
from sra_ros.support.atomic import atomic_write
from sra_ros.support.errors import MAX_FREQUENCIES, MAX_TABLE_BYTES, TableError

FORMAT_VERSION = 1
_MAGIC = b"SRA-LUT\n"
_PREFIX = struct.Struct("<8sII")
_MAX_HEADER_BYTES = 4096
_CELL_BYTES = 4 * WORDS
_DIGEST_BYTES = hashlib.sha256().digest_size


def write_table(table: Table, path: Path) -> None:
    layouts = [asdict(part.layout) for part in table.parts]
    fields = {"revision": table.revision, "recipe": asdict(table.recipe), "layouts": layouts}
    header = json.dumps(fields).encode()
    pieces: list[bytes | memoryview] = [_PREFIX.pack(_MAGIC, FORMAT_VERSION, len(header)), header]
    pieces += [part.words.data for part in table.parts]
    digest = hashlib.sha256()
    try:
        with atomic_write(path) as file:
            for piece in pieces:
                digest.update(piece)
                file.write(piece)
            file.write(digest.digest())
    except OSError as error:
        raise TableError(f"cannot write the table {path}: {error.strerror}") from None


def read_table(path: Path) -> Table:
    """Read into memory: a mapped file would crash the process if someone truncated it."""
    try:
        if not path.is_file():
            raise TableError("it is not a file" if path.exists() else "it does not exist")
        with path.open("rb") as file:
            return _read(file, path.stat().st_size)
    except (OSError, TableError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise TableError(f"cannot use the table {path}: {cause}") from None


def _read(file: BinaryIO, file_bytes: int) -> Table:
    prefix = file.read(_PREFIX.size)
    if len(prefix) < _PREFIX.size or not prefix.startswith(_MAGIC):
        raise TableError("it is not an sra_ros table")
    _, version, header_bytes = _PREFIX.unpack(prefix)
    if version != FORMAT_VERSION:
        raise TableError(f"it has format version {version}; this release reads {FORMAT_VERSION}")
    header = file.read(min(header_bytes, _MAX_HEADER_BYTES))
    try:
        revision, recipe, layouts = _parse(json.loads(header))
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise TableError(f"its header is damaged ({error})") from None

    expected = len(prefix) + len(header) + _DIGEST_BYTES
    expected += _CELL_BYTES * sum(layout.size for layout in layouts)
    if expected > MAX_TABLE_BYTES:
        raise TableError(f"it claims {expected:,} bytes; the limit is {MAX_TABLE_BYTES:,}")
    if file_bytes != expected:
        fault = "truncated" if file_bytes < expected else "too long"
        raise TableError(f"it is {fault}: {file_bytes:,} bytes instead of {expected:,}")

    digest = hashlib.sha256(prefix + header)
    parts = []
    for layout in layouts:
        words = np.empty((layout.size, WORDS), "<u4")
        file.readinto(words.data)  # type: ignore[attr-defined]
        digest.update(words.data)
        parts.append(Part(layout, words))
    if file.read() != digest.digest():
        raise TableError("it is damaged: its checksum does not match")
    return Table(recipe, revision, tuple(parts))


def _parse(header: dict[str, Any]) -> tuple[int, Recipe, list[Layout]]:
    """Kernels trust a layout, so every number is checked, however good the checksum."""
    fields = header["recipe"]
    frequencies = _numbers(fields["frequencies_hz"], range(2, MAX_FREQUENCIES + 1), 1e6, 1e9)
    recipe = Recipe(
        str(fields["method"]),
        frequencies,
        _numbers([fields["epsilon"]], [1], 0, 1)[0],
        _numbers(fields["noise_ratios"], [len(frequencies)], 0, math.inf),
        _numbers(fields["distances"], [2], 0, 1e6),
    )
    layouts = [_parse_layout(layout, frequencies) for layout in header["layouts"]]
    if len(layouts) != len(triples(frequencies)):
        raise ValueError(f"{len(layouts)} parts for {len(frequencies)} frequencies")
    return int(header["revision"]), recipe, layouts


def _parse_layout(fields: dict[str, Any], known_hz: tuple[float, ...]) -> Layout:
    frequencies = _numbers(fields["frequencies_hz"], [2, 3], 1e6, 1e9)
    if list(frequencies) != sorted(set(frequencies) & set(known_hz)):
        raise ValueError(f"a part for the frequencies {frequencies}")
    folds = int(fields["folds"])
    if folds not in (1, fold_count(frequencies)):
        raise ValueError(f"{folds} folds")
    return Layout(
        frequencies,
        folds,
        _numbers([fields["span"]], [1], 0.1, 1e6)[0],
        tuple(map(int, _numbers(fields["cells"], [AXES], 1, 4096))),
        _numbers(fields["bends"], [AXES], 0, 100),
    )


def _numbers(values: Any, counts: range | list[int], low: float, high: float) -> tuple[float, ...]:
    numbers = tuple(map(float, values))
    if len(numbers) not in counts or not all(low <= number <= high for number in numbers):
        raise ValueError(f"{numbers} is outside the limits, {low:g} to {high:g}")
    return numbers
