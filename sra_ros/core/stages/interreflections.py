"""Removing the light that near surfaces throw on one another.

It is too little late for the table to tell. But the frame shows those surfaces and their light, so
it can be computed. Each patch looks outwards along a few lines of the image, as in horizon-based
ambient occlusion. What rises above all that came before sends its light, and hides what is lower.
"""

import math
from functools import lru_cache, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sra_ros.core import model
from sra_ros.core.brightness import CAMERA_FLAWS, WHITE, fall_off
from sra_ros.core.images import floats, neighbour
from sra_ros.core.lanes.flow import Variable, across, across_padded, each, leave_if, pick, when
from sra_ros.core.lanes.maths import clamp, greatest, least, root, where, whole
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.value import LANES
from sra_ros.core.six import Rates, dot, energy, plus, sharp_return, times_conjugate
from sra_ros.core.stages.common import Depth, Samples, Setup, Step
from sra_ros.core.stages.denoise import DIRECTIONS
from sra_ros.core.stages.look_up import look_up
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.support.arrays import Array, Complexes, Floats, Mask

PATCHES = 116
"""Along the image's side. For a Kinect they are 1 cm apart at 1 m."""
LINES, STEPS = 12, 12
"""The lines along which a patch looks, and the places on each."""
NEAREST, FARTHEST = 2.0, 90.0
"""Patches to a line's first and last place. Those between are in geometric progression."""
REACH = 1.0
"""Metres. Light fades out over the outer half: it is late enough there for the table to tell."""
ROUGH = 0.01
"""Share of the distance by which a patch may be off its neighbours' line, and be smoothed."""
BEND = 3.0
"""A step to one neighbour that is this many times that to the other one crosses an edge."""
AROUND = 5
"""Patches along a square, most of which light must reach. Noise feigns it at scattered ones."""
FAINT = CAMERA_FLAWS
"""Share of the direct light below which none is removed."""
BRIGHTEST = 2.0
"""The most that a patch sends, over a white one's direct light. More is a glint."""
NEAR = 0.01
"""Metres within which two distances are alike: about the noise of one."""
_NO_WEIGHT = 1e-9


class Patches(NamedTuple):
    """Each is (..., rows, columns), and NaN where it is unknown."""

    points: Floats
    normals: Floats
    down: Floats
    """The step in space to the next row."""
    sideways: Floats
    light: Floats
    """What the patch sends, with the phase that it has there."""


def remove_interreflections_in_place(setup: Setup, depth: Depth, samples: Samples) -> None:
    """Only distances change, by as much as the table's answer does without that light."""
    side = max(round(math.sqrt(samples.nodes) / PATCHES), 1)
    distance, light, variance, rays = (
        samples.on_grid(facts)[..., ::side, ::side].copy()
        for facts in (depth.distance, samples.light, samples.variance, samples.rays)
    )
    v = model.to_complex(light)
    direct = v / (1 + _indirect_over_direct(setup, v, variance, _smoothed(distance), rays))
    before, after = (
        look_up(setup, parts.reshape(len(parts), -1), variance.ravel())[0].reshape(distance.shape)
        for parts in (light, model.to_parts(direct))
    )
    # A patch stays where another stage has put it, or if the table now finds another surface.
    moves = (abs(distance - before) < NEAR) & (abs(after - before) < TOLERANCE)
    shift_in_place(setup, depth, samples, distance, np.where(moves, after - before, 0), 2 * side)


def _indirect_over_direct(
    setup: Setup, v: Complexes, variance: Floats, distance: Floats, rays: Floats
) -> Complexes:
    """Both are found for a white patch, since the albedo cancels. 0 where that is unknown."""
    points, amplitude = rays * distance, abs(v).mean(0)
    down, sideways = _tangent(points, 1, 0), _tangent(points, 0, 1)
    normals = np.cross(down, sideways, axis=0)
    area = np.sqrt(model.energy(normals))
    normals /= area
    lamp = WHITE * (fall_off(rays[2]) if setup.lighting.is_kinect else 1) / distance**2
    one_way = model.specular(setup.hz, -distance / 2)
    sent = model.to_parts(v * one_way * np.minimum(BRIGHTEST * lamp / amplitude, 1))
    received = model.to_complex(gather_light(setup, Patches(points, normals, down, sideways, sent)))

    indirect = abs(received).mean(0)
    # What outshines a white patch is glossy, or is lit better than was assumed.
    direct = np.maximum(-lamp * model.dot(normals, rays), amplitude - indirect)
    # Noise tilts the patches of a plane, which then seem to light each other by the tilt's square.
    feigned = FAINT + variance / (amplitude * math.tau * max(setup.rates)) ** 2 / area
    weight = np.clip(indirect / direct / feigned - 1, 0, 1)
    return np.where(_with_most_around(weight > 0), weight / direct * received * one_way, 0)


