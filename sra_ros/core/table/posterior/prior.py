"""What we believe backscatterings look like, before seeing a measurement.

Each has a direct return of strength 1 at distance 0. Most take their later light from rendered
places. The other kinds are not fitted to anything, and leave room for what those places lack.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from sra_ros.core.frequencies import unambiguous_range
from sra_ros.core.model import diffuse, specular
from sra_ros.support.arrays import Complexes, Floats

KNOTS = 1.2 * np.expm1(np.arange(96) / 40)
"""Metres behind the first surface: 3 cm apart at first, and out to 12 m."""

_FILE = Path(__file__).with_name("rendered.npz")
_STEPS = 48  # for a square root of 1: one byte then holds up to 28, and weak light finely
_STRETCHES = np.geomspace(0.75, 1.33, 16)


@cache
def load_rendered() -> Floats:
    """(pixels, knots): later light over direct light, from `tools/sample_prior.py`."""
    with np.load(_FILE) as file:
        return np.asarray((file["roots"] / _STEPS) ** 2, np.float32)


def save_rendered(strengths: Floats) -> None:
    roots = np.rint(_STEPS * np.sqrt(strengths)).clip(0, 255)
    np.savez_compressed(_FILE, roots=roots.astype(np.uint8))


@lru_cache(maxsize=2)
def _rendered_responses(frequencies_hz: tuple[float, ...]) -> Complexes:
    """(frequencies, many): each rendered pixel's later light, in places of several sizes."""
    waves = specular(frequencies_hz, np.outer(_STRETCHES, KNOTS).astype(np.float32))
    return np.asarray(waves @ load_rendered().T).reshape(len(frequencies_hz), -1)


class _Dice:
    """Draws `count` values of each quantity, in float32 for speed."""

    def __init__(self, frequencies_hz: tuple[float, ...], count: int, rng: np.random.Generator):
        self.frequencies_hz, self.count, self._rng = frequencies_hz, count, rng

    def uniform(self, low: float, high: float) -> Floats:
        return low + (high - low) * self._rng.random(self.count, np.float32)

    def about(self, median: float, factor: float) -> Floats:
        """Log-normal, where `factor` is one deviation."""
        deviations = self._rng.standard_normal(self.count, np.float32)
        return np.asarray(median * np.exp(math.log(factor) * deviations))

    def rendered(self) -> Complexes:
        responses = _rendered_responses(self.frequencies_hz)
        return responses.take(self._rng.integers(responses.shape[1], size=self.count), axis=1)

    def sharp(
        self, count: int, strength: tuple[float, float], gap: tuple[float, float]
    ) -> Complexes:
        """Returns one after another: mirrors, glass, or the far side of a depth edge."""
        delays = np.cumsum([self.uniform(*gap) for _ in range(count)], axis=0)
        strengths = np.exp([self.uniform(*map(math.log, strength)) for _ in range(count)])
        return np.asarray((strengths * specular(self.frequencies_hz, delays)).sum(1))


def _place(dice: _Dice) -> Complexes:
    """A little of a second pixel fills the gaps between the rendered ones."""
    return dice.about(1.0, 1.4) * (dice.rendered() + dice.about(0.04, 2.5) * dice.rendered())


def _any_tail(dice: _Dice) -> Complexes:
    """Light from matte surfaces near and far. The larger its shape, the later a tail begins."""
    start, hz = np.float32(0), dice.frequencies_hz
    near = diffuse(hz, start, dice.about(0.35, 1.9), dice.about(3, 2))
    far = diffuse(hz, start, dice.about(1.2, 1.6), dice.about(4, 1.6))
    return np.asarray(dice.about(0.3, 2) * near + dice.about(0.15, 3) * far)


def _any_gloss(dice: _Dice) -> Complexes:
    """The blurred image of another surface, both with the light of a place behind them."""
    image = diffuse(dice.frequencies_hz, dice.about(1.0, 1.8), dice.about(0.06, 2.9), np.float32(1))
    return _place(dice) + dice.about(0.6, 3.6) * image * (1 + 0.7 * dice.rendered())


def _see_through(dice: _Dice) -> Complexes:
    """A fence, a curtain or a depth edge, and behind it a surface with its place's light."""
    return np.asarray(dice.sharp(1, strength=(0.3, 7), gap=(0.4, 4.5)) * (1 + dice.rendered()))


def _far_behind(dice: _Dice) -> Complexes:
    """A glass door or a rope before a hall, whose end is dimmed by its distance."""
    # One that wrapped to just before the first return would make every two paths ambiguous.
    most = min(max(unambiguous_range(dice.frequencies_hz) - 3.5, 1), 15)
    gap = min(3, most / 2), most
    return np.asarray(dice.sharp(1, strength=(0.05, 2), gap=gap) * (1 + dice.rendered()))


Kinds = list[tuple[float, Callable[[_Dice], Complexes | float]]]
"""Each kind's share of all pixels, and its later light."""

_COMMON: Kinds = [(0.05, lambda dice: 0.0), (0.59, _place), (0.16, _any_tail)]
_UNUSUAL: Kinds = [
    (0.05, _any_gloss),
    (0.05, _see_through),
    (0.04, _far_behind),
    (0.07, lambda dice: dice.sharp(1, strength=(0.15, 7), gap=(0.25, 3))),
    (0.036, lambda dice: dice.sharp(2, strength=(0.4, 4), gap=(0.4, 1.6))),
]
# Two frequencies cannot tell these from the common kinds, and would doubt every pixel of a room.
_UNUSUAL_WEIGHT_FOR_TWO = 0.2


def draw(frequencies_hz: tuple[float, ...], count: int, rng: np.random.Generator) -> Complexes:
    """The measurements of `count` backscatterings, shuffled, as (frequencies, count)."""
    v = np.ones((len(frequencies_hz), count), np.complex64)
    shares, kinds = zip(*_COMMON, *_UNUSUAL, strict=True)
    weights = np.array(shares)
    if len(frequencies_hz) == 2:
        weights[len(_COMMON) :] *= _UNUSUAL_WEIGHT_FOR_TWO
    edges = rng.multinomial(count, weights / weights.sum()).cumsum()[:-1]
    for later_light, part in zip(kinds, np.split(v, edges, axis=1), strict=True):
        part += later_light(_Dice(frequencies_hz, part.shape[1], rng))
    return v.take(rng.permutation(count), axis=1)
