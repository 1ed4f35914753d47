"""The measurement model: what a backscattering looks like at each modulation frequency."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core.arrays import Complexes, Floats

SPEED_OF_LIGHT = 299_792_458.0


def wavenumbers(frequencies_hz: ArrayLike) -> Floats:
    """Radians of phase for each metre of distance. Light goes there and back."""
    return np.asarray(frequencies_hz, float) * (4 * math.pi / SPEED_OF_LIGHT)


def specular(frequencies_hz: ArrayLike, distance: ArrayLike) -> Complexes:
    """A sharp return of strength 1, shaped (frequencies, *distance.shape)."""
    return np.asarray(np.exp(1j * np.multiply.outer(wavenumbers(frequencies_hz), distance)))


def diffuse(
    frequencies_hz: ArrayLike, start: ArrayLike, length: ArrayLike, shape: ArrayLike
) -> Complexes:
    """A tail `c^α·e^(−βc)` of strength 1 behind `start`: shape = α + 1, length = shape / β."""
    start, length, shape = np.broadcast_arrays(start, length, shape)
    spread = np.multiply.outer(wavenumbers(frequencies_hz), length / shape)
    return np.asarray(specular(frequencies_hz, start) * (1 - 1j * spread) ** -shape)
