"""What one frame shows of its own foreign light, and what the pixels should do with it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.core.best_path import Search
from sra_ros.core.foreign.fit import COMMON_TERMS, RIVAL_TERMS, Bounds, fit_weights
from sra_ros.core.foreign.maps import EXTRA_VARIANCE, FALSE_IMAGE, STRAY_LIGHT
from sra_ros.core.foreign.plain import plain_room
from sra_ros.core.foreign.sample import Observation
from sra_ros.core.foreign.shapes import (
    VEILS,
    WINDOWS,
    ramp,
    saturated_light,
    spread_by_lens,
    window_shapes,
)
from sra_ros.core.foreign.sources import NO_SOURCES, Sources, find_false_images, find_sources
from sra_ros.core.foreign.stray import add_stray_light
from sra_ros.core.foreign.tiles import Tiles
from sra_ros.core.six import Six, plus, scaled
from sra_ros.support.arrays import Floats

# The most of each weight. Window light is in units of noise_sigma, and the rest are shares.
_MOST_VEIL, _MOST_SATURATED_VEIL, _MOST_WINDOW = 0.025, 0.06, 30
_MOST_RIVAL, _MOST_COMMON = 0.4, 0.3
_COMMON_DEVIATION = 0.03
_RIVAL_DEVIATION = {True: 0.05, False: 0.01}  # with and without other signs of one
_ROOMS_COMMON = np.array([[-0.02, -0.025, -0.02, 0], [0.02, 0.025, 0.08, 0.3]])
_VEIL_GAIN, _WINDOW_GAIN, _RIVAL_GAIN = 0.12, 0.05, 0.7
_MOSTLY_PLAIN = 0.5
_ROOM_CHI = 70  # rooms under a rival stay below this, and a fence does not
_NOTICEABLE_VARIANCE = 1.3
_ONE, _ZERO = (1.0, 0.0) * 3, (0.0,) * 6


class Rival(NamedTuple):
    terms: Six = _ZERO
    """Times each frequency's amplitude, this was added."""
    undo: Six = _ONE
    """The conjugate of the factor that removes what it did to all pixels alike."""
    doubt: float = 0.0
    """The share of the light that may still be the rival's. 0 if there is none."""


class Findings(NamedTuple):
    rival: Rival = Rival()
    sources: Sources = NO_SOURCES
    untail: Six = _ONE
    """The conjugate of the factor that removes the room's mean tail."""
    veil: float = 0.0
    window: float = 0.0
    interference: float = 0.0


def survey(
    tiles: Tiles, channels_hz: tuple[float, float, float], search: Search, expect_rival: bool
) -> tuple[Findings, Floats]:
    """Also the planes of `maps`, with one value for each tile."""
    lights = [tiles.mean, saturated_light(tiles)] if tiles.saturated_count else [tiles.mean]
    veils = np.empty((len(lights), VEILS, *tiles.mean.shape), np.float32)
    for n, light in enumerate(lights):
        spread_by_lens(light, veils[n])
    sources = find_sources(veils, search)
    maps = np.zeros((STRAY_LIGHT + 6, *tiles.variance.shape), np.float32)
    find_false_images(tiles.mean, veils, sources.brightest, maps[FALSE_IMAGE])
    if tiles.most_variance > _NOTICEABLE_VARIANCE:
        maps[EXTRA_VARIANCE] = tiles.variance - 1
    if tiles.saturated_count == tiles.variance.size:
        return Findings(sources=sources), maps[:STRAY_LIGHT]

    seen = Observation.of(tiles, veils, window_shapes(channels_hz, *tiles.variance.shape))
    bounds, plain = _bounds(len(lights), expect_rival), plain_room(channels_hz)
    weights, evidence = np.empty_like(bounds.low), np.empty((3, 2), np.float32)
    quality = fit_weights(seen, bounds, plain, search, weights, evidence)
    for_veil, for_window, (rival_gain, rival_plainness) = evidence.tolist()
    count = len(seen.veils)
    veil, window = weights[:count], weights[count : count + WINDOWS]
    veil *= _belief(for_veil, _VEIL_GAIN)
    window *= _belief(for_window, _WINDOW_GAIN)
    amounts = weights[: count + WINDOWS].tolist()
    maps = maps if any(amounts) else maps[:STRAY_LIGHT]
    add_stray_light(seen, weights, maps)  # in either case, so that warming up reaches it

    rival, interference, common = Rival(), 0.0, weights[-COMMON_TERMS:]
    is_evident = rival_gain > _RIVAL_GAIN and rival_plainness > _MOSTLY_PLAIN
    if quality.chi < _ROOM_CHI if expect_rival else is_evident:
        excess = common - np.clip(common, *_ROOMS_COMMON)
        terms = weights[count + WINDOWS : -COMMON_TERMS]
        undo = _undoing((excess @ plain.directions).tolist())
        rival = Rival(tuple(terms.tolist()), undo, 0.02 + quality.misfit)
        interference = float(np.sqrt((terms @ terms + excess @ excess) / 3))
        common = common - excess
    tails, directions = common.tolist()[2:], plain.directions.tolist()[2:]
    tail = plus(scaled(directions[0], max(tails[0], 0)), directions[1], max(tails[1], 0))
    share, counts = sum(amounts[:VEILS]), sum(amounts[count:-2]) / 4 + sum(amounts[-2:])
    return Findings(rival, sources, _undoing(tail), share, counts, interference), maps


@lru_cache
def _bounds(lights: int, expect_rival: bool) -> Bounds:
    shapes = (
        [_MOST_VEIL] * VEILS
        + [_MOST_SATURATED_VEIL] * VEILS * (lights - 1)
        + [_MOST_WINDOW] * WINDOWS
    )
    others = [_MOST_RIVAL] * RIVAL_TERMS + [_MOST_COMMON] * COMMON_TERMS
    deviations = [_RIVAL_DEVIATION[expect_rival]] * RIVAL_TERMS + [_COMMON_DEVIATION] * COMMON_TERMS
    low = [0.0] * len(shapes) + [-most for most in others]
    rows = low, shapes + others, [most / 2 for most in shapes] + deviations
    return Bounds(*np.array(rows, np.float32))


def _belief(evidence: Sequence[float], least_gain: float) -> float:
    """1 for weights that turn the frame into a plain room. Those that hide a fence do not."""
    gain, plain_share = evidence
    return ramp(gain / least_gain) * (plain_share > _MOSTLY_PLAIN)


def _undoing(change: Sequence[float]) -> Six:
    factors = [1 / complex(1 + change[k], -change[k + 1]) for k in (0, 2, 4)]
    return tuple(part for factor in factors for part in (factor.real, factor.imag))
