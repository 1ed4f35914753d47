"""Walk up each column of the image along the floor, and mend where a reflection has sunk it.

Just before an obstacle, its reflection is too little late to be told from the floor's own light.
The floor then seems to dip, and to rise again at the obstacle's foot. A real drop differs: at its
edge the measurement jumps, because the floor's own light ends there. No pixel is moved away.
"""

from typing import NamedTuple

import numpy as np

from sra_ros.core.foreign.tiles import Planes, read_pixel
from sra_ros.core.six import Six, Three, dot, energy, plus
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, lean, part
from sra_ros.support.scalar import f32, greatest, least, phasor, root

# In metres along the ray.
_BEHIND, _BEFORE = 0.03, 0.07  # within which a pixel is on the plane
_UNSURE_BEFORE = 0.25  # a doubtful pixel this far in front does not end the floor
_LONGEST_DIP, _HARMLESS = 1.0, 0.07
# In metres below the plane.
_DEEPEST_MOVE, _DEEPEST_DIP = 0.08, 0.25

_JUMP = 0.25  # of the light
_JUMP_NOISE = 6 * 14  # a second difference has 6 variances; χ² of 5 degrees rarely passes 14
_APART = 2  # pixels, so that one which straddles the edge does not hide it
_WEAKEST_FLOOR = 0.15  # the least share of the light that is the floor's own, if it is to move
_PLAIN_CONTRAST = 0.97
_CONFIRMED, _TRUSTED, _DOUBTFUL = 0.97, 0.9, 0.5


class Light(NamedTuple):
    planes: Planes
    scale: float
    """To units of noise_sigma."""
    pivot_rate: float
    """Turns of phase in a metre."""


class Images(NamedTuple):
    rays: Floats
    distance: Floats
    confidence: Floats


@lean
def mend_columns(
    floors: Floats, light: Light, images: Images, state: Floats, left: int, right: int
) -> None:
    """Changes the distance and the confidence in place. `state` has three numbers a column."""
    starts, start_distances, dips = state[0, left:right], state[1, left:right], state[2, left:right]
    for n in range(len(floors)):
        plane = floors[n, 0], floors[n, 1], floors[n, 2]
        for x in range(len(starts)):
            starts[x] = -1
        for y in range(len(images.distance) - 1, -1, -1):
            meets, has_dips = _follow(plane, images, y, left, starts, start_distances, dips)
            # A lesser plane, such as a ramp's, may cut through the floor. It only confirms.
            for x in range(len(dips) if has_dips and n == 0 else 0):
                if dips[x]:
                    _mend_dip(plane, light, images, int(dips[x]), y, left + x)
            if not meets:
                break


@part
def _follow(
    plane: Three,
    images: Images,
    y: int,
    left: int,
    starts: Floats,
    start_distances: Floats,
    dips: Floats,
) -> tuple[bool, bool]:
    """Keep each column's last row on the floor, or −1, and note where a dip that ends here began.

    Returns whether the plane is still in view, and whether any dip has ended.
    """
    rays, row = images.rays, f32(y)
    across, down, ahead = rays[0, y, left:], rays[1, y, left:], rays[2, y, left:]
    distance, confidence = images.distance[y, left:], images.confidence[y, left:]
    meets = has_dips = False
    for x in range(len(starts)):
        expected = f32(1) / (plane[0] * across[x] + plane[1] * down[x] + plane[2] * ahead[x])
        gap, sure, start = distance[x] - expected, confidence[x], starts[x]
        is_behind, is_level = gap > f32(_BEHIND), (gap <= f32(_BEHIND)) & (expected > 0)
        dip_goes_on = (
            is_behind & (expected > 0) & (expected - start_distances[x] < f32(_LONGEST_DIP))
        )
        dip_goes_on &= _below(plane, gap, expected) < f32(_DEEPEST_DIP)
        is_on = is_level & (gap > f32(-_BEFORE)) & ((start > row) | (sure > f32(_DOUBTFUL)))
        is_unsure = is_level & (gap > f32(-_UNSURE_BEFORE)) & (sure < f32(_TRUSTED))
        dip_ends = is_level & (start > row + f32(1))
        dips[x] = start if dip_ends else f32(0)
        # A plain choice would become a masked store, which NEON lacks.
        confidence[x] = greatest(f32(_CONFIRMED) if is_on else f32(-np.inf), sure)
        starts[x] = row if is_on else start if dip_goes_on | is_unsure else f32(-1)
        kept = f32(0) if is_on else start_distances[x]
        start_distances[x] = greatest(expected if is_on else f32(0), kept)
        meets |= (expected <= 0) < True
        has_dips |= dip_ends
    return meets, has_dips


