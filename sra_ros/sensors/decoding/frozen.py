"""A sub-image that the sensor has lost stays constant."""

import numpy as np

from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import kernel

_FEWEST_CHANGES = 32


def has_frozen_plane(planes: Floats) -> bool:
    """Whether one of (count, rows, columns) is constant while the others vary."""
    sample = np.ascontiguousarray(planes).reshape(len(planes), -1)
    changes = np.zeros(len(planes), np.int64)
    known, counts = _count_changes(sample, changes), changes.tolist()
    return bool(min(counts) == 0 and max(counts) >= max(known / 2, _FEWEST_CHANGES))


@kernel
def _count_changes(planes: Floats, changes: Array) -> int:
    """From pixel to pixel, among those that are finite in all planes. Returns how many are."""
    known = previous = 0
    for pixel in range(planes.shape[1]):
        is_finite = True
        for plane in range(len(planes)):
            is_finite &= np.isfinite(planes[plane, pixel])
        if is_finite:
            for plane in range(len(planes) if known else 0):
                changes[plane] += planes[plane, pixel] != planes[plane, previous]
            known, previous = known + 1, pixel
    return known
