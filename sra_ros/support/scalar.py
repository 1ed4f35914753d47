"""Casts that keep the loops of Numba's own kernels narrow."""

from typing import TYPE_CHECKING

import numpy as np

# Numba widens to float64 at any Python literal, so kernels wrap their constants in `f32`.
# An index that is `u64` is spared the check for negative values, which stops vectorising too.
if TYPE_CHECKING:
    f32, i32, u64 = float, int, int
else:
    f32, i32, u64 = np.float32, np.int32, np.uint64