@part
def _mend_dip(plane: Three, light: Light, images: Images, start: int, end: int, x: int) -> None:
    """The rows between `start` and `end`, as far as the light runs on without a jump."""
    rays, distance, confidence = images
    if distance[end + 1, x] < _meets_at(plane, rays, end + 1, x):
        return
    _, rows, columns = rays.shape
    left, right = max(x - _APART, 0), min(x + _APART, columns - 1)
    for y in range(start, end, -1):
        centre, above, below = _light_at(light, y, x), max(y - _APART, 0), min(y + _APART, rows - 1)
        # The obstacle's foot is a jump too, but not one to stop at.
        if above > end and not (
            _runs_on(centre, _light_at(light, above, x), _light_at(light, below, x))
            and _runs_on(centre, _light_at(light, y, left), _light_at(light, y, right))
        ):
            return
        expected = _meets_at(plane, rays, y, x)
        gap = distance[y, x] - expected
        if gap > f32(_BEHIND):
            is_shallow = _below(plane, gap, expected) < f32(_DEEPEST_MOVE)
            if is_shallow and _could_sink(centre, gap * light.pivot_rate):
                distance[y, x], confidence[y, x] = expected, f32(_CONFIRMED)
            elif gap > f32(_HARMLESS):
                confidence[y, x] = least(confidence[y, x], f32(_DOUBTFUL))


@inline
def _meets_at(plane: Three, rays: Floats, y: int, x: int) -> float:
    """The plane's distance, which is negative above its horizon."""
    slope: float = plane[0] * rays[0, y, x] + plane[1] * rays[1, y, x] + plane[2] * rays[2, y, x]
    return f32(1) / slope


@inline
def _below(plane: Three, gap: float, distance: float) -> float:
    """How far below the plane a point lies that is `gap` behind it."""
    return gap / (distance * root(plane[0] * plane[0] + plane[1] * plane[1] + plane[2] * plane[2]))


@inline
def _light_at(light: Light, y: int, x: int) -> Six:
    low, mid, pivot = light.planes
    return read_pixel(low[y], mid[y], pivot[y], 2 * x, light.scale)


@inline
def _runs_on(centre: Six, before: Six, after: Six) -> bool:
    """Whether two opposite neighbours agree with the centre, in all but brightness."""
    pair, power = plus(before, after, f32(1)), energy(centre)
    rest = energy(plus(pair, centre, -dot(pair, centre) / power))
    return rest < f32(_JUMP**2) * power + f32(_JUMP_NOISE)


@inline
def _could_sink(v: Six, turns: float) -> bool:
    """Light from two distances partly cancels at the higher frequencies. Has enough of it?"""
    cosine = phasor(least(turns * f32(1 / (1 - _WEAKEST_FLOOR)), f32(0.5)))[0]
    kept = f32(1) - f32(2 * _WEAKEST_FLOOR * (1 - _WEAKEST_FLOOR)) * (f32(1) - cosine)
    higher = least(v[2] * v[2] + v[3] * v[3], v[4] * v[4] + v[5] * v[5])
    return higher < f32(_PLAIN_CONTRAST**2) * kept * (v[0] * v[0] + v[1] * v[1])
