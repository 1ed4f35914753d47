"""Walk up each column of the image along the floor, and mend where a reflection has sunk it.

Just before an obstacle, its reflection is too little late to be told from the floor's own light.
The floor then seems to dip, and to rise again at the obstacle's foot. A real drop differs: at its
edge the measurement jumps, because the floor's own light ends there. No pixel is moved away.
"""

import math
from typing import NamedTuple

from sra_ros.core.six import Planes, Six, Three, dot, energy, plus, powers, read_pixel
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import (
    Variable,
    across,
    across_padded,
    each,
    flagged,
    leave_if,
    pick,
    when,
)
from sra_ros.support.lanes.maths import greatest, least, no, phasor, root, where, whole
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.tracing import vector_kernel
from sra_ros.support.lanes.transfers import prefetch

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
_STRIP = 1024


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


@vector_kernel
def mend_columns(floors: Floats, light: Light, images: Images, left: int, right: int) -> None:
    """Changes the distance and the confidence in place."""
    state = starts, _, dips = local(3, _STRIP + 16)
    for first in each(left, right, _STRIP):
        count = least(right - first, _STRIP)
        for n in each(floors.shape[0]):
            plane = tuple(floors[n, :3])
            for i in across_padded(count):
                starts[i], dips[i] = -1, 0
            for y in each(images.distance.shape[0] - 1, -1, -1):
                meets = _follow(plane, images, y, first, count, state)
                # A lesser plane, such as a ramp's, may cut through the floor. It only confirms.
                for i in across_padded(where(n == 0, count, 0)):
                    for lane in flagged(dips[i] > 0):
                        at = pick(i, lane)
                        _mend_dip(plane, light, images, whole(dips[at]), y, first + at)
                leave_if(no(meets))


def _follow(plane: Three, images: Images, y: int, left: int, count: int, state: Floats) -> bool:
    """Keep each column's last row on the floor, or −1, and note where a dip that ends here began.

    Returns whether the plane is still in view.
    """
    (starts, start_distances, dips), meets = state, Variable(False)
    for i in across(count):
        x, start = left + i, starts[i]
        for image in (*images.rays[:3], images.distance, images.confidence):
            prefetch(image[y - 2], x)
        expected = _meets_at(plane, images.rays, y, x)
        gap, sure = images.distance[y, x] - expected, images.confidence[y, x]
        is_behind, is_level = (gap > _BEHIND) & (expected > 0), (gap <= _BEHIND) & (expected > 0)
        dip_goes_on = is_behind & (expected - start_distances[i] < _LONGEST_DIP)
        dip_goes_on &= _is_within(_DEEPEST_DIP, plane, gap, expected)
        is_on = is_level & (gap > -_BEFORE) & ((start > y) | (sure > _DOUBTFUL))
        is_unsure = is_level & (gap > -_UNSURE_BEFORE) & (sure < _TRUSTED)
        dips[i] = where(is_level & (start > y + 1), start, 0.0)
        images.confidence[y, x] = greatest(where(is_on, _CONFIRMED, -math.inf), sure)
        starts[i] = where(is_on, y, where(dip_goes_on | is_unsure, start, -1.0))
        start_distances[i] = where(is_on, expected, start_distances[i])
        with when(no(expected <= 0)):
            meets.value = True
    return meets.value


def _mend_dip(plane: Three, light: Light, images: Images, start: int, end: int, x: int) -> None:
    """The rows between `start` and `end`, as far as the light runs on without a jump."""
    rays, distance, confidence = images
    _, rows, columns = rays.shape
    left, right = greatest(x - _APART, 0), least(x + _APART, columns - 1)

    def light_at(y: int, x: int) -> Six:
        return read_pixel(light.planes, y, x, light.scale)

    is_raised = distance[end + 1, x] < _meets_at(plane, rays, end + 1, x)
    for y in each(where(is_raised, end, start), end, -1):
        centre, above, below = light_at(y, x), greatest(y - _APART, 0), least(y + _APART, rows - 1)
        # The obstacle's foot is a jump too, but not one to stop at.
        with when(above > end):
            leave_if(no(_runs_on(centre, light_at(above, x), light_at(below, x))))
            leave_if(no(_runs_on(centre, light_at(y, left), light_at(y, right))))
        expected = _meets_at(plane, rays, y, x)
        gap, sure = distance[y, x] - expected, confidence[y, x]
        with when(gap > _BEHIND):
            is_shallow = _is_within(_DEEPEST_MOVE, plane, gap, expected)
            moves = is_shallow & _could_sink(centre, gap * light.pivot_rate)
            stays = distance[y, x], where(gap > _HARMLESS, least(sure, _DOUBTFUL), sure)
            distance[y, x], confidence[y, x] = where(moves, (expected, _CONFIRMED), stays)


def _meets_at(plane: Three, rays: Floats, y: int, x: int) -> float:
    """The plane's distance, which is negative above its horizon."""
    return 1 / dot(plane, rays[:3, y, x])


def _is_within(depth: float, plane: Three, gap: float, distance: float) -> bool:
    """Whether a point that is `gap` behind the plane lies less than `depth` below it."""
    return gap < depth * root(energy(plane)) * distance


def _runs_on(centre: Six, before: Six, after: Six) -> bool:
    """Whether two opposite neighbours agree with the centre, in all but brightness."""
    pair, power = plus(before, after), energy(centre)
    rest = energy(plus(pair, centre, -dot(pair, centre) / power))
    return rest < _JUMP**2 * power + _JUMP_NOISE


def _could_sink(v: Six, turns: float) -> bool:
    """Light from two distances partly cancels at the higher frequencies. Has enough of it?"""
    cosine = phasor(least(turns * (1 / (1 - _WEAKEST_FLOOR)), 0.5))[0]
    kept = 1 - 2 * _WEAKEST_FLOOR * (1 - _WEAKEST_FLOOR) * (1 - cosine)
    low, mid, pivot = powers(v)
    return least(mid, pivot) < _PLAIN_CONTRAST**2 * kept * low
