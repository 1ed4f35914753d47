"""Which order of the frequencies and sign of the phase make a frame likeliest.

Two paths explain any measurement at two frequencies, so that a fit decides nothing. But a room
returns few of those measurements, and its pixels change together in ways that tell order and sign.
Evidence is in nats, for one typical pixel: a frame's pixels are far from independent.
"""

import functools
import math
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from sra_ros.core.settings import Settings
from sra_ros.diagnosis.plausibility import room_log_odds
from sra_ros.sensors.calibration.single_path import plausible_reach
from sra_ros.support.arrays import Array, Complexes, Floats, Mask

_MOST_PIXELS = 2048
_MOST_PAIRS, _FEWEST_PAIRS = 512, 24
_FARTHEST_SHARE = 1 / 6  # of the image
_WIDEST_TURN = 0.8  # radians about the image's centre
_LEAST_STEP, _MOST_STEP = 0.05, 1.5  # radians of phase; a larger one may have wrapped
_LEAST_SIGMAS = 6
_DOUBT = 0.03  # no vote is surer than this
_FITTED = 40
# Every reading is tried on a few pixels, and only the best on all.
_TRIAL_PIXELS_IN_ALL, _FEWEST_TRIAL_PIXELS, _FINALISTS = 96, 2, 3
_CONTRADICTED = 1.1  # three votes to one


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
    """Of a vote among pairs, which no phase offset changes. 0 where too few pairs can tell."""
    if votes.shape[-1] < _FEWEST_PAIRS:
        return np.zeros(votes.shape[:-1])
    share = votes.mean(-1)
    return np.asarray(np.log((share + _DOUBT) / (1 - share + _DOUBT)))


@dataclass(frozen=True, eq=False)
class Reading:
    planes: tuple[int, ...]
    """Plane `planes[k]` of the frame is taken for the one at frequency k."""
    inverted: bool
    unit: Complexes
    """Some of the brighter pixels, read so and scaled to length 1."""
    room_odds: float
    trend_odds: float

    @property
    def evidence(self) -> float:
        return self.room_odds + self.trend_odds


def weigh_readings(bright: Sample, settings: Settings) -> list[Reading]:
    """The present reading, then the likeliest others that the image's trends do not contradict."""
    frequencies, reach = settings.frequencies_hz, plausible_reach(settings)
    # The brighter half is nearer, and has less multipath and stray light.
    norms = np.linalg.norm(bright.v, axis=0)
    brighter = bright.only(norms >= np.median(norms))
    unit = brighter.v[:, :_FITTED] / np.linalg.norm(brighter.v[:, :_FITTED], axis=0)

    orders = np.array(list(permutations(range(len(frequencies)))))
    higher, lower = np.nonzero(np.greater.outer(frequencies, frequencies))
    faster: Floats = np.zeros((len(frequencies),) * 2)
    for_sign = 0.0
    if bright.frame.ndim == 3:
        sigma = max(settings.sigmas)
        faster, for_sign = faster_planes(brighter, sigma), later_is_dimmer(brighter, sigma)
    for_pairs = faster[orders[:, higher], orders[:, lower]]
    signs = (False,) if for_sign > _CONTRADICTED else (False, True)
    allowed = [0, *(n for n in range(1, len(orders)) if for_pairs[n].min() >= -_CONTRADICTED)]
    choices = [(order, inverted) for order in allowed for inverted in signs]

    def weigh(chosen: list[tuple[int, bool]], pixels: int) -> list[Reading]:
        signed = unit[:, :pixels], unit[:, :pixels].conj()
        read = np.stack([signed[inverted][orders[order]] for order, inverted in chosen], axis=1)
        odds = room_log_odds(read.reshape(len(unit), -1), frequencies, reach)
        return [
            Reading(
                tuple(orders[order].tolist()),
                inverted,
                read[:, n],
                float(row.mean()),
                (for_pairs[order].mean() + (-for_sign if inverted else for_sign)) / 2,
            )
            for n, ((order, inverted), row) in enumerate(
                zip(chosen, odds.reshape(len(chosen), -1), strict=True)
            )
        ]

    present, *others = choices
    if len(others) > _FINALISTS:
        trials = weigh(others, max(_TRIAL_PIXELS_IN_ALL // len(others), _FEWEST_TRIAL_PIXELS))
        ranks = np.argsort([-trial.evidence for trial in trials])
        others = [others[n] for n in ranks[:_FINALISTS]]
    now, *rivals = weigh([present, *others], _FITTED)
    return [now, *sorted(rivals, key=lambda reading: -reading.evidence)]
