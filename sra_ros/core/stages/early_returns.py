"""First returns that need not be surfaces: foreign light that is left, and walls past the range."""

import math
from typing import Any

import numpy as np

from sra_ros.core import six
from sra_ros.core.brightness import WHITE, Lighting
from sra_ros.core.images import flat_nonzero, floats
from sra_ros.core.lanes.flow import across, when
from sra_ros.core.lanes.maths import clamp, greatest, least, no, where, whole
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.model import dot, energy, specular, to_parts
from sra_ros.core.result import Reason
from sra_ros.core.stages.common import APART, Depth, Samples, Setup, Step, depth_unless
from sra_ros.core.stages.foreign_light.removal import ForeignLight
from sra_ros.core.stages.foreign_light.shapes import NEAR_METRES
from sra_ros.core.stages.look_up import look_up
from sra_ros.core.table.grid import LEVEL_NOISE
from sra_ros.support.arrays import Floats, Mask

WHITEST = 1.3 * WHITE
"""Counts from 1 m that no matte wall exceeds, with the light of its room."""
BLACKER_THAN_BLACK = 3.0
"""Counts from 1 m, a fifth of black's. So weak a first return need not be a surface."""
DOMINANT = 0.9
"""Share of a pixel's light, above which it is one return."""
NEGLIGIBLE = 2 * LEVEL_NOISE[0]
"""Share of ‖v‖ that the table already puts down to the camera's flaws."""


def wrapped_light(lamp: Lighting, span: float, z: Any, distance: Any) -> Any:
    """The most that a wall can return from `span` farther away, where it has the same phases."""
    return WHITEST * lamp.most_light(z) / (span + distance) ** 2


def blacker_than_black(lamp: Lighting, z: Any, distance: Any) -> Any:
    """Light that is too little for a surface at this distance. For arrays, and in kernels."""
    nearest = NEAR_METRES[-1]
    at_least_nearest = (distance + nearest + abs(distance - nearest)) / 2
    return BLACKER_THAN_BLACK * lamp.fall_off(z) / at_least_nearest**2


def look_again_in_place(
    setup: Setup, depth: Depth, samples: Samples, is_suspect: Mask, variance: Floats
) -> None:
    """A first return stands if it survives as much noise as there could be foreign light."""
    at = flat_nonzero(is_suspect)
    again = look_up(setup, samples.light.take(at, axis=1), variance[at])
    is_later = again.distance > depth.distance[at] + APART
    depth.distance[at[is_later]] = again.distance[is_later]
    depth.confidence[at[is_later]] = again.confidence[is_later]


@Step
def weigh_light_in_place(
    setup: Setup, depth: Depth, samples: Samples, foreign: ForeignLight, lamp: Lighting
) -> tuple[Mask, Floats]:
    """Refuse what is too weak for a surface. Gives what needs a second look, and its variance."""
    light, m, (_, rows, columns) = samples.light, len(setup.hz), foreign.possible.shape
    y, x = (at // 2 // foreign.tile for at in (samples.y, samples.x))
    possible = foreign.possible[:, y.clip(0, rows - 1), x.clip(0, columns - 1)]
    first = to_parts(specular(setup.hz, np.nan_to_num(depth.distance)))
    level, stray = np.sqrt(energy(light) / m), dot(possible, first) / m
    wrapped = wrapped_light(lamp, setup.span, samples.rays[2], depth.distance)
    black, on_axis = (blacker_than_black(lamp, z, depth.distance) for z in (samples.rays[2], 1.0))

    is_lit = depth.reason == Reason.VALID
    is_foreign = is_lit & (level < stray)
    # Stray light adds to a wrapped wall's, and does not fall off towards the corners.
    is_faint = is_lit & (level < wrapped + stray.clip(black, on_axis))
    reason = np.select((is_foreign, is_faint), (Reason.FOREIGN_LIGHT, Reason.TOO_FAINT))
    extra = np.maximum(stray, black) ** 2
    raised = np.minimum(samples.variance + extra, LEVEL_NOISE[-1] ** 2 * energy(light))
    is_suspect = is_lit & (reason == 0) & (dot(light, first) / m < DOMINANT * level)
    is_suspect &= (extra > NEGLIGIBLE**2 * energy(light)) & (raised > samples.variance)
    if setup.settings.invalidation_threshold == 0:
        depth.confidence[reason != 0] = 0
    else:
        depth.put(..., depth_unless(np.where(reason, reason, depth.reason), *depth[:2]))
    return is_suspect, np.where(is_suspect, raised, samples.variance)


@weigh_light_in_place.fast_form
def _(
    setup: Setup, depth: Depth, samples: Samples, foreign: ForeignLight, lamp: Lighting
) -> tuple[Mask, Floats]:
    out = np.empty(len(samples.y), bool), floats(len(samples.y))
    keeps_all, most = setup.settings.invalidation_threshold == 0, floats(foreign.possible[0].size)
    given = depth, samples, foreign, lamp, setup.span, setup.rates, keeps_all, most, out
    setup.in_bands(_weigh_light, len(samples.y), *given)
    return out


@vector_kernel
def _weigh_light(
    depth: Depth,
    samples: Samples,
    foreign: ForeignLight,
    lamp: Lighting,
    span: float,
    rates: six.Rates,
    keeps_all: bool,
    most: Floats,
    out: tuple[Mask, Floats],
    start: int,
    stop: int,
) -> None:
    """`most` takes each tile's amplitude of possible light. Few pixels need more than that."""
    m, (_, rows, columns), (suspects, variances) = len(rates), foreign.possible.shape, out
    maps = foreign.possible.reshape(2 * m, most.size)
    for i in across(most.size):
        most[i] = six.amplitude(maps[:, i])
    for i in across(start, stop):
        y, x = (
            least(whole((at[i] + 0.5) * (0.5 / foreign.tile)), size - 1)
            for at, size in ((samples.y, rows), (samples.x, columns))
        )
        v, tile, variance = samples.light[: 2 * m, i], y * columns + x, samples.variance[i]
        distance, reason, z = depth.distance[i], depth.reason[i], samples.rays[2, i]
        first, level = six.sharp_return(distance, rates), six.amplitude(v)
        wrapped = wrapped_light(lamp, span, z, distance)
        blacker = blacker_than_black(lamp, 1.0, distance)
        is_mixed = six.dot(v, first) < DOMINANT * m * level
        is_weak = level < wrapped + greatest(most[tile], blacker)
        suspects[i], variances[i] = False, variance
        with when((reason == Reason.VALID) & (is_mixed | is_weak)):
            stray, black = six.dot(maps[:, tile], first) * (1 / m), blacker * lamp.fall_off(z)
            is_foreign, is_faint = level < stray, level < wrapped + clamp(stray, black, blacker)
            extra = greatest(stray, black) ** 2
            raised = least(variance + extra, LEVEL_NOISE[-1] ** 2 * six.energy(v))
            is_suspect = is_mixed & no(is_foreign | is_faint) & (raised > variance)
            suspects[i] = is_suspect = is_suspect & (extra > NEGLIGIBLE**2 * six.energy(v))
            variances[i] = where(is_suspect, raised, variance)
            with when(is_foreign | is_faint):
                refused = math.nan, 0.0, where(is_foreign, Reason.FOREIGN_LIGHT, Reason.TOO_FAINT)
                depth.put(i, where(keeps_all, (distance, 0.0, reason), refused))
