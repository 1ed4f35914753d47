"""Which of the table's answers foreign light could have made.

A pixel that is too faint for a surface is refused here. One that may hold a surface as well as
foreign light is set aside, for a second look.
"""

from typing import NamedTuple

from sra_ros.core.best_path import Search
from sra_ros.core.block import BLOCK
from sra_ros.core.foreign.sources import SAME_DISTANCE, Sources
from sra_ros.core.result import Reason
from sra_ros.core.six import Six
from sra_ros.core.stages.canvas import is_refusal, refusal
from sra_ros.core.stages.lookup import CONFIDENCE_ROW, DISTANCE_ROW
from sra_ros.core.table.grid import polar_pixel
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, part
from sra_ros.support.scalar import f32, floor, greatest, least, root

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

# The notes of a block's pixels: three rows from the maps, then three that are judged.
STRAY_ROW, FALSE_ROW, OPEN_ROW = (BLOCK * row for row in range(3))
SUSPECT_ROW, MATCH_ROW, VERDICT_ROW = (BLOCK * row for row in range(3, 6))
NOTES_SIZE = VERDICT_ROW + BLOCK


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


@inline
def source_light(distance: float, sources: Sources) -> float:
    """The most that a bright thing at this distance may send astray."""
    most = f32(0)
    for n in range(3):
        near = abs(distance - sources.distances[n]) < f32(SAME_DISTANCE)
        most = greatest(most, sources.strays[n] if near else f32(0))
    return most


@inline
def most_foreign(distance: float, sources: Sources) -> float:
    """The strongest return from this distance that need not be a surface."""
    near = greatest(distance, f32(NEAR_WINDOW))
    return greatest(f32(FAINTEST_SURFACE) / (near * near), source_light(distance, sources))


@inline
def is_faint(level: float, distance: float) -> bool:
    """Whether no surface so near returns so little. Near the noise, a black one is doubted too."""
    darkest = f32(_BLACK_SURFACE) if level < f32(_NEAR_NOISE) else f32(FAINTEST_SURFACE)
    return (level * distance * distance < darkest) & (level < f32(_BRIGHTEST_WRAPPED))


@inline
def _rough_cosine(phase: float) -> float:
    """Within 0.03, of a phase in turns."""
    x = abs(phase - floor(phase + f32(0.5)))
    return f32(1) + x * x * (f32(32) * x - f32(24))


@part
def judge_light(places: Floats, count: int, guard: Guard, notes: Floats) -> float:
    """Note each pixel's confidence or refusal, and which are suspects. Returns if any is."""
    rates, sources = guard.search.rates, guard.sources
    most = greatest(f32(MOST_SMUDGE), sources.strays[0])
    some = False
    for i in range(min(count, BLOCK)):
        v = polar_pixel(places, i)
        distance, confidence = places[DISTANCE_ROW + i], places[CONFIDENCE_ROW + i]
        level = root((v[0] * v[0] + v[2] * v[2] + v[4] * v[4]) * f32(1 / 3))
        match = v[0] * _rough_cosine(v[1] - rates[0] * distance)
        match += v[2] * _rough_cosine(v[3] - rates[1] * distance)
        match += v[4] * _rough_cosine(v[5] - rates[2] * distance)
        is_dominant = match > f32(3 * DOMINANT) * level
        area, stray = (
            greatest(distance * distance, f32(NEAR_WINDOW**2)),
            source_light(distance, sources),
        )
        could_be_foreign = f32(_WEAKEST_SEEN) * level * area < greatest(
            f32(FAINTEST_SURFACE), stray * area
        )
        spread = greatest(greatest(v[0], v[2]), v[4]) - least(least(v[0], v[2]), v[4])
        could_be_disturbed = (f32(_WEAKEST_FELT) * level < most) & (
            spread < f32(2) * most + f32(0.25) * level
        )
        could_be_disturbed &= notes[OPEN_ROW + i] > 0
        is_suspect = (confidence < f32(SURE)) & (could_be_disturbed | (guard.rival_doubt > 0))
        is_suspect |= could_be_foreign & ((is_dominant < True) | (distance < f32(NEAR_WINDOW)))
        is_suspect |= (is_dominant < True) & (guard.rival_doubt > 0)
        is_suspect &= guard.sees_frame > is_refusal(confidence)

        albedo, in_range = level * distance * distance, distance >= guard.min_range
        is_foreign = (albedo < f32(_BLACK_SURFACE)) & (f32(2) * level < stray)
        is_foreign |= (abs(distance - sources.distances[0]) < f32(SAME_DISTANCE)) & (
            level < notes[FALSE_ROW + i]
        )
        is_foreign |= (level < f32(_LEFT_OVER) * notes[STRAY_ROW + i]) > is_refusal(confidence)
        verdict = f32(_TOO_FAINT) if is_faint(level, distance) & in_range else confidence
        notes[VERDICT_ROW + i] = f32(_FOREIGN_LIGHT) if is_foreign else verdict
        notes[SUSPECT_ROW + i], notes[MATCH_ROW + i] = is_suspect, is_dominant
        some |= is_suspect
    return some
