"""What one frame shows of its own foreign light, and what the pixels should do with it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.core.best_path import Search
from sra_ros.core.foreign.fit import (
    COMMON_TERMS,
    RIVAL_TERMS,
    Bounds,
    WeightFit,
    fit_weights,
    median,
    sample_of,
)
from sra_ros.core.foreign.plain import plain_room
from sra_ros.core.foreign.shapes import (
    VEILS,
    amplitude,
    saturated_light,
    spread_by_lens,
    window_shapes,
)
from sra_ros.core.foreign.sources import NO_SOURCES, Sources, false_images, find_sources
from sra_ros.core.foreign.tiles import Tiles, with_rim
from sra_ros.core.six import Six
from sra_ros.support.arrays import Floats
from sra_ros.support.scalar import f32

# The most of each weight. Window light is in units of noise_sigma, and the rest are shares.
_MOST_VEIL, _MOST_SATURATED_VEIL, _MOST_WINDOW = 0.025, 0.06, 30
_MOST_RIVAL, _MOST_COMMON = 0.4, 0.3
_COMMON_DEVIATION = 0.03
_RIVAL_DEVIATION = {True: 0.05, False: 0.01}  # with and without other signs of one
_ROOMS_COMMON = np.array([[-0.02, -0.025, -0.02, 0], [0.02, 0.025, 0.08, 0.3]])
_VEIL_GAIN, _WINDOW_GAIN, _RIVAL_GAIN = 0.12, 0.05, 0.7
_MOSTLY_PLAIN = 0.5
_ROOM_CHI = 70  # rooms under a rival stay below this, and a fence does not
_BRIGHTER = 1.5
_ONE, _ZERO = (f32(1), f32(0)) * 3, (f32(0),) * 6


class Rival(NamedTuple):
    terms: Six = _ZERO
    """Times each frequency's amplitude, this was added."""
    undo: Six = _ONE
    """The conjugate of the factor that removes what it did to all pixels alike."""
    doubt: float = f32(0)
    """The share of the light that may still be the rival's. 0 if there is none."""


class Findings(NamedTuple):
    stray: Floats | None = None
    """Six planes of tiles, to be subtracted."""
    false_light: Floats | None = None
    """The most light of the brightest source that each tile may still hold."""
    rival: Rival = Rival()
    sources: Sources = NO_SOURCES
    untail: Six = _ONE
    """The conjugate of the factor that removes the room's mean tail."""
    veil: float = 0.0
    window: float = 0.0
    interference: float = 0.0


def survey(
    tiles: Tiles, channels_hz: tuple[float, float, float], search: Search, expect_rival: bool
) -> Findings:
    lights = [tiles.mean, saturated_light(tiles)] if tiles.saturated.any() else [tiles.mean]
    veils = np.empty((len(lights), VEILS, *tiles.mean.shape), np.float32)
    for light, out in zip(lights, veils, strict=True):
        spread_by_lens(light, out)
    sources = find_sources(veils[:, 1].sum(0), search)
    false_light = false_images(tiles.mean, veils[:, 0].sum(0), sources)
    if tiles.saturated.all():
        return Findings(sources=sources)
    veils, plain = veils.reshape(-1, *tiles.mean.shape), plain_room(channels_hz)
    windows = window_shapes(channels_hz, *tiles.saturated.shape)

    sample = sample_of(tiles)
    own, *shapes = (
        each.reshape(-1, 6, 1, tiles.saturated.size).take(sample, -1)
        for each in (tiles.mean, veils, windows)
    )
    shapes[0] *= _outshone(shapes[0], amplitude(own[0]))
    bounds = _bounds(len(lights), len(windows), expect_rival)
    fit = fit_weights(tiles, sample, np.concatenate(shapes)[:, :, 0], bounds, plain, search)

    count = len(veils) + len(windows)
    weights, common = fit.weights.astype(np.float32), fit.weights[-COMMON_TERMS:]
    veil = _believed(fit, slice(len(veils)), _VEIL_GAIN)
    window = _believed(fit, slice(len(veils), count), _WINDOW_GAIN)
    stray = np.einsum("j,jcyx->cyx", window, windows) if window.any() else None
    if veil.any():
        light = np.einsum("j,jcyx->cyx", veil, veils)
        light *= _outshone(veils, _darkest_around(amplitude(tiles.mean)))
        stray = light if stray is None else stray + light
        false_light += amplitude(light)

    rival, interference = Rival(), 0.0
    if _has_rival(fit, slice(count, count + RIVAL_TERMS), expect_rival):
        excess = common - np.clip(common, *_ROOMS_COMMON)
        terms = weights[count : count + RIVAL_TERMS]
        rival = Rival(tuple(terms), _undoing(excess @ plain.directions), f32(0.02 + fit.misfit))
        interference = float(np.sqrt((terms @ terms + excess @ excess) / 3))
        common = common - excess
    untail = _undoing(common[2:].clip(0) @ plain.directions[2:])
    share, counts = float(veil[:VEILS].sum()), float(window[:4].mean() + window[4:].sum())
    return Findings(
        stray,
        false_light if false_light.any() else None,
        rival,
        sources,
        untail,
        share,
        counts,
        interference,
    )


@lru_cache
def _bounds(lights: int, windows: int, expect_rival: bool) -> Bounds:
    shapes = (
        [_MOST_VEIL] * VEILS
        + [_MOST_SATURATED_VEIL] * VEILS * (lights - 1)
        + [_MOST_WINDOW] * windows
    )
    others = [_MOST_RIVAL] * RIVAL_TERMS + [_MOST_COMMON] * COMMON_TERMS
    deviations = [_RIVAL_DEVIATION[expect_rival]] * RIVAL_TERMS + [_COMMON_DEVIATION] * COMMON_TERMS
    low = [0.0] * len(shapes) + [-most for most in others]
    return Bounds(
        np.array(low),
        np.array(shapes + others),
        np.array([most / 2 for most in shapes] + deviations),
    )


def _believed(fit: WeightFit, terms: slice, least_gain: float) -> Floats:
    """The weights, if they turn the frame into a plain room. Those that hide a fence do not."""
    gain, plain_share = fit.evidence(terms)
    share = _ramp(gain / least_gain) * (plain_share > _MOSTLY_PLAIN)
    return np.asarray(fit.weights[terms] * share, np.float32)


def _has_rival(fit: WeightFit, terms: slice, expected: bool) -> bool:
    if expected:
        return median(fit.chi()) < _ROOM_CHI
    gain, plain_share = fit.evidence(terms)
    return gain > _RIVAL_GAIN and plain_share > _MOSTLY_PLAIN


def _outshone(veils: Floats, own: Floats) -> Floats:
    """1 where a tile is much darker than what shines on it, and 0 where it is about as bright.

    A surface's halo on itself does no harm, and a fit could not tell it from real multipath.
    """
    return _ramp(amplitude(veils).max(0) / (_BRIGHTER * own + f32(1e-3)))


def _darkest_around(level: Floats) -> Floats:
    wide = with_rim(level)
    rows = np.minimum(np.minimum(wide[:-2], wide[1:-1]), wide[2:])
    return np.asarray(np.minimum(np.minimum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:]))


def _ramp(ratio: Floats | float) -> Floats:
    """From 0 at 1 to 1 at 2, so that nothing flickers about a threshold."""
    return np.asarray(np.minimum(np.maximum(ratio - 1, 0), 1), np.float32)


def _undoing(change: Floats) -> Six:
    factors = 1 / (1 + np.asarray(change, float).view(complex)).conj()
    a, b, c, d, e, f = factors.view(float).astype(np.float32)
    return a, b, c, d, e, f
