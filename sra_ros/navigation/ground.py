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
_FULL = 2 / 3
"""Share of its rings that a stretch must span. A few stray points could tilt a stair's tread."""
_NEIGHBOURS = 3
"""Sectors across which the ground is taken to go on."""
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
    followed: Floats
    """(3, count): the middle of each stretch that is ground, from the camera's foot."""

    @property
    def doubt(self) -> Floats:
        """Metres by which the level may be off."""
        return _LEEWAY * self.unseen


class _Stretches(NamedTuple):
    """Arrays of (rings, sectors), for the stretch that begins in each."""

    start: Floats
    """The height of its line at the camera's foot."""
    slope: Floats
    begin: Floats
    end: Floats
    could_be: Mask
    """It is straight and gentle enough for ground."""

    def middles(self, ring: Array, sector: Array, first_bearing: float) -> Floats:
        start, slope, begin, end = (facts[ring, sector] for facts in self[:4])
        reach, bearing = (begin + end) / 2, first_bearing + (sector + 0.5) * _SECTOR
        return np.array([reach * np.cos(bearing), reach * np.sin(bearing), start + slope * reach])


def follow_ground(
    bearing: Floats,
    reach: Floats,
    height: Floats,
    is_usable: Mask,
    known: Floats,
    max_slope_deg: float,
) -> Ground:
    """Points, by their angle and their distance around the camera's foot, and their z.

    `known` is what the last frame followed.
    """
    steepest, first_bearing = math.tan(math.radians(max_slope_deg)) + _LEEWAY, float(bearing.min())
    sector = ((bearing - first_bearing) * (1 / _SECTOR)).astype(np.intp)
    rings = np.log(1 + reach * (_RING_GROWTH / _FIRST_RING)) * (1 / math.log1p(_RING_GROWTH))
    sectors = int(sector.max()) + 1
    bins = np.fmin(rings, _RINGS).astype(np.intp) * sectors + sector
    low = np.flatnonzero(is_usable & (np.abs(height) < _STEP + steepest * reach))
    stretches = _fit_stretches(bins[low], reach[low], height[low], sectors, steepest)
    held, is_ground = _chain(stretches, _was_ground(stretches, first_bearing, known))
    _lend_to_empty_sectors(held, np.flatnonzero(stretches.could_be.any(0)))
    start, slope, end = held.reshape(3, -1).take(bins, axis=1)
    ring, sector = np.nonzero(is_ground)
    followed = stretches.middles(ring, sector, first_bearing)
    return Ground(start + slope * reach, slope, np.maximum(reach - end, 0), followed)


def _fit_stretches(
    bins: Array, reach: Floats, height: Floats, sectors: int, steepest: float
) -> _Stretches:
    r, z, size = reach.astype(float), height.astype(float), (_RINGS + 1) * sectors
    sums = [np.bincount(bins, term, size) for term in (None, r, z, r * r, r * z, z * z)]
    rings = np.reshape(sums, (6, -1, sectors))[:, :_RINGS]
    stretch = np.sum([rings[:, n : _RINGS - _STRETCH + 1 + n] for n in range(_STRETCH)], 0)
    r, z, rr, rz, zz = stretch[1:] / stretch[0]
    spread, shared = rr - r * r, rz - r * z
    slope, half = shared / spread, np.sqrt(3 * spread)
    is_straight = zz - z * z - slope * shared < _ROUGHNESS**2
    is_long = (stretch[0] >= _FEWEST) & (
        2 * half > _FULL * _STRETCH * (_FIRST_RING + _RING_GROWTH * r)
    )
    could_be = is_straight & is_long & (np.abs(slope) < steepest)
    return _Stretches(z - slope * r, slope, r - half, r + half, could_be)


def _was_ground(stretches: _Stretches, first_bearing: float, known: Floats) -> Mask:
    """Each sector's first stretch, if the last frame followed it: a whole ramp may hide nearer."""
    ring, sector = stretches.could_be.argmax(0), np.arange(stretches.could_be.shape[1])
    x, y, z = stretches.middles(ring, sector, first_bearing)[..., None] - known[:, None]
    leeway = _STEP + _LEEWAY * stretches.begin[ring, sector, None]
    was_ground = np.zeros_like(stretches.could_be)
    was_ground[ring, sector] = ((x * x + y * y < _FIRST_RING**2) & (np.abs(z) < leeway)).any(1)
    return was_ground


def _chain(stretches: _Stretches, was_ground: Mask) -> tuple[Floats, Mask]:
    """The start, slope and end that hold in each ring and sector, and the stretches taken."""
    lines = np.stack([stretches.start, stretches.slope, stretches.end], 1)
    held = np.zeros((3, _RINGS + 1, lines.shape[2]), np.float32)
    last, is_ground = np.zeros(lines.shape[1:]), stretches.could_be.copy()
    for ring in np.flatnonzero(is_ground.any(1)):
        offset, bend, _ = lines[ring] - last
        # The two lines meet, or nearly, between the end of the one and the beginning of the other.
        behind, ahead = offset + bend * last[2], offset + bend * stretches.begin[ring]
        meets = (np.minimum(behind, ahead) < _STEP) & (np.maximum(behind, ahead) > -_STEP)
        is_ground[ring] &= meets | was_ground[ring]
        last = np.where(is_ground[ring], lines[ring], last)
        held[:, ring:] = last[:, None]
    return held, is_ground


def _lend_to_empty_sectors(held: Floats, lenders: Array) -> None:
    """In place. The dim corners of the view give no stretch, but lie on the same ramp."""
    if len(lenders):
        own = np.arange(held.shape[2])
        nearest = lenders[np.abs(own[:, None] - lenders).argmin(1)]
        held[:2] = held[:2, :, np.where(np.abs(nearest - own) <= _NEIGHBOURS, nearest, own)]
