"""The named arrays of a .npy, .npz or .mat file, read as they are needed and never unpickled."""

import contextlib
import functools
import io
import lzma
import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy

from sra_ros.recordings.kinds import OTHER_FORMATS
from sra_ros.support.arrays import Array
from sra_ros.support.errors import InputError

_MAX_HEADER_BYTES = 4096
_MAX_READ_BYTES = 1 << 30
_CHUNK_BYTES = 1 << 24
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)
_BAD_HEADER = (ValueError, TypeError, LookupError, SyntaxError, tokenize.TokenError, MemoryError)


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
    with path.open("rb") as file, contextlib.ExitStack() as stack:
        try:
            if file.peek(2)[:2] == b"PK":
                archive = stack.enter_context(zipfile.ZipFile(file))
                yield {
                    name.removesuffix(".npy"): _npy(stack.enter_context(archive.open(name)), None)
                    for name in archive.namelist()
                    if name.endswith(".npy")
                }
            elif path.suffix.lower() == ".mat":
                yield dict(_flattened(_load_matlab(file)))
            else:
                yield {path.stem: _npy(file, path)}
        except InputError as error:
            raise type(error)(f"{path}: {error}") from None
        except (*_DAMAGE, OSError) as error:
            raise InputError(f"{path} is damaged: {error}") from None


def _npy(stream: IO[bytes], path: Path | None) -> StoredArray:
    text = io.BytesIO(stream.read(_MAX_HEADER_BYTES))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            first_version = npy.read_magic(text) == (1, 0)
            read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
            shape, fortran_order, dtype = read(text)
    except _BAD_HEADER:
        raise InputError("this is not a NumPy array, or its header is damaged") from None
    start = text.tell()
    order: Literal["F", "C"] = "F" if fortran_order else "C"

    def next_array(part: tuple[int, ...]) -> Array:
        data = _read(stream, math.prod(part) * dtype.itemsize, shape)
        return np.frombuffer(data, dtype).reshape(part, order=order)

    def whole() -> Array:
        size = math.prod(shape) * dtype.itemsize
        if path and _MAX_READ_BYTES < size <= path.stat().st_size - start:
            return np.memmap(path, dtype, "r", start, shape, order)
        stream.seek(start)
        return next_array(shape)

    def streamed() -> Iterator[Array]:
        stream.seek(start)
        return (next_array(shape[1:]) for _ in range(shape[0]))

    return StoredArray(shape, dtype, whole, None if fortran_order else streamed)


def _read(stream: IO[bytes], size: int, shape: tuple[int, ...]) -> bytearray:
    if size > _MAX_READ_BYTES:
        raise InputError(
            f"{size:,} bytes would be read at once; the limit is {_MAX_READ_BYTES:,}. "
            "Save the frames as a .npy file"
        )
    # In chunks, so that memory follows what the file holds and not what its header claims.
    data = bytearray()
    while chunk := stream.read(min(size - len(data), _CHUNK_BYTES)):
        data += chunk
    if len(data) < size:
        raise InputError(f"the file is cut short: its header promises {shape}")
    return data


def _load_matlab(file: IO[bytes]) -> Mapping[str, Any]:
    from scipy.io import loadmat  # slow to import

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return dict(loadmat(file, simplify_cells=True))
    except NotImplementedError:
        raise NotFrames(
            f"MATLAB's version 7.3 is HDF5; save it with -v7 instead. {OTHER_FORMATS}"
        ) from None
    except MemoryError:
        raise
    except Exception as error:  # SciPy meets damage with every kind of exception
        problem = f"this is not a MATLAB file, or it is damaged ({error})"
        raise InputError(f"{problem}. {OTHER_FORMATS}") from None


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
