"""Branch-free arithmetic for traced functions. Most of it works on plain numbers too."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar, cast

from sra_ros.core.lanes.tracing import traced
from sra_ros.core.lanes.value import (
    DOUBLE,
    FLOAT,
    INDEX,
    WORD,
    Value,
    alike,
    converted,
    intrinsic,
    is_vector,
    lanes_of,
    trace,
    vector_of,
)

SIGN_BIT = -(1 << 31)

Chosen = TypeVar("Chosen")
Ordered = TypeVar("Ordered", int, float)


def where(flag: bool, chosen: Chosen, otherwise: Chosen) -> Chosen:
    """`chosen if flag else otherwise`, of numbers or of tuples."""
    condition: Any = flag
    if not isinstance(condition, Value):
        return chosen if flag else otherwise
    result: Any
    if isinstance(chosen, tuple) and isinstance(otherwise, tuple):
        result = tuple(where(flag, *pair) for pair in zip(chosen, otherwise, strict=True))
    else:
        codes = alike(chosen, otherwise, lanes=lanes_of(flag))
        result = Value(trace.builder.select(condition.code, *codes))
    return cast(Chosen, result)


def no(flag: bool) -> bool:
    return where(flag, False, True)


def _applied(name: str, x: Any) -> Any:
    return intrinsic(name, x) if isinstance(x, Value) else float(getattr(math, name)(x))


@traced
def floor(x: float) -> float:
    return cast(float, _applied("floor", x))


def ceiling(x: float) -> float:
    return cast(float, _applied("ceil", x))


def nearest(x: float) -> float:
    """The whole number; of two, the even one."""
    return cast(float, _applied("rint", x))


def root(x: float) -> float:
    return cast(float, intrinsic("sqrt", x) if isinstance(x, Value) else x**0.5)


def logarithm(x: float) -> float:
    """Like `exponential`, this calls the C library for each lane."""
    return cast(float, _applied("log", x))


def exponential(x: float) -> float:
    return cast(float, _applied("exp", x))


def whole(x: float) -> int:
    """Rounded towards zero. It must be finite, and fit 32 bits."""
    return cast(int, Value(converted(x, WORD if is_vector(x) else INDEX)))


def double(x: float) -> float:
    """As float64, which whatever is computed from it then is too."""
    return cast(float, Value(converted(x, DOUBLE)))


def bits_of(x: float) -> int:
    return cast(int, _reinterpreted(x, FLOAT, WORD))


def from_bits(word: int) -> float:
    return cast(float, _reinterpreted(word, WORD, FLOAT))


def _reinterpreted(x: Any, old: Any, new: Any) -> Any:
    kind = vector_of(new, lanes_of(x))
    return Value(trace.builder.bitcast(converted(x, old), kind))


def least(a: Ordered, b: Ordered) -> Ordered:
    """`b` if either is NaN."""
    return where(a < b, a, b)


@traced
def greatest(a: Ordered, b: Ordered) -> Ordered:
    """`b` if either is NaN."""
    return where(a > b, a, b)


@traced
def clamp(x: Ordered, low: Ordered, high: Ordered) -> Ordered:
    """`low` for NaN, so that the result is always safe to index with."""
    return least(greatest(x, low), high)


@traced
def modulo(x: float, period: float) -> float:
    return x - period * floor(x * (1 / period))


def turns(real: float, imaginary: float) -> float:
    """The phase of a complex number, −0.5 to 0.5 turns, within 2e-6.

    The polynomial is Abramowitz and Stegun's 4.4.47, divided by 2π.
    """
    x, y = abs(real), abs(imaginary)
    slope = least(x, y) / greatest(greatest(x, y), 1e-30)
    terms = 0.0033160091, -0.0135493378, 0.0286703306, -0.0525687981, 0.1591336163
    angle = polynomial(terms, slope * slope) * slope
    angle = where(y > x, 0.25 - angle, angle)
    angle = where(real < 0, 0.5 - angle, angle)
    return where(imaginary < 0, -angle, angle)


def phasor(phase: float) -> tuple[float, float]:
    """The cosine and sine of a phase in turns, within 1e-4, from those of half the angle."""
    half = (phase - floor(phase + 0.5)) * math.pi
    cosine = polynomial((-0.0012712, 0.0414877, -0.4999124, 0.9999933), half * half)
    sine = polynomial((-0.00018363, 0.00830629, -0.16664824, 0.9999966), half * half) * half
    return cosine * cosine - sine * sine, 2 * sine * cosine


def polynomial(terms: Sequence[float], x: float) -> float:
    """The highest power's term is first."""
    return polynomial(terms[:-1], x) * x + terms[-1] if len(terms) > 1 else terms[0]
