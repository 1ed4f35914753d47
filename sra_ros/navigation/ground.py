"""The ground, followed outwards from the wheels along each bearing.

Seen from the side, it is a chain of straight stretches, each of which leads back to the one before.
A ramp does, even after a gap such as the blind zone. A platform or a landing never does. The idea
is that of Himmelsbach, von Hundelshausen and Wünsche (IEEE Intelligent Vehicles, 2010).
"""

import math
from typing import NamedTuple

import numpy as np

from sra_ros.support.arrays import Array, Floats, Mask

_SECTOR = math.radians(4)
_RINGS = 24
_FIRST_RING, _RING_GROWTH = 0.1, 0.05
"""Metres across the innermost ring. Each is this share wider than the last, as points thin out."""
_STRETCH = 3
"""Rings in a stretch."""
_FEWEST = 6
"""Points in a stretch."""
_ROUGHNESS = 0.012
"""Metres by which the points of a stretch may scatter about its line."""
_STEP = 0.03
"""Metres by which a stretch may miss the one before."""
_LEEWAY = math.tan(math.radians(1.5))
"""Slope by which a measured stretch, or the mount, may be off."""


class Ground(NamedTuple):
    """For each place that was asked about."""

    level: Floats
    """Its height there, in the base frame."""
    slope: Floats
    unseen: Floats
    """Metres from the last ground that was seen on the way there."""

    @property
    def doubt(self) -> Floats:
        """Metres by which the level may be off."""
        return _LEEWAY * self.unseen


def follow_ground(
    bearing: Floats, reach: Floats, height: Floats, is_usable: Mask, max_slope_deg: float
) -> Ground:
    """Points, by their angle and their distance around the camera's foot, and their z."""
    steepest = math.tan(math.radians(max_slope_deg)) + _LEEWAY
    sector = ((bearing - bearing.min()) * (1 / _SECTOR)).astype(np.intp)
    ring = np.log1p(reach * (_RING_GROWTH / _FIRST_RING)) * (1 / math.log1p(_RING_GROWTH))
    sectors = int(sector.max()) + 1
    bins = np.fmin(ring, _RINGS).astype(np.intp) * sectors + sector
    low = np.flatnonzero(is_usable & (np.abs(height) < _STEP + steepest * reach))
    stretches = _fit_stretches(bins[low], reach[low], height[low], sectors, steepest)
    start, slope, end = _chain(*stretches).take(bins, axis=1)
    return Ground(start + slope * reach, slope, np.maximum(reach - end, 0))


def _fit_stretches(
    bins: Array, reach: Floats, height: Floats, sectors: int, steepest: float
) -> tuple[Floats, Floats, Mask]:
    """For each ring and sector, the line through the stretch that begins there.

    Gives its height at the camera's foot, its slope and its far end, as (rings, 3, sectors); its
    near end; and whether it is straight and gentle enough for ground.
    """
    r, z, size = reach.astype(float), height.astype(float), (_RINGS + 1) * sectors
    sums = [np.bincount(bins, term, size) for term in (None, r, z, r * r, r * z, z * z)]
    rings = np.reshape(sums, (6, -1, sectors))[:, :_RINGS]
    stretch = np.sum([rings[:, n : _RINGS - _STRETCH + 1 + n] for n in range(_STRETCH)], 0)
    r, z, rr, rz, zz = stretch[1:] / stretch[0]
    spread, shared = rr - r * r, rz - r * z
    slope, half = shared / spread, np.sqrt(3 * spread)
    is_straight = zz - z * z - slope * shared < _ROUGHNESS**2
    is_long = (stretch[0] >= _FEWEST) & (half > _FIRST_RING)
    lines = np.stack([z - slope * r, slope, r + half], 1)
    return lines, r - half, is_straight & is_long & (np.abs(slope) < steepest)


def _chain(lines: Floats, begins: Floats, could_be: Mask) -> Floats:
    """The line that holds in each ring and sector, as (3, bins)."""
    held = np.zeros((_RINGS + 1, *lines.shape[1:]), np.float32)
    last = np.zeros(lines.shape[1:])
    for ring, line in enumerate(lines):
        offset, bend, _ = line - last
        # The two lines meet, or nearly, between the end of the one and the beginning of the other.
        behind, ahead = offset + bend * last[2], offset + bend * begins[ring]
        meets = (np.minimum(behind, ahead) < _STEP) & (np.maximum(behind, ahead) > -_STEP)
        held[ring] = last = np.where(could_be[ring] & meets, line, last)
    held[len(lines) :] = last
    return held.transpose(1, 0, 2).reshape(3, -1)
