"""The sensor's noise."""

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core.arrays import Complexes


def add_noise(v: Complexes, sigma: ArrayLike, rng: np.random.Generator) -> Complexes:
    """`sigma` is the deviation of each real component: one number, or one for each frequency."""
    noise = rng.standard_normal((*v.shape, 2), np.float32).view(np.complex64)[..., 0]
    scale = np.asarray(sigma, np.float32).reshape(-1, *[1] * (v.ndim - 1))
    return np.asarray(v + scale * noise, np.complex64)
