"""The few pixels of a frame that the checks look at, and what pairs of them say of the set-up.

A pair's vote is the same whatever the camera's phase offsets. Each result is the log odds of a vote
among pairs, and 0 where too few pairs can tell.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from sra_ros.support.arrays import Array, Complexes, Floats, Mask

_MOST_PIXELS = 2048
_MOST_PAIRS, _FEWEST_PAIRS = 512, 24
_FARTHEST_SHARE = 1 / 6  # of the image
_WIDEST_TURN = 0.8  # radians about the image's centre
_LEAST_STEP, _MOST_STEP = 0.05, 1.5  # radians of phase; a larger one may have wrapped
_LEAST_SIGMAS = 6
_DOUBT = 0.03  # no vote is surer than this


@dataclass(frozen=True, eq=False)
class Sample:
    frame: Complexes
    where: Array
    """(axes of the image, pixels): the row and the column of each, in no order."""
    v: Complexes
    """(frequencies, pixels)."""

    def only(self, chosen: Array | slice) -> "Sample":
        return Sample(self.frame, self.where[:, chosen], self.v[:, chosen])


def scattered(frame: Complexes) -> tuple[Sample, Mask]:
    """The same pixels each time, with unusable ones set to 0, and which of them are saturated."""
    where = _places(frame.shape[1:])
    v = np.array([plane[tuple(where)] for plane in frame], complex)
    saturated = np.isinf(v).any(0)
    v[:, ~np.isfinite(v).all(0)] = 0
    return Sample(frame, where, v), np.asarray(saturated)


@functools.lru_cache(maxsize=4)
def _places(shape: tuple[int, ...]) -> Array:
    # At random, because a regular grid could fall in step with the image.
    count = math.prod(shape)
    chosen = np.random.default_rng(0).choice(count, min(count, _MOST_PIXELS), replace=False)
    return np.array(np.unravel_index(chosen, shape))


def faster_planes(sample: Sample, sigma: float) -> Floats:
    """[j, k]: whether plane j's phase changes faster than plane k's, as at a higher frequency."""
    sample = sample.only(slice(_MOST_PAIRS))
    shifts = np.random.default_rng(1).uniform(-_FARTHEST_SHARE, _FARTHEST_SHARE, sample.where.shape)
    steps, _ = _steps(sample, sample.where + (shifts.T * sample.frame.shape[1:]).T, sigma)
    size = np.abs(steps)
    return _log_odds(size[:, None] > size[None])


def later_is_dimmer(sample: Sample, sigma: float) -> float:
    """Whether the phase rises as the light fades, as it does with distance."""
    sample = sample.only(slice(_MOST_PAIRS))
    # Partners lie equally far from the centre, because the lens and the emitter dim the rim.
    centre = (np.array(sample.frame.shape[1:])[:, None] - 1) / 2
    y, x = sample.where - centre
    angles = np.random.default_rng(1).uniform(-_WIDEST_TURN, _WIDEST_TURN, len(x))
    turned = (x + 1j * y) * np.exp(1j * angles)
    steps, is_dimmer = _steps(sample, centre + np.array([turned.imag, turned.real]), sigma)
    return float(_log_odds((steps[0] > 0) == is_dimmer))


def _steps(sample: Sample, partners: Floats, sigma: float) -> tuple[Floats, Mask]:
    """Each clear step in phase from a pixel to its partner, and whether the partner is dimmer."""
    where = partners.round().astype(int)
    inside = ((where.T >= 0) & (sample.frame.shape[1:] > where.T)).all(1)
    here: Complexes = sample.v[:, inside]
    there = sample.frame[:, where[0, inside], where[1, inside]].astype(complex)
    there[:, ~np.isfinite(there).all(0)] = 0
    steps = np.angle(there * here.conj())
    size, faintest = np.abs(steps).max(0), np.minimum(np.abs(here), np.abs(there)).min(0)
    clear = (size > _LEAST_STEP) & (size * faintest > _LEAST_SIGMAS * math.sqrt(2) * sigma)
    clear &= (size < _MOST_STEP) & (steps * steps[0] > 0).all(0)
    return steps[:, clear], (np.abs(there).sum(0) < np.abs(here).sum(0))[clear]


def _log_odds(votes: Array) -> Floats:
    if votes.shape[-1] < _FEWEST_PAIRS:
        return np.zeros(votes.shape[:-1])
    share = votes.mean(-1)
    return np.asarray(np.log((share + _DOUBT) / (1 - share + _DOUBT)))
