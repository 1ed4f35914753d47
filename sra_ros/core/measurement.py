"""Checking what a caller gives as a measurement."""

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.support.arrays import Complexes, Mask
from sra_ros.support.errors import InputError, check_pixel_count


def as_measurement(v: ArrayLike, m: int) -> Complexes:
    """`v` at `m` frequencies as contiguous complex64, with NaN where it is masked."""
    try:
        array = np.asarray(v)
    except ValueError as error:
        raise InputError(f"v is not an array: {error}") from None
    if array.dtype.kind != "c":
        raise InputError(f"v must be complex, not {array.dtype}")
    if not 1 <= array.ndim <= 3 or len(array) != m:
        raise InputError(
            f"v has shape {array.shape}, but {m} frequencies need ({m}, H, W) or ({m}, N)"
        )
    check_pixel_count(array[0].size, "v")
    if (mask := _mask_of(v)) is not None:
        array = np.where(mask, np.nan, array)
    if array.dtype == np.complex64 and array.flags.c_contiguous and array.flags.aligned:
        return array
    with np.errstate(over="ignore"):
        return array.astype(np.complex64, "C")


def _mask_of(v: object) -> "Mask | None":
    """NumPy drops the masks of arrays in a list. None if there is no such array."""
    if isinstance(v, np.ma.MaskedArray):
        return np.ma.getmaskarray(v)
    if not isinstance(v, list | tuple):
        return None
    masks = [_mask_of(item) for item in v]
    if all(mask is None for mask in masks):
        return None
    return np.array(np.broadcast_arrays(*(False if mask is None else mask for mask in masks)))
