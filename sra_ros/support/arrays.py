"""Short names for the array types used throughout."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray["np.floating[Any]"]
Complexes: TypeAlias = NDArray["np.complexfloating[Any, Any]"]
Bytes: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]

LINE_BYTES = 64


def aligned_floats(*shape: int, make: Callable[..., Floats] = np.empty) -> Floats:
    """They begin at a cache line. A vector that straddles two takes twice as long to load."""
    size = math.prod(shape)
    padded = make(size + LINE_BYTES // 4, np.float32)
    address = padded.__array_interface__["data"][0]
    return padded[-address % LINE_BYTES // 4 :][:size].reshape(shape)
