"""The measurement model: what a backscattering looks like at each modulation frequency.

Measurements are arrays shaped (frequencies, *arguments), in their arguments' precision.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.support.arrays import Array, Complexes, Floats

SPEED_OF_LIGHT = 299_792_458.0


def wavenumbers(frequencies_hz: ArrayLike) -> Floats:
    """Radians of phase for each metre of distance. Light goes there and back."""
    return np.asarray(np.multiply(frequencies_hz, 4 * math.pi / SPEED_OF_LIGHT))


def specular(frequencies_hz: ArrayLike, distance: ArrayLike) -> Complexes:
    """A sharp return of strength 1."""
    return _phasor(_phases(frequencies_hz, distance))


def diffuse(
    frequencies_hz: ArrayLike, start: ArrayLike, length: ArrayLike, shape: ArrayLike
) -> Complexes:
    """A tail `c^α·e^(−βc)` of strength 1 behind `start`: shape = α + 1, length = shape / β."""
    start, length, shape = np.broadcast_arrays(start, length, shape)
    # (1 − i·spread)^−shape in polar form, which is ten times faster than a complex power.
    spread = _phases(frequencies_hz, length / shape)
    amplitude = np.exp(-shape / 2 * np.log(1 + spread**2))
    phase = _phases(frequencies_hz, start) + shape * np.arctan(spread)
    return np.asarray(amplitude * _phasor(phase))


def to_parts(v: Complexes) -> Floats:
    """(m, ...) as (2m, ...): the real and the imaginary part of each frequency in turn."""
    parts = np.empty((2 * len(v), *v.shape[1:]), np.float32)
    parts[::2], parts[1::2] = v.real, v.imag
    return parts


def to_complex(parts: Floats) -> Complexes:
    v = np.empty(parts[::2].shape, np.complex64)
    v.real, v.imag = parts[::2], parts[1::2]
    return v


def dot(a: Array, b: Array) -> Floats:
    """Along the first axis, of parts or of complex numbers alike."""
    return np.asarray((a * b.conj()).real.sum(0))


def energy(v: Array) -> Floats:
    return dot(v, v)


def chi_squared(degrees: int, score: float = 0.0) -> float:
    """The quantile that matches a normal's score, by Wilson and Hilferty. By default the median."""
    spread = 2 / (9 * degrees)
    return degrees * (1 - spread + score * math.sqrt(spread)) ** 3


def _phases(frequencies_hz: ArrayLike, distance: ArrayLike) -> Floats:
    distance = np.asarray(distance)
    precision = np.float32 if distance.dtype == np.float32 else np.float64
    return np.asarray(np.multiply.outer(wavenumbers(frequencies_hz).astype(precision), distance))


def _phasor(phase: Floats) -> Complexes:
    phasor = np.empty(phase.shape, np.result_type(phase, np.complex64))
    phasor.real, phasor.imag = np.cos(phase), np.sin(phase)
    return phasor
