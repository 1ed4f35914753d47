"""Moving one frequency's plane back to where the others saw the scene."""

import math

import numpy as np

from sra_ros.core.six import dot
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import across, each
from sra_ros.support.lanes.maths import clamp, greatest, least
from sra_ros.support.lanes.tracing import vector_kernel


def moved_back(pairs: Floats, down: float, sideways: float) -> Floats:
    """One plane, (height, 2 × width), which stays read-only."""
    if not (down or sideways):
        return pairs
    moved, dy, dx = np.empty_like(pairs), math.floor(down), math.floor(sideways)
    _interpolate(pairs, dy, dx, down - dy, sideways - dx, moved)
    moved.flags.writeable = False
    return moved


@vector_kernel
def _interpolate(
    pairs: Floats, dy: int, dx: int, down: float, sideways: float, out: Floats
) -> None:
    """By whole pixels and shares of one. The plane's rim is repeated where it runs out."""
    height, floats = pairs.shape
    # No weight is zero, so that an infinite sample stays infinite.
    s, t = clamp(down, 1e-3, 0.999), clamp(sideways, 1e-3, 0.999)
    weights = (1 - s) * (1 - t), (1 - s) * t, s * (1 - t), s * t
    first, stop = greatest(-2 * dx, 0), least(floats - 2 - 2 * dx, floats)
    for y in each(height):
        rows = [pairs[clamp(y + dy + n, 0, height - 1)] for n in (0, 1)]
        for i in across(first, stop):
            out[y, i] = dot(weights, tuple(row[i + 2 * dx + n] for row in rows for n in (0, 2)))
        for i in each(first):
            out[y, i] = out[y, first + i % 2]
        for i in each(stop, floats):
            out[y, i] = out[y, stop - 2 + i % 2]
