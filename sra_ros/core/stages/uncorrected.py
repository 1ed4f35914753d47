"""The one distance that explains a measurement best, with no correction."""

import numpy as np

from sra_ros.core.best_path import SEARCH_SIZE, Search, find_best_path, make_search
from sra_ros.core.block import BLOCK, PITCH, scratch
from sra_ros.core.frequencies import unambiguous_range
from sra_ros.core.settings import Settings
from sra_ros.core.stages.lookup import DARKEST
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.jit import lean
from sra_ros.support.scalar import f32
from sra_ros.support.threads import in_bands

_STEPS_PER_TURN = 6


def uncorrected_distance(v: Complexes, settings: Settings) -> Floats:
    """For (m, H, W). NaN where the pixel is dark, bad or out of range."""
    # Searching past max_range keeps a far wall from showing up as a near one.
    reach = min(2 * settings.max_range, unambiguous_range(settings.frequencies_hz))
    search = make_search(settings.frequencies_hz, reach, _STEPS_PER_TURN)
    faintest = float(np.mean(np.square(settings.sigmas))) / DARKEST**2
    limits = f32(faintest), f32(settings.min_range), f32(settings.max_range)
    out = np.empty(v.shape[1:], np.float32)
    pairs = v.reshape(len(v), -1).view(np.float32)

    def work(start: int, stop: int) -> None:
        block, found = scratch(2 * len(v) * PITCH), scratch(SEARCH_SIZE)
        _search(pairs, start, stop, search, limits, block, found, out.reshape(-1))

    in_bands(work, out.size, settings.threads)
    return out


@lean
def _search(
    pairs: Floats,
    start: int,
    stop: int,
    search: Search,
    limits: tuple[float, float, float],
    block: Floats,
    found: Floats,
    out: Floats,
) -> None:
    for first in range(start, stop, BLOCK):
        distances = out[first : min(first + BLOCK, stop)]
        for k in range(len(search.rates)):
            row, parts = pairs[k, 2 * first :], block[2 * k * PITCH :]
            for i in range(min(len(distances), BLOCK)):
                parts[i], parts[PITCH + i] = row[2 * i], row[2 * i + 1]
        find_best_path(block, len(distances), search, found)
        for i in range(len(distances)):
            energy = f32(0)
            for k in range(2 * len(search.rates)):
                energy += block[k * PITCH + i] * block[k * PITCH + i]
            usable = (energy >= limits[0]) & (energy < f32(np.inf))
            usable &= (found[i] >= limits[1]) & (found[i] <= limits[2])
            distances[i] = found[i] if usable else f32(np.nan)
