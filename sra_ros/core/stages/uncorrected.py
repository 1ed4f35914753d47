"""The one distance that explains a measurement best, with no correction."""

import math
from functools import partial

import numpy as np

from sra_ros.core.best_path import Search, find_best_path, make_search
from sra_ros.core.frequencies import unambiguous_range
from sra_ros.core.settings import Settings
from sra_ros.core.six import energy
from sra_ros.core.stages.block import PITCH, STRIP
from sra_ros.core.stages.lookup import DARKEST
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.lanes.flow import across, each
from sra_ros.support.lanes.maths import least, where
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.tracing import vector_kernel
from sra_ros.support.lanes.transfers import prefetch, several
from sra_ros.support.threads import in_bands

_STEPS_PER_TURN = 6


def uncorrected_distance(v: Complexes, settings: Settings) -> Floats:
    """For (m, H, W). NaN where the pixel is dark, bad or out of range."""
    # Searching past max_range keeps a far wall from showing up as a near one.
    reach = min(2 * settings.max_range, unambiguous_range(settings.frequencies_hz))
    search = make_search(settings.frequencies_hz, reach, _STEPS_PER_TURN)
    faintest = sum(sigma**2 for sigma in settings.sigmas) / len(v) / DARKEST**2
    limits = faintest, float(settings.min_range), float(settings.max_range)
    out = np.empty(v.shape[1:], np.float32)
    pairs = v.reshape(len(v), -1).view(np.float32)
    in_bands(partial(_search, pairs, search, limits, out.reshape(-1)), out.size, settings.threads)
    return out


@vector_kernel
def _search(
    pairs: Floats, search: Search, limits: tuple[float, ...], out: Floats, start: int, stop: int
) -> None:
    (faintest, nearest, farthest), m = limits, len(search.rates)
    block, found = local(2 * m, PITCH), local(PITCH)
    for first in each(start, stop, STRIP):
        count = least(STRIP, stop - first)
        for i in across(count):
            block[:, i] = [part for k in range(m) for part in several(pairs[k], 2 * (first + i), 2)]
        find_best_path(block, count, search, found)
        for i in across(count):
            for k in range(m):
                prefetch(pairs[k], 2 * (first + STRIP + i))
            light, distance = energy(block[:, i]), found[i]
            usable = (light >= faintest) & (light < math.inf)
            usable &= (distance >= nearest) & (distance <= farthest)
            out[first + i] = where(usable, distance, math.nan)
