"""The sensor's noise and flaws."""

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.support.arrays import Complexes


def add_noise(v: Complexes, sigma: ArrayLike, rng: np.random.Generator) -> Complexes:
    """`sigma` is the deviation of each real component: one number, or one for each frequency."""
    noise = rng.standard_normal((*v.shape, 2), np.float32).view(np.complex64)[..., 0]
    scale = np.asarray(sigma, np.float32).reshape(-1, *[1] * (v.ndim - 1))
    return np.asarray(v + scale * noise, np.complex64)


def add_flaws(v: Complexes, rng: np.random.Generator) -> Complexes:
    """An uncalibrated camera, as far off as a Kinect v2: gain, phase offset and wiggle."""
    gain, offset, wiggle = rng.standard_normal((3, len(v), *[1] * (v.ndim - 1)))
    degrees = offset + 0.7 * wiggle * np.sin(6 * np.angle(v))
    return np.asarray(v * (1 + 0.015 * gain) * np.exp(1j * np.radians(degrees)), np.complex64)
