"""The bright things in a frame, whose light may turn up anywhere in it."""

from typing import NamedTuple

import numpy as np

from sra_ros.core.best_path import SEARCH_SIZE, Search, find_best_path
from sra_ros.core.block import BLOCK, PITCH, scratch
from sra_ros.core.six import Six, Three
from sra_ros.support.arrays import Floats
from sra_ros.support.scalar import f32

SAME_DISTANCE = 0.2  # metres
_STRAY_SHARE = 0.02  # of a source's brightness, at the most
_MOST_IN_AN_IMAGE, _LEAST_IN_AN_IMAGE = 0.02, 0.0005
_LOW_QUANTILE = 0.3
_IMAGE_MARGIN = 5


class Sources(NamedTuple):
    """The brightest three that differ in distance, the brightest first."""

    distances: Three
    strays: Three
    """The most of each one's light that a pixel elsewhere may get."""
    brightest: Six
    """The first one's measurement, at amplitude 1."""


NO_SOURCES = Sources((f32(0),) * 3, (f32(0),) * 3, (f32(1), f32(0)) * 3)


def find_sources(blurred: Floats, search: Search) -> Sources:
    """`blurred` is six planes of tiles, in which a glint has lost its peak."""
    flat = blurred[:, 1::2, 1::2].reshape(6, -1)
    power = np.einsum("cn,cn->n", flat, flat)
    count = min(BLOCK, len(power))
    chosen = np.argpartition(power, -count)[-count:]
    block, found = scratch(6, PITCH), scratch(SEARCH_SIZE)
    block[:, :count], levels = flat[:, chosen], np.sqrt(power[chosen] / 3)
    find_best_path(block.ravel(), count, search, found)
    brightest = tuple(block[:, levels.argmax()] / (levels.max() + f32(1e-9)))
    distances, strays = [], []
    for _ in range(3):
        distances.append(found[levels.argmax()])
        strays.append(f32(_STRAY_SHARE * levels.max()))
        levels *= np.abs(found[:count] - distances[-1]) > SAME_DISTANCE
    return Sources._make((tuple(distances), tuple(strays), brightest))


def false_images(light: Floats, blurred: Floats, sources: Sources) -> Floats:
    """How bright a ghost or a streak of the brightest source may be in each tile.

    Over darkness these look just like a surface, so no fit finds them. But where one is present,
    nearly every tile of its shape holds a little light from the source's distance.
    """
    unit = np.array(sources.brightest) / 3
    seen, source = np.einsum("c,cyx->yx", unit, light), np.einsum("c,cyx->yx", unit, blurred)
    most = np.zeros_like(seen)
    for shape in (source[::-1, ::-1], source.clip(0).mean(1, keepdims=True) + most):
        core = shape > max(shape.max() / 2, 1e-9)
        shares = np.sort(seen[core] / shape[core])
        share = shares[int(_LOW_QUANTILE * len(shares))] if len(shares) else 0
        if _LEAST_IN_AN_IMAGE < share < _MOST_IN_AN_IMAGE:
            most = np.maximum(most, _IMAGE_MARGIN * share * shape)
    return np.asarray(most)
