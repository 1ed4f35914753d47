"""The named arrays of a .npy, .npz or .mat file, read as they are needed and never unpickled.

`np.load` would read a whole member of an archive before its shape is known, and refuses a file
that is cut. So NumPy reads the header first, and then the frames are taken one by one.
"""

import contextlib
import functools
import math
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from sra_ros.recordings.kinds import OTHER_FORMATS
from sra_ros.support.arrays import Array
from sra_ros.support.errors import InputError, SettingError, check_pixel_count

_MAX_READ_BYTES = 1 << 30
_MATLAB_HEADER_BYTES, _MATLAB_COMPRESSED = 128, 15


class NotFrames(InputError):
    """A file is whole, but holds something else than raw frames."""


@dataclass(frozen=True)
class StoredArray:
    shape: tuple[int, ...]
    dtype: "np.dtype[Any]"
    whole: Callable[[], Array]
    streamed: Callable[[], Iterator[Array]] | None = None
    """Gives the entries of the first axis one by one, where they lie one after another."""

    def along(self, axis: int | None) -> Iterator[Array]:
        if axis == 0 and self.streamed:
            return self.streamed()
        return iter([self.whole()] if axis is None else np.moveaxis(self.whole(), axis, 0))


@contextlib.contextmanager
def open_arrays(path: Path) -> Iterator[dict[str, StoredArray]]:
    """The one array of a .npy has the file's name. Errors, in the block too, name the file."""
    with path.open("rb") as file:
        try:
            if file.peek(2)[:2] == b"PK":
                with zipfile.ZipFile(file) as archive:
                    yield {
                        name.removesuffix(".npy"): _npy(functools.partial(archive.open, name))
                        for name in archive.namelist()
                        if name.endswith(".npy")
                    }
            elif path.suffix.lower() == ".mat":
                yield dict(_flattened(_load_matlab(file)))
            else:
                yield {path.stem: _npy(lambda: path.open("rb"), path)}
        except (SettingError, MemoryError):
            raise
        except InputError as error:
            raise type(error)(f"{path}: {error}") from None
        except Exception as error:  # NumPy, SciPy and zipfile meet damage with every kind
            raise InputError(f"{path} is damaged: {error}") from None


def _npy(opened: Callable[[], IO[bytes]], path: Path | None = None) -> StoredArray:
    with opened() as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, fortran_order, dtype = read(stream)
        start = stream.tell()

    def parts(part: tuple[int, ...], count: int) -> Iterator[Array]:
        size = _within_limit(math.prod(part) * dtype.itemsize)
        with opened() as stream:
            stream.seek(start)
            for _ in range(count):
                if len(data := stream.read(size)) < size:
                    raise InputError(f"the file is cut short: its header promises {shape}")
                yield np.frombuffer(data, dtype).reshape(part, order="F" if fortran_order else "C")

    def whole() -> Array:
        if path and math.prod(shape) * dtype.itemsize > _MAX_READ_BYTES:
            return np.asarray(np.load(path, mmap_mode="r"))
        return next(parts(shape, 1))

    streamed = None if fortran_order else lambda: parts(shape[1:], shape[0])
    return StoredArray(shape, dtype, whole, streamed)


def _within_limit(size: int) -> int:
    if size > _MAX_READ_BYTES:
        raise InputError(
            f"{size:,} bytes would be read at once; the limit is {_MAX_READ_BYTES:,}. "
            "Save the frames as a .npy file"
        )
    return size


def _load_matlab(file: IO[bytes]) -> Mapping[str, Any]:
    from scipy.io import loadmat, whosmat  # slow to import

    try:
        for name, shape, _ in whosmat(file):
            if len(shape) > 2:
                check_pixel_count(math.prod(sorted(shape)[-2:]), name)
    except NotImplementedError:
        raise NotFrames(
            f"MATLAB's version 7.3 is HDF5; save it with -v7 instead. {OTHER_FORMATS}"
        ) from None
    _within_limit(sum(_growth_on_unpacking(file)))
    return dict(loadmat(file, simplify_cells=True))


def _growth_on_unpacking(file: IO[bytes]) -> Iterator[int]:
    """Of each compressed variable. SciPy can tell the size of none that is a struct or a cell."""
    file.seek(_MATLAB_HEADER_BYTES - 2)
    tag = {b"IM": "<II", b"MI": ">II"}.get(file.read(2))
    while tag and len(head := file.read(8)) == 8:
        (kind, size), start = struct.unpack(tag, head), file.tell()
        if kind == _MATLAB_COMPRESSED:
            inner = zlib.decompressobj().decompress(file.read(1024), 8)
            yield struct.unpack(tag, inner)[1] - size
        file.seek(start + size)


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, StoredArray]]:
    """A struct's fields are named with a dot, and a cell array of like arrays is one array."""
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            array = np.asarray(value, object if isinstance(value, list) else None)
            if array.dtype == object and len({np.shape(cell) for cell in array.flat}) == 1:
                array = np.array(list(array.flat))
            whole = functools.partial(np.asarray, array)
            yield prefix + name, StoredArray(array.shape, array.dtype, whole)
