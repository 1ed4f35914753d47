"""Raw frames in .npy and .npz files, read one frame at a time and never unpickled."""

import contextlib
import io
import lzma
import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

import numpy as np
from numpy.lib import format as npy

from sra_ros.sensors.camera import Camera
from sra_ros.sensors.frame import RawFrame
from sra_ros.support.arrays import Array
from sra_ros.support.errors import InputError
from sra_ros.support.limits import MAX_FREQUENCIES, check_pixel_count

_MAX_HEADER_BYTES = 4096
_MAX_FRAME_BYTES = 1 << 30
_MOST_CHANNELS = 16 * MAX_FREQUENCIES
_CHUNK_BYTES = 1 << 24
# These keep their type, whose largest value marks saturation.
_SAMPLE_TYPES = {"i2": ("16S", "<i2"), "u2": ("16U", "<u2")}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, OSError)
_BAD_HEADER = (ValueError, TypeError, LookupError, SyntaxError, tokenize.TokenError, MemoryError)


@dataclass(frozen=True)
class _Header:
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: "np.dtype[np.generic]"


def read_numpy(path: Path) -> Iterator[tuple[RawFrame, Camera | None]]:
    """An .npz holds the frames as `v`, or as its only array, and may hold a camera matrix `K`."""
    with path.open("rb") as file, contextlib.ExitStack() as stack:
        try:
            stream: IO[bytes] = file
            matrix = None
            if file.peek(2)[:2] == b"PK":
                archive = stack.enter_context(zipfile.ZipFile(file))
                matrix = _camera_matrix(archive)
                stream = stack.enter_context(archive.open(_frames_member(archive)))
            for frame in map(_to_raw_frame, _frames(stream)):
                yield frame, None if matrix is None else _camera(matrix, frame)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (*_DAMAGE, ValueError) as error:
            raise InputError(f"{path} is damaged: {error}") from None


def _frames_member(archive: zipfile.ZipFile) -> str:
    names = [name for name in archive.namelist() if name != "K.npy"]
    if "v.npy" in names:
        return "v.npy"
    if len(names) != 1:
        found = ", ".join(name.removesuffix(".npy") for name in names[:10]) or "none"
        raise InputError(f"the raw frames must be the array named v; its arrays are: {found}")
    return names[0]


def _camera_matrix(archive: zipfile.ZipFile) -> Array | None:
    if "K.npy" not in archive.namelist():
        return None
    with archive.open("K.npy") as stream:
        header = _read_header(stream)
        if header.shape not in ((3, 3), (9,)) or header.dtype.kind == "c":
            raise InputError(f"K must be a real 3 × 3 matrix, not {header.dtype} {header.shape}")
        return _read_array(stream, header, header.shape).reshape(3, 3)


def _camera(matrix: Array, frame: RawFrame) -> Camera:
    (fx, _, cx), (_, fy, cy), _ = matrix.astype(float).tolist()
    return Camera(frame.width, frame.height, fx, fy, cx, cy)


def _read_header(stream: IO[bytes]) -> _Header:
    start = stream.read(_MAX_HEADER_BYTES)
    text = io.BytesIO(start)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            first_version = npy.read_magic(text) == (1, 0)
            read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
            header = _Header(*read(text))
    except _BAD_HEADER:
        raise InputError("this is not a NumPy array, or its header is damaged") from None
    stream.seek(text.tell())
    if header.dtype.kind not in "iufc":
        raise InputError(f"the array holds {header.dtype}, not numbers; pickles are never loaded")
    if min(header.shape, default=1) < 1:
        raise InputError(f"the array is empty: its shape is {header.shape}")
    return header


def _frames(stream: IO[bytes]) -> Iterator[Array]:
    header = _read_header(stream)
    if len(header.shape) not in (3, 4):
        raise InputError(
            f"the array is shaped {header.shape}; a frame is (channels, height, width) or "
            "(height, width, channels), and a sequence has one more axis in front"
        )
    shape = header.shape[-3:]
    check_pixel_count(math.prod(shape) // shape[_channel_axis(shape)], "a frame")
    if header.fortran_order:  # frames are interleaved, so they cannot be streamed
        yield from _read_array(stream, header, header.shape).reshape(-1, *shape)
    else:
        for _ in range(math.prod(header.shape[:-3])):
            yield _read_array(stream, header, shape)


def _read_array(stream: IO[bytes], header: _Header, shape: tuple[int, ...]) -> Array:
    size = math.prod(shape) * header.dtype.itemsize
    if size > _MAX_FRAME_BYTES:
        raise InputError(f"{size:,} bytes would be read at once; the limit is {_MAX_FRAME_BYTES:,}")
    # In chunks, so that memory follows what the file holds and not what its header claims.
    data = bytearray()
    while chunk := stream.read(min(size - len(data), _CHUNK_BYTES)):
        data += chunk
    if len(data) < size:
        raise InputError(f"the file is cut short: its header promises {header.shape}")
    order: Literal["F", "C"] = "F" if header.fortran_order else "C"
    return np.frombuffer(data, header.dtype).reshape(shape, order=order)


def _channel_axis(shape: tuple[int, ...]) -> int:
    """The shorter of the first and last axes."""
    axis = 0 if shape[0] <= shape[2] or shape[2] == 1 else 2
    if not 2 <= shape[axis] <= _MOST_CHANNELS:
        raise InputError(
            f"a frame shaped {shape} has no first or last axis of 2 to {_MOST_CHANNELS} channels"
        )
    return axis


def _to_raw_frame(array: Array) -> RawFrame:
    planes = np.moveaxis(array, _channel_axis(array.shape), 0)
    with np.errstate(over="ignore", invalid="ignore"):  # what float32 cannot hold is saturated
        if array.dtype.kind == "c":
            return RawFrame.from_complex(planes.astype(np.complex64, copy=False))
        kind, dtype = _SAMPLE_TYPES.get(array.dtype.str[1:], ("32F", "<f4"))
        pixels = np.ascontiguousarray(np.moveaxis(planes, 0, 2), dtype)
    height, width, channels = pixels.shape
    return RawFrame(height, width, f"{kind}C{channels}", pixels[0].nbytes, False, pixels.tobytes())
