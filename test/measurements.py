"""Measurements with known truth, from the formula and not from the code under test."""

import numpy as np

KINECT = (80e6, 16e6, 120e6)
QUICK = (20e6, 100e6)
"""Two frequencies, whose table takes a second to build."""


def path(distance, frequencies=KINECT):
    return np.exp(4j * np.pi * np.multiply.outer(frequencies, distance) / 299_792_458)


def noisy(v, sigma=2.0, seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *v.shape))
    return v + sigma * (real + 1j * imaginary)


def two_paths(count=2000, strength=1.7, frequencies=KINECT):
    """The first distances, and measurements whose first return has strength 200."""
    rng = np.random.default_rng(1)
    first = rng.uniform(0.3, 2.4, count)
    second = first + rng.uniform(0.4, 2.0, count)
    return first, 200 * (path(first, frequencies) + strength * path(second, frequencies))


def errors_cm(result, truth):
    """Of the valid pixels."""
    return 100 * np.abs(result.distance - truth)[result.valid]