def _with_most_around(mask: Mask) -> Mask:
    counts = np.pad(mask, AROUND // 2).astype(np.uint8)
    for length in mask.shape:
        counts = reduce(np.add, (counts[n : n + length] for n in range(AROUND))).T
    return np.asarray(mask & (counts > AROUND**2 // 2))


def _smoothed(distance: Floats) -> Floats:
    """With each pair of opposite neighbours whose mean agrees, for steadier normals."""
    total, count = np.zeros_like(distance), np.ones_like(distance)
    for y, x in DIRECTIONS:
        gap = neighbour(distance, y, x) + neighbour(distance, -y, -x) - 2 * distance
        agrees = abs(gap) < 2 * ROUGH * distance
        total, count = total + np.where(agrees, gap, 0), count + np.float32(2) * agrees
    return distance + total / count


def _tangent(points: Floats, y: int, x: int) -> Floats:
    """The mean of the steps from and to a neighbour, or the one that crosses no edge."""
    ahead, behind = neighbour(points, y, x) - points, points - neighbour(points, -y, -x)
    a, b = model.energy(ahead), model.energy(behind)
    return np.where(a > BEND**2 * b, behind, np.where(b > BEND**2 * a, ahead, (ahead + behind) / 2))


@lru_cache(maxsize=4)
def _lines(patches: int) -> tuple[Floats, Array]:
    """Each line's direction, (LINES, 2), and its places, (LINES, STEPS, 2). Down comes first."""
    angles = 2 * np.pi * (np.arange(LINES) + 0.5) / LINES
    directions = np.stack([np.sin(angles), np.cos(angles)], 1)
    radii = np.geomspace(NEAREST, max(FARTHEST * patches**0.5 / PATCHES, NEAREST), 2 * STEPS)
    staggered = np.tile(radii.reshape(STEPS, 2).T, (LINES // 2, 1))
    places = np.rint(staggered[..., None] * directions[:, None])
    return directions.astype(np.float32), places.astype(np.int32, "C")


@Step
def gather_light(setup: Setup, patches: Patches) -> Floats:
    """What falls on each patch from the others, as much as a white one would return of it.

    The horizon is the cosine of the angle to the camera, so its rise is a solid angle.
    """
    points, normals, down, sideways, light = patches
    to_camera = -points / np.sqrt(model.energy(points))
    total: Complexes = np.zeros_like(model.to_complex(light))
    for (y, x), places in zip(*_lines(points[0].size), strict=True):
        tangent = y * down + x * sideways
        horizon = model.dot(tangent, to_camera) / np.sqrt(model.energy(tangent))
        last = np.zeros_like(horizon)
        for place in places:
            gap = neighbour(points, *place) - points
            length = np.sqrt(model.energy(gap))
            height = model.dot(gap, to_camera) / length
            cosine = np.maximum(model.dot(gap, normals) / length, 0)
            is_seen = (height > horizon) & (model.dot(gap, neighbour(normals, *place)) < 0)
            share = (height - horizon) * (cosine + last) * np.clip(2 - 2 * length / REACH, 0, 1)
            arrived = model.to_complex(neighbour(light, *place))
            total += np.where(is_seen, share * arrived * model.specular(setup.hz, length / 2), 0)
            horizon, last = np.where(is_seen, height, horizon), np.where(is_seen, cosine, last)
    return model.to_parts(total / LINES)


@gather_light.fast_form
def _(setup: Setup, patches: Patches) -> Floats:
    rows, columns = patches.points.shape[1:]
    wide = Patches(*(floats(len(facts), rows, columns + 2 * LANES) for facts in patches))
    for into, facts in zip(wide, patches, strict=True):
        into[..., :LANES], into[..., LANES:-LANES], into[..., -LANES:] = np.nan, facts, np.nan
    out = floats(*wide.light.shape)
    setup.in_bands(_gather_light, rows, wide, *_lines(rows * columns), setup.rates, out)
    return out[..., LANES:-LANES]


@vector_kernel
def _gather_light(
    patches: Patches,
    directions: Floats,
    places: Array,
    rates: Rates,
    out: Floats,
    top: int,
    bottom: int,
) -> None:
    """Each row has a vector of NaN at both ends."""
    points, normals, down, sideways, light = patches
    (_, rows, width), parts = out.shape, 2 * len(rates)
    for y in each(top, bottom):
        for x in across_padded(LANES, width - LANES):
            point, normal = points[:3, y, x], normals[:3, y, x]
            to_camera = [-part / root(energy(point)) for part in point]
            totals = [Variable(0.0) for _ in range(parts)]
            for n in each(LINES):
                tangent = [directions[n, 0] * part for part in down[:3, y, x]]
                tangent = [*plus(tangent, sideways[:3, y, x], directions[n, 1])]
                horizon = Variable(dot(tangent, to_camera) / root(energy(tangent)))
                last = Variable(0.0)
                for step in each(STEPS):
                    row, column = y + places[n, step, 0], x + places[n, step, 1]
                    left = pick(column, 0)
                    leave_if((row < 0) | (row >= rows) | (left < 0) | (left > width - LANES))
                    gap = plus(points[:3, row, column], point, -1)
                    length = root(energy(gap))
                    inverse = 1 / length
                    height = dot(gap, to_camera) * inverse
                    with when((height > horizon.value) & (dot(gap, normals[:3, row, column]) < 0)):
                        cosine = greatest(dot(gap, normal) * inverse, 0.0)
                        share = (height - horizon.value) * (cosine + last.value) * (1 / LINES)
                        share *= clamp(2 - length * (2 / REACH), 0.0, 1.0)
                        way = sharp_return(-0.5 * length, rates)
                        arrived = times_conjugate(light[:parts, row, column], way)
                        for total, part in zip(totals, arrived, strict=True):
                            total.value += share * part
                        horizon.value, last.value = height, cosine
            out[:parts, y, x] = [total.value for total in totals]


@Step
def shift_in_place(
    setup: Setup, depth: Depth, samples: Samples, distance: Floats, shift: Floats, side: int
) -> None:
    """A sample moves with the four patches around it, which are `side` pixels apart."""
    place, last = np.array([samples.y, samples.x]), np.c_[[*shift.shape]] - 1
    total, weights = np.zeros((2, len(depth.distance)))
    for corner in product((0, 1), repeat=2):
        at = tuple(np.minimum(place // side + np.c_[[*corner]], last))
        weight = _weight(place / side - at, distance[at] - depth.distance)
        is_known = np.isfinite(weight * shift[at])
        total += np.where(is_known, weight * shift[at], 0)
        weights += np.where(is_known, weight, 0)
    depth.distance[:] += total / np.maximum(weights, _NO_WEIGHT)


def _weight(offsets: Any, gap: Any) -> Any:
    """Bilinear but never zero, and less for a patch at another distance."""
    return (1.01 - abs(offsets[0])) * (1.01 - abs(offsets[1])) / (1 + (gap * (1 / NEAR)) ** 2)


@shift_in_place.fast_form
def _(
    setup: Setup, depth: Depth, samples: Samples, distance: Floats, shift: Floats, side: int
) -> None:
    setup.in_bands(_shift, len(depth.distance), depth.distance, samples, distance, shift, side)


@vector_kernel
def _shift(
    own: Floats, samples: Samples, distance: Floats, shift: Floats, side: int, start: int, stop: int
) -> None:
    for i in across(start, stop):
        y, x, total, weights = samples.y[i] / side, samples.x[i] / side, 0.0, 0.0
        for below, beside in product((0, 1), repeat=2):
            row = least(whole(y) + below, shift.shape[0] - 1)
            column = least(whole(x) + beside, shift.shape[1] - 1)
            weight = _weight((y - row, x - column), distance[row, column] - own[i])
            part = weight * shift[row, column]
            total += where(part == part, part, 0.0)
            weights += where(part == part, weight, 0.0)
        own[i] += total / greatest(weights, _NO_WEIGHT)
