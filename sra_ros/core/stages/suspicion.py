"""Which of the table's answers foreign light could have made.

A pixel that is too faint for a surface is refused here. One that may hold a surface as well as
foreign light is set aside, for a second look.
"""

from functools import reduce
from typing import NamedTuple

from sra_ros.core.best_path import Search
from sra_ros.core.foreign.sources import SAME_DISTANCE, Sources
from sra_ros.core.result import Reason
from sra_ros.core.six import Six, energy
from sra_ros.core.stages.canvas import is_refusal, refusal
from sra_ros.support.lanes.maths import floor, greatest, least, no, root, where

# Light is in units of noise_sigma. Times the distance squared, a Kinect's white wall gives 650,
# and black paint 15 or more.
FAINTEST_SURFACE = 4.0
_BLACK_SURFACE = 10.0
_BRIGHTEST_WRAPPED = 25.0  # no surface beyond the frequencies' range returns as much
_NEAR_NOISE = 3.0
MOST_SMUDGE = 12.0
NEAR_WINDOW = 0.3  # metres
SURE = 0.93
DOMINANT = 0.9
_WEAKEST_SEEN = 1 / 12  # the table reports no first return below this share of the light
_WEAKEST_FELT = 1 / 20  # and is not disturbed by one below this
_LEFT_OVER = 0.3  # of what was subtracted
_FOREIGN_LIGHT, _TOO_FAINT = refusal(Reason.FOREIGN_LIGHT), refusal(Reason.TOO_FAINT)


class Guard(NamedTuple):
    is_on: bool
    sees_frame: bool
    """Whether the pixels are an image that has been surveyed. If not, only faintness counts."""
    min_range: float
    sources: Sources
    rival_doubt: float
    untail: Six
    window: Six
    search: Search


class Notes(NamedTuple):
    """What the maps say of a pixel."""

    stray: float
    false_light: float
    is_disturbed: bool


class Judgement(NamedTuple):
    verdict: float
    """The confidence, or a refusal."""
    is_suspect: bool
    is_dominant: bool
    """Whether the first return holds nearly all of the light."""


def is_beyond_doubt(v: Six, distance: float, confidence: float, notes: Notes, guard: Guard) -> bool:
    """Most pixels are too bright for `judge_light` to find fault, which is quick to see."""
    foreign = most_foreign(distance, guard.sources)
    enough = greatest(foreign * (1 / _WEAKEST_SEEN), greatest(notes.false_light, notes.stray))
    is_disturbed = ((confidence < SURE) & notes.is_disturbed) | (guard.rival_doubt > 0)
    return no((energy(v[::2]) <= 3.1 * enough * enough) | is_disturbed)


def judge_light(
    v: Six, distance: float, confidence: float, notes: Notes, guard: Guard
) -> Judgement:
    """Each frequency of `v` is in polar form."""
    sizes, phases, sources = v[::2], v[1::2], guard.sources
    level, stray = root(energy(sizes) * (1 / 3)), _source_light(distance, sources)
    waves = zip(sizes, phases, guard.search.rates, strict=True)
    match = sum(size * _rough_cosine(phase - rate * distance) for size, phase, rate in waves)
    is_dominant, has_answer = match > 3 * DOMINANT * level, no(is_refusal(confidence))

    area = greatest(distance * distance, NEAR_WINDOW**2)
    could_be_foreign = _WEAKEST_SEEN * level * area < greatest(FAINTEST_SURFACE, stray * area)
    most = greatest(MOST_SMUDGE, sources.strays[0])
    spread = reduce(greatest, sizes) - reduce(least, sizes)
    could_be_disturbed = (_WEAKEST_FELT * level < most) & (spread < 2 * most + 0.25 * level)
    is_unsure = confidence < SURE
    is_suspect = is_unsure & could_be_disturbed & notes.is_disturbed
    is_suspect |= could_be_foreign & (no(is_dominant) | (distance < NEAR_WINDOW))
    is_suspect |= (is_unsure | no(is_dominant)) & (guard.rival_doubt > 0)
    is_suspect &= guard.sees_frame & has_answer

    is_foreign = (level * distance * distance < _BLACK_SURFACE) & (2 * level < stray)
    is_at_source = abs(distance - sources.distances[0]) < SAME_DISTANCE
    is_foreign |= is_at_source & (level < notes.false_light)
    is_foreign |= (level < _LEFT_OVER * notes.stray) & has_answer
    too_faint = is_faint(level, distance) & (distance >= guard.min_range)
    verdict = where(is_foreign, _FOREIGN_LIGHT, where(too_faint, _TOO_FAINT, confidence))
    return Judgement(verdict, is_suspect, is_dominant)


def most_foreign(distance: float, sources: Sources) -> float:
    """The strongest return from this distance that need not be a surface."""
    near = greatest(distance, NEAR_WINDOW)
    return greatest(FAINTEST_SURFACE / (near * near), _source_light(distance, sources))


def is_faint(level: float, distance: float) -> bool:
    """Whether no surface so near returns so little. Near the noise, a black one is doubted too."""
    darkest = where(level < _NEAR_NOISE, _BLACK_SURFACE, FAINTEST_SURFACE)
    return (level * distance * distance < darkest) & (level < _BRIGHTEST_WRAPPED)


def _source_light(distance: float, sources: Sources) -> float:
    """The most that a bright thing at this distance may send astray."""
    each = zip(sources.distances, sources.strays, strict=True)
    return reduce(greatest, (where(abs(distance - at) < SAME_DISTANCE, s, 0.0) for at, s in each))


def _rough_cosine(phase: float) -> float:
    """Within 0.03, of a phase in turns."""
    x = abs(phase - floor(phase + 0.5))
    return 1 + x * x * (32 * x - 24)
