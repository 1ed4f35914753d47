"""One measurement as six numbers, which compiled code keeps in registers."""

from sra_ros.support.jit import inline
from sra_ros.support.scalar import f32, phasor

Six = tuple[float, float, float, float, float, float]
"""re, im of the low, mid and pivot frequencies."""
Three = tuple[float, float, float]
Rates = tuple[float, ...]
"""Each frequency's turns of phase in a metre."""


@inline
def dot(a: Six, b: Six) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5]


@inline
def energy(v: Six) -> float:
    return dot(v, v)


@inline
def along(v: Six, unit: Six) -> float:
    """How much of a return of strength 1 there is in `v`."""
    return dot(v, unit) * f32(1 / 3)


@inline
def scaled(v: Six, by: float) -> Six:
    return by * v[0], by * v[1], by * v[2], by * v[3], by * v[4], by * v[5]


@inline
def plus(a: Six, b: Six, weight: float) -> Six:
    return (
        a[0] + weight * b[0],
        a[1] + weight * b[1],
        a[2] + weight * b[2],
        a[3] + weight * b[3],
        a[4] + weight * b[4],
        a[5] + weight * b[5],
    )


@inline
def times_conjugate(a: Six, b: Six) -> Six:
    """At each frequency. If `b` is a sharp return, this moves `a` back by its distance."""
    return (
        a[0] * b[0] + a[1] * b[1],
        a[1] * b[0] - a[0] * b[1],
        a[2] * b[2] + a[3] * b[3],
        a[3] * b[2] - a[2] * b[3],
        a[4] * b[4] + a[5] * b[5],
        a[5] * b[4] - a[4] * b[5],
    )


@inline
def sharp_return(distance: float, rates: Rates) -> Six:
    """Of strength 1."""
    return phasor(distance * rates[0]) + phasor(distance * rates[1]) + phasor(distance * rates[2])
