"""One measurement as six numbers, which a traced function keeps in registers."""

from collections.abc import Sequence
from typing import TypeAlias

from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.maths import phasor, root
from sra_ros.support.lanes.transfers import several

Six: TypeAlias = "Sequence[float] | Floats"
"""re, im of the low, mid and pivot frequencies."""
Three: TypeAlias = Six
Rates = tuple[float, ...]
"""Each frequency's turns of phase in a metre."""
Planes = tuple[Floats, Floats, Floats]
"""Low, mid and pivot as a frame holds them: each (height, 2 × width), with re and im in turn."""


def read_pixel(planes: Planes, y: int, x: int, scale: float) -> tuple[float, ...]:
    return tuple(scale * part for plane in planes for part in several(plane[y], 2 * x, 2))


def dot(a: Six, b: Six) -> float:
    return sum(x * y for x, y in zip(a, b, strict=True))


def energy(v: Six) -> float:
    return dot(v, v)


def powers(v: Six) -> tuple[float, ...]:
    """Each frequency's energy."""
    return tuple(energy(v[k : k + 2]) for k in range(0, len(v), 2))


def amplitude(v: Six) -> float:
    """The root mean square over the frequencies."""
    return root(energy(v) * (1 / 3))


def along(v: Six, unit: Six) -> float:
    """How much of a return of strength 1 there is in `v`."""
    return dot(v, unit) * (1 / 3)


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
