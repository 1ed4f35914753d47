"""The shapes that foreign light can have on a frame's tiles.

A shape is (parts, rows, columns) of tiles: the light that a weight of 1 adds.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.core.best_path import best_distance
from sra_ros.core.brightness import SATURATION, WHITE
from sra_ros.core.images import Blur, blur, blurred, floats, gaussian
from sra_ros.core.lanes.flow import Tally, across, each
from sra_ros.core.lanes.maths import where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.model import energy, specular, to_complex, to_parts
from sra_ros.core.stages.common import Setup, Step
from sra_ros.core.stages.tiles import Tiles
from sra_ros.support.arrays import Array, Floats

HALOS = (0.016, 0.04, 0.13)
"""Deviations of three blurs, as shares of the image's side. Together they make any halo."""
SMEAR = (0.005, 0.3)
"""Deviations of a streak along the rows, down and across."""
VEIL, GHOST, STREAK, LENS_SHAPES = range(len(HALOS), len(HALOS) + 4)
"""The order of the lens's shapes after the halos, and their number."""
RETROREFLECTOR = 24_000.0
"""Counts that a saturated pixel is taken to hold, where a white surface would not saturate."""
NEAR_METRES, MOST_NEAR = (0.03, 0.27, 0.52), (100.0, 20.0, 20.0)
"""Distances from which a cover or haze returns light, and the most counts from each."""
NEAR_BUMPS, COVER_BUMPS = (2, 3, 3), 4
"""Along each side of the image, for each; and for a cover that shows, which may be a patch."""
BUMP_WIDTH = 0.55
"""A bump's deviation, in steps from one to the next. Narrower ones would leave ripples."""
FITTED = np.s_[..., 1::2, 1::2]
"""The tiles that are enough for the fit."""


def saturated_light(setup: Setup, frame: Tiles) -> Floats:
    """A guess, at the distance of the brightest light around it."""
    halo, at = HALOS[0] * math.sqrt(frame.saturated.size), frame.saturated > 0
    around = blurred(frame.light * np.sqrt(energy(frame.light)), halo, halo)[:, at]
    around = to_parts(np.exp(1j * np.angle(to_complex(around))))
    white = WHITE / np.maximum(best_distance(around, setup.search), NEAR_METRES[0]) ** 2
    counts = np.where(2 * white > SATURATION, white.clip(SATURATION), RETROREFLECTOR)
    guess = np.zeros_like(frame.light)
    guess[:, at] = around * frame.saturated[at] * np.minimum(counts, RETROREFLECTOR)
    return guess


@Step
def spread_by_lens(setup: Setup, light: Floats) -> Floats:
    """All of the light as each halo, as an even veil, as a ghost and as a streak."""
    side, shapes = math.sqrt(light[0].size), floats(LENS_SHAPES, *light.shape)
    for n, halo in enumerate(HALOS):
        shapes[n] = blurred(light, halo * side, halo * side)
    shapes[VEIL] = light.mean((1, 2), keepdims=True)
    shapes[GHOST, :, ::-1, ::-1] = (shapes[0] + shapes[1]) / 2
    shapes[STREAK] = blurred(light, SMEAR[0] * side, SMEAR[1] * side)
    return shapes


@spread_by_lens.fast_form
def _(setup: Setup, light: Floats) -> Floats:
    shapes, size = floats(LENS_SHAPES, *light.shape), light.shape[1:]
    _spread_by_lens(light, _lens_blurs(*size), floats(*size), shapes)
    return shapes


@lru_cache(maxsize=4)
def _lens_blurs(rows: int, columns: int) -> tuple[tuple[Array, ...], ...]:
    """Down and sideways: the members of a `Blur`, stacked for the halos and the streak."""
    side = math.sqrt(rows * columns)
    stacks = (
        zip(*(gaussian(size, share * side) for share in (*HALOS, streak)), strict=True)
        for size, streak in zip((rows, columns), SMEAR, strict=True)
    )
    return tuple(tuple(map(np.array, stack)) for stack in stacks)


@vector_kernel
def _spread_by_lens(
    light: Floats, blurs: tuple[tuple[Array, ...], ...], wide: Floats, out: Floats
) -> None:
    halos, size = len(HALOS), wide.size
    for k in each(light.shape[0]):
        for n in each(halos + 1):
            down, sideways = (Blur._make(member[n] for member in stack) for stack in blurs)
            blur(light[k], down, sideways, wide, out[where(n < halos, n, STREAK), k])
        own, narrow, wider, veil, ghost = (
            image.ravel() for image in (light[k], *(out[n, k] for n in (0, 1, VEIL, GHOST)))
        )
        total = Tally()
        for i in across(size):
            total.add(own[i])
        mean = total.value / size
        for i in across(size):
            veil[i], ghost[size - 1 - i] = mean, (narrow[i] + wider[i]) / 2


class NearLight(NamedTuple):
    """A return from each near distance, in each smooth shape across the image."""

    returns: Floats
    """(shapes, parts). A shape is its return times its bump."""
    bumps: Floats
    """(shapes, rows, columns)"""
    fitted: Floats
    """The bumps on the fitted tiles, flat."""
    means: list[float]
    """Of each shape's amplitude over the image."""
    kinds: list[int]
    """Which of the distances each has."""


@lru_cache(maxsize=4)
def near_light(
    frequencies_hz: tuple[float, ...], rows: int, columns: int, has_cover: bool
) -> NearLight:
    y, x = np.mgrid[0 : 1 : rows * 1j, 0 : 1 : columns * 1j]
    counts = (COVER_BUMPS, *NEAR_BUMPS[1:]) if has_cover else NEAR_BUMPS
    bumps = [[a * b for a in _bumps(y, n) for b in _bumps(x, n)] for n in counts]
    kinds = [kind for kind, own in enumerate(bumps) for _ in own]
    returns = to_parts(specular(frequencies_hz, NEAR_METRES)).T[kinds].astype("f4", "C")
    stack = np.concatenate(bumps).astype("f4")
    fitted = stack[FITTED].copy().reshape(len(stack), -1)
    return NearLight(returns, stack, fitted, stack.mean((1, 2), float).tolist(), kinds)


def _bumps(at: Floats, count: int) -> list[Floats]:
    """Evenly spaced from 0 to 1. They add up to one."""
    bells = [np.exp(-0.5 * ((at * (count - 1) - n) / BUMP_WIDTH) ** 2) for n in range(count)]
    return [bell / sum(bells) for bell in bells]
