"""What we believe backscatterings look like, before seeing a measurement.

Each has a direct return of strength 1 at distance 0, and later light of one of the kinds below.
"""

import math
from collections.abc import Callable

import numpy as np

from sra_ros.core.arrays import Complexes, Floats
from sra_ros.core.model import diffuse, specular

Between = tuple[float, float]


class _Dice:
    """Draws `count` values of each quantity, in float32 for speed."""

    def __init__(self, frequencies_hz: tuple[float, ...], count: int, rng: np.random.Generator):
        self.frequencies_hz, self.count, self._rng = frequencies_hz, count, rng

    def uniform(self, low: float, high: float) -> Floats:
        return low + (high - low) * self._rng.random(self.count, np.float32)

    def scale(self, low: float, high: float) -> Floats:
        return np.exp(self.uniform(math.log(low), math.log(high)))

    def chance(self, probability: float) -> Floats:
        return (self.uniform(0, 1) < probability).astype(np.float32)

    def sharp(self, strength: Between, delay: Floats) -> Complexes:
        return np.asarray(self.scale(*strength) * specular(self.frequencies_hz, delay))

    def tail(self, strength: Between, start: Floats, length: Between, shape: Between) -> Complexes:
        spread = diffuse(self.frequencies_hz, start, self.scale(*length), self.scale(*shape))
        return np.asarray(self.scale(*strength) * spread)


def _nothing(dice: _Dice) -> Complexes:
    return np.zeros((len(dice.frequencies_hz), dice.count), np.complex64)


def _matte(dice: _Dice) -> Complexes:
    """Light from the surfaces nearby, and usually from the rest of the room."""
    at_once = dice.uniform(0, 0)
    near = dice.tail((0.03, 1.5), at_once, (0.15, 2), (0.8, 5))
    room = dice.tail((0.03, 1.2), at_once, (0.8, 3), (1.5, 5))
    return np.asarray(near + dice.chance(0.7) * room)


def _glossy(dice: _Dice) -> Complexes:
    """The blurred image of another surface, which has a tail of its own."""
    delay = dice.uniform(0.04, 2.2)
    image = dice.tail((1, 1), delay, (0.01, 0.4), (1, 1))
    image += dice.tail((0.03, 1), delay, (0.15, 2), (0.6, 4))
    return np.asarray(_matte(dice) + dice.scale(0.05, 6) * image)


def _one_sharp(dice: _Dice) -> Complexes:
    """A mirror, glass, or the far side of a depth edge."""
    return dice.sharp((0.15, 7), dice.uniform(0.25, 3))


def _two_sharp(dice: _Dice) -> Complexes:
    delay = dice.uniform(0.4, 1.6)
    return dice.sharp((0.4, 4), delay) + dice.sharp((0.4, 4), delay + dice.uniform(0.4, 1.6))


_SHARES: dict[Callable[[_Dice], Complexes], float] = {
    _nothing: 0.05,
    _matte: 0.5,
    _glossy: 0.25,
    _one_sharp: 0.14,
    _two_sharp: 0.06,
}


def draw(frequencies_hz: tuple[float, ...], count: int, rng: np.random.Generator) -> Complexes:
    """The measurements of `count` backscatterings, shuffled, as (frequencies, count)."""
    counts = rng.multinomial(count, list(_SHARES.values()))
    kinds = [kind(_Dice(frequencies_hz, n, rng)) for kind, n in zip(_SHARES, counts, strict=True)]
    return np.asarray(1 + np.concatenate(kinds, axis=1).take(rng.permutation(count), axis=1))
