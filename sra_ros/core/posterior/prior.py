"""What we believe backscatterings look like, before seeing a measurement.

Each has a direct return of strength 1 at distance 0, and later light of one of the kinds below.
The rooms' sizes are a rounded mixture fit to pixels of 600 random rooms from `sim`.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from sra_ros.core.model import diffuse, specular
from sra_ros.support.arrays import Complexes, Floats

About = tuple[float, float]
"""A log-normal quantity: its median, and the factor that is one deviation."""
Between = tuple[float, float]


class _Dice:
    """Draws `count` values of each quantity, in float32 for speed."""

    def __init__(self, frequencies_hz: tuple[float, ...], count: int, rng: np.random.Generator):
        self.frequencies_hz, self.count, self._rng = frequencies_hz, count, rng

    def uniform(self, low: float, high: float) -> Floats:
        return low + (high - low) * self._rng.random(self.count, np.float32)

    def log_uniform(self, low: float, high: float) -> Floats:
        return np.exp(self.uniform(math.log(low), math.log(high)))

    def about(self, median: float, factor: float) -> Floats:
        deviations = self._rng.standard_normal(self.count, np.float32)
        return np.asarray(median * np.exp(math.log(factor) * deviations))


class _Light(Protocol):
    def measure(self, dice: _Dice) -> Complexes: ...


class _Tail(NamedTuple):
    """Light from matte surfaces. The larger its shape, the later it begins."""

    strength: About
    metres: About
    shape: About

    def measure(self, dice: _Dice) -> Complexes:
        metres, shape = dice.about(*self.metres), dice.about(*self.shape)
        tail = diffuse(dice.frequencies_hz, np.float32(0), metres, shape)
        return np.asarray(dice.about(*self.strength) * tail)


class _Gloss(NamedTuple):
    """The blurred image of another surface, which has a tail of its own."""

    strength: About
    delay: About
    blur: About
    tail: _Tail

    def measure(self, dice: _Dice) -> Complexes:
        delay, blur = dice.about(*self.delay), dice.about(*self.blur)
        image = diffuse(dice.frequencies_hz, delay, blur, np.float32(1))
        return np.asarray(dice.about(*self.strength) * image * (1 + self.tail.measure(dice)))


class _Sharp(NamedTuple):
    """Mirrors, glass, or the far side of a depth edge: returns one after another."""

    returns: int
    strength: Between
    gap: Between

    def measure(self, dice: _Dice) -> Complexes:
        delays = np.cumsum([dice.uniform(*self.gap) for _ in range(self.returns)], axis=0)
        strengths = [dice.log_uniform(*self.strength) for _ in range(self.returns)]
        return np.asarray((strengths * specular(dice.frequencies_hz, delays)).sum(1))


Kinds = dict[str, tuple[float, tuple[_Light, ...]]]
"""Each kind's share of all pixels, and its later light."""

_COMMON: Kinds = {
    "nothing else": (0.03, ()),
    "lone matte surface": (
        0.05,
        (_Tail((0.03, 3.2), (1.1, 2.3), (8, 2)), _Tail((0.03, 4), (2.3, 1.8), (6, 1.5))),
    ),
    "matte corner": (
        0.08,
        (_Tail((0.35, 1.7), (0.22, 1.9), (2.7, 1.8)), _Tail((0.09, 2.8), (1.1, 1.4), (3.9, 1.5))),
    ),
    "matte room": (
        0.05,
        (_Tail((0.37, 1.7), (0.4, 1.9), (5, 2.2)), _Tail((0.43, 2.3), (1.9, 1.3), (6, 1.5))),
    ),
    "sheen in a hall": (
        0.13,
        (
            _Tail((0.06, 5), (0.6, 2), (1.7, 1.5)),
            _Tail((0.07, 3.6), (2, 1.6), (3.6, 1.4)),
            _Gloss((0.11, 2), (0.73, 2), (0.17, 2.2), _Tail((0.35, 2), (0.7, 1.5), (1.5, 1.2))),
        ),
    ),
    "sheen in a room": (
        0.075,
        (
            _Tail((0.34, 2.8), (0.63, 1.9), (1.6, 1.5)),
            _Tail((0.83, 2.6), (2.7, 1.35), (2.8, 1.35)),
            _Gloss((0.28, 2), (0.82, 1.6), (0.16, 2.1), _Tail((0.9, 2.2), (1.7, 1.5), (1.5, 1.2))),
        ),
    ),
    "polished floor": (
        0.055,
        (
            _Tail((0.1, 2.4), (0.73, 1.7), (1.5, 1.5)),
            _Tail((0.16, 4.5), (1.9, 1.4), (3.3, 1.35)),
            _Gloss(
                (0.72, 3.1), (0.54, 2.3), (0.06, 2.3), _Tail((0.33, 2.3), (0.7, 1.8), (1.5, 1.2))
            ),
        ),
    ),
}
# Not fitted: these leave room for what the fitted rooms lack.
_UNUSUAL: Kinds = {
    "any gloss": (
        0.16,
        (
            _Tail((0.2, 3), (0.55, 2.1), (2, 1.7)),
            _Tail((0.1, 3.5), (1.5, 1.5), (2.7, 1.4)),
            _Gloss(
                (0.6, 3.6), (1.1, 1.7), (0.06, 2.9), _Tail((0.17, 2.7), (0.55, 2.1), (1.5, 1.7))
            ),
        ),
    ),
    "two paths": (0.27, (_Sharp(1, (0.15, 7), (0.25, 3)),)),
    "three paths": (0.1, (_Sharp(2, (0.4, 4), (0.4, 1.6)),)),
}
# Two frequencies cannot tell these from the common kinds, and would doubt every pixel of a room.
_UNUSUAL_WEIGHT_FOR_TWO = 0.05


def draw(frequencies_hz: tuple[float, ...], count: int, rng: np.random.Generator) -> Complexes:
    """The measurements of `count` backscatterings, shuffled, as (frequencies, count)."""
    v = np.ones((len(frequencies_hz), count), np.complex64)
    shares, kinds = zip(*_COMMON.values(), *_UNUSUAL.values(), strict=True)
    weights = np.array(shares)
    if len(frequencies_hz) == 2:
        weights[len(_COMMON) :] *= _UNUSUAL_WEIGHT_FOR_TWO
    edges = rng.multinomial(count, weights / weights.sum()).cumsum()[:-1]
    for lights, part in zip(kinds, np.split(v, edges, axis=1), strict=True):
        for light in lights:
            part += light.measure(_Dice(frequencies_hz, part.shape[1], rng))
    return v.take(rng.permutation(count), axis=1)
