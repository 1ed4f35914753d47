"""Branch-free float32 arithmetic. A call into libm would stop a loop from vectorising."""

from typing import TYPE_CHECKING

import numpy as np

from sra_ros.support.jit import inline

# Numba widens to float64 at any Python literal, so kernels wrap their constants in `f32`.
# An index that is `u64` is spared the check for negative values, which stops vectorising too.
# A constant that is passed on as `i64` does not get a compilation of its own.
if TYPE_CHECKING:
    f32, i32, i64, u64 = float, int, int, int
else:
    f32, i32, i64, u64 = np.float32, np.int32, np.int64, np.uint64


@inline
def floor(x: float) -> float:
    return f32(np.floor(x))


@inline
def root(x: float) -> float:
    return f32(np.sqrt(x))


@inline
def least(a: float, b: float) -> float:
    """`b` if either is NaN."""
    return a if a < b else b


@inline
def greatest(a: float, b: float) -> float:
    """`b` if either is NaN."""
    return a if a > b else b


@inline
def clamp(x: float, low: float, high: float) -> float:
    """`low` for NaN, so that the result is always safe to index with."""
    return least(greatest(x, low), high)


@inline
def modulo(x: float, period: float) -> float:
    return x - period * floor(x * (f32(1) / period))


@inline
def turns(real: float, imaginary: float) -> float:
    """The phase of a complex number, −0.5 to 0.5 turns, within 2e-6.

    The polynomial is Abramowitz and Stegun's 4.4.47, divided by 2π.
    """
    x, y = abs(real), abs(imaginary)
    slope = least(x, y) / greatest(greatest(x, y), f32(1e-30))
    square = slope * slope
    series = f32(0.0033160091) * square - f32(0.0135493378)
    series = series * square + f32(0.0286703306)
    series = series * square - f32(0.0525687981)
    angle = (series * square + f32(0.1591336163)) * slope
    angle = f32(0.25) - angle if y > x else angle
    angle = f32(0.5) - angle if real < 0 else angle
    return -angle if imaginary < 0 else angle


@inline
def phasor(phase: float) -> tuple[float, float]:
    """The cosine and sine of a phase in turns, within 1e-4, from those of half the angle."""
    half = (phase - floor(phase + f32(0.5))) * f32(np.pi)
    square = half * half
    cosine = (f32(-0.0012712) * square + f32(0.0414877)) * square - f32(0.4999124)
    cosine = cosine * square + f32(0.9999933)
    sine = (f32(-0.00018363) * square + f32(0.00830629)) * square - f32(0.16664824)
    sine = (sine * square + f32(0.9999966)) * half
    return cosine * cosine - sine * sine, f32(2) * sine * cosine
