"""Short names for the array types used throughout, and a check that several layers need."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray["np.floating[Any]"]
Complexes: TypeAlias = NDArray["np.complexfloating[Any, Any]"]
Bytes: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]


def has_frozen_plane(planes: Array) -> bool:
    """Whether one of (count, rows, columns) is constant while the others vary, as a lost one is."""
    flat = planes.reshape(len(planes), -1)
    known = flat[:, np.isfinite(flat).all(0)]
    changes = (known[:, 1:] != known[:, :-1]).sum(1)
    return bool(changes.min() == 0 and changes.max() >= max(known.shape[1] / 2, 32))
