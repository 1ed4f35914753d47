"""One measurement as its parts, six for a Kinect, which a traced function keeps in registers."""

from collections.abc import Sequence
from typing import TypeAlias

from sra_ros.core.lanes.maths import phasor, root
from sra_ros.support.arrays import Floats

Six: TypeAlias = "Sequence[float] | Floats"
"""The real and the imaginary part of each frequency in turn."""
Three: TypeAlias = Six
Rates = tuple[float, ...]
"""Each frequency's turns of phase in a metre."""


def dot(a: Six, b: Six) -> float:
    return sum(x * y for x, y in zip(a, b, strict=True))


def energy(v: Six) -> float:
    return dot(v, v)


def powers(v: Six) -> tuple[float, ...]:
    """Each frequency's energy."""
    return tuple(energy(v[k : k + 2]) for k in range(0, len(v), 2))


def amplitude(v: Six) -> float:
    """The root mean square over the frequencies."""
    return root(energy(v) * (2 / len(v)))


def scaled(v: Six, by: float) -> tuple[float, ...]:
    return tuple(by * x for x in v)


def plus(a: Six, b: Six, weight: float = 1.0) -> tuple[float, ...]:
    return tuple(x + weight * y for x, y in zip(a, b, strict=True))


def times(a: Six, b: Six) -> tuple[float, ...]:
    """The product of two complex numbers."""
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def times_conjugate(a: Six, b: Six) -> tuple[float, ...]:
    """At each frequency. If `b` is a sharp return, this moves `a` back by its distance."""
    return tuple(
        part
        for k in range(0, len(a), 2)
        for part in (a[k] * b[k] + a[k + 1] * b[k + 1], a[k + 1] * b[k] - a[k] * b[k + 1])
    )


def sharp_return(distance: float, rates: Rates) -> tuple[float, ...]:
    """Of strength 1."""
    return tuple(part for rate in rates for part in phasor(distance * rate))
