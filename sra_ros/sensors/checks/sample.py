"""The few pixels of a frame that the checks look at."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from sra_ros.support.arrays import Array, Complexes, Mask

_MOST_PIXELS = 2048


@dataclass(frozen=True, eq=False)
class Sample:
    frame: Complexes
    where: Array
    """(axes of the image, pixels): the row and the column of each, in no order."""
    v: Complexes
    """(frequencies, pixels)."""

    def only(self, chosen: Array | slice) -> "Sample":
        return Sample(self.frame, self.where[:, chosen], self.v[:, chosen])


def scattered(frame: Complexes) -> tuple[Sample, Mask]:
    """The same pixels each time, with unusable ones set to 0, and which of them are saturated."""
    where = _places(frame.shape[1:])
    v = np.array([plane[tuple(where)] for plane in frame], complex)
    saturated = np.isinf(v).any(0)
    v[:, ~np.isfinite(v).all(0)] = 0
    return Sample(frame, where, v), np.asarray(saturated)


@functools.lru_cache(maxsize=4)
def _places(shape: tuple[int, ...]) -> Array:
    # At random, because a regular grid could fall in step with the image.
    count = math.prod(shape)
    chosen = np.random.default_rng(0).choice(count, min(count, _MOST_PIXELS), replace=False)
    return np.array(np.unravel_index(chosen, shape))
