"""Finding a frame's foreign light, and taking it out of the samples."""

import math
from typing import NamedTuple

import numpy as np

from sra_ros.core import model
from sra_ros.core.images import blurred, product
from sra_ros.core.lanes.flow import across, when
from sra_ros.core.lanes.maths import clamp, least, whole
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import several
from sra_ros.core.six import Rates, dot, energy, plus, powers, times_conjugate
from sra_ros.core.stages.common import Samples, Setup, Step
from sra_ros.core.stages.denoise import SIGNAL_ALLOWANCE
from sra_ros.core.stages.foreign_light import shapes
from sra_ros.core.stages.foreign_light.fit import Problem, fit_weights, less_rival
from sra_ros.core.stages.foreign_light.plain_room import plain_room
from sra_ros.core.stages.look_up import look_up
from sra_ros.core.stages.tiles import Tiles
from sra_ros.support.arrays import Floats

QUIETER = 4.0
"""Factor by which a tile has less variance than its nodes, which share much of their noise."""
USUAL_STRAY, MOST_STRAY = 0.006, 0.025
"""Share of all light in one shape. A Kinect has 2.4 % in its halo and even veil: measured."""
FALSE_IMAGE = 3.0
"""Factor by which a ghost or a streak may outshine its fit, because its shape is a guess."""
FALSE_IMAGE_BLUR = 0.06
"""Share of the image's side by which it may be wider as well."""
SAME_LENS = 0.5
"""Share of the ghost and streak of the other light that saturated light has, at the least."""
COVER_METRES, LEAST_COVER = 0.15, 0.01
"""A first return from nearer than this, in this share of the tiles, shows a cover."""
MOST_RIVAL = 4.0
"""Factor by which another camera's light may exceed what the phase steps show, which is half."""
COMMON = 0.1
"""Deviation of what all pixels share, as a share of their light: the room's mean multipath."""
REMOVAL_ERROR = 0.1
"""Share of the removed light that counts as noise."""
_INSIDE = 1.001  # tiles before the end, so that a pixel has one on either side
_MOST_ENERGY = 1e30  # which keeps a variance within float32


class Rival(NamedTuple):
    """Another camera, which lights the same surfaces."""

    added: Floats
    """It added this, times each frequency's amplitude."""
    turned: Floats
    """And multiplied each frequency by this."""
    doubt: float
    """The share of the light that may still be its."""


class ForeignLight(NamedTuple):
    """Its maps are (parts, rows, columns) of tiles."""

    found: Floats
    possible: Floats
    """What may be left after removing that."""
    tile: int
    """Nodes along a tile's side."""
    rival: Rival
    stray_share: float = 0.0
    near_counts: float = 0.0


def no_foreign_light(samples: Samples) -> ForeignLight:
    nothing = np.zeros((len(samples.light), 2, 2), np.float32)
    return ForeignLight(nothing, nothing, max(samples.grid), _no_rival(len(nothing)))


def _no_rival(parts: int) -> Rival:
    return Rival(np.zeros(parts, np.float32), np.array([1, 0] * (parts // 2), np.float32), 0.0)


def find_foreign_light(setup: Setup, frame: Tiles, other_camera: float) -> ForeignLight:
    """Weights for its shapes, such that the frame without them looks like a plain room."""
    most_rival = MOST_RIVAL * other_camera
    lens = shapes.spread_by_lens(setup, frame.light)
    if frame.saturated.any():
        unseen = shapes.spread_by_lens(setup, shapes.saturated_light(setup, frame))
        lens = np.concatenate([lens, unseen])
    light = frame.light[shapes.FITTED].copy().reshape(len(frame.light), -1)
    variance = frame.variance[shapes.FITTED].ravel() / QUIETER
    has_cover = _shows_cover(setup, light, variance)
    near = shapes.near_light(setup.hz, *frame.variance.shape, has_cover)
    problem = _problem(light, variance, lens, near, most_rival, has_cover)
    weights, unexplained = fit_weights(setup, problem)
    stray, cover, added, common = (weights[kind] for kind in problem.kinds)

    maps = _stray_maps(stray, lens)
    if near_counts := dot(cover.tolist(), near.means):
        maps += product(np.ascontiguousarray(near.returns.T * cover), near.bumps)
    rival = _no_rival(len(frame.light))
    if other_camera:
        # The last of the common terms is the room's own multipath, which the table expects.
        turn = common[:-1].clip(-most_rival, most_rival) @ plain_room(setup.hz).directions[:-1]
        doubt = min(unexplained + SIGNAL_ALLOWANCE, most_rival / 2)
        rival = Rival(added, rival.turned + turn, doubt)
    stray_share = sum(stray.tolist()[: shapes.LENS_SHAPES])
    return ForeignLight(maps[0], maps[1], frame.side, rival, stray_share, near_counts)


def _shows_cover(setup: Setup, light: Floats, variance: Floats) -> bool:
    """Without this sign, shapes as free as a patch's would also fit a faint pane's light."""
    distance = look_up(setup, light, variance).distance
    return bool(np.count_nonzero(distance < COVER_METRES) > LEAST_COVER * len(distance))


def _stray_maps(weights: Floats, lens: Floats) -> Floats:
    """The stray light that was found, and what may be left of it."""
    rows, seen = np.zeros((3, len(weights)), np.float32), weights.tolist()
    for n, weight in enumerate(seen):
        if n % shapes.LENS_SHAPES < shapes.GHOST:
            rows[:2, n] = weight, weight + USUAL_STRAY
        else:
            likely = max(weight, SAME_LENS * seen[n % shapes.LENS_SHAPES])
            rows[:, n] = weight, FALSE_IMAGE * weight, FALSE_IMAGE * likely
    maps = product(rows, lens)
    if rows[2].any():
        wider = FALSE_IMAGE_BLUR * math.sqrt(lens[0, 0].size)
        maps[1] += blurred(maps[2], wider, wider)
    return maps[:2]


def _problem(
    light: Floats,
    variance: Floats,
    lens: Floats,
    near: shapes.NearLight,
    rival: float,
    has_cover: bool,
) -> Problem:
    parts, widest = len(light), 3 * COMMON
    of_shapes = [MOST_STRAY] * len(lens) + [shapes.MOST_NEAR[kind] for kind in near.kinds]
    of_rival = [rival] * parts if rival else []
    of_common = [rival + COMMON if rival else widest] * (parts - 3) + [widest]
    high = of_shapes + of_rival + of_common
    low = [0.0] * len(of_shapes) + [-most for most in of_rival + of_common]
    return Problem(
        light,
        variance,
        lens[shapes.FITTED].copy().reshape(len(lens), parts, -1),
        near.returns,
        near.fitted,
        (len(lens), len(of_shapes), len(of_shapes) + len(of_rival)),
        np.array(low, np.float32),
        np.array(high, np.float32),
        has_cover,
    )


@Step
def remove_in_place(setup: Setup, samples: Samples, foreign: ForeignLight) -> None:
    """The errors of doing so count as noise."""
    found, rival, (_, rows, columns) = foreign.found, foreign.rival, foreign.found.shape
    y, x = ((at / 2 + 0.5) / foreign.tile - 0.5 for at in (samples.y, samples.x))
    (top, down), (left, right) = (
        divmod(at.clip(0, size - _INSIDE).astype("f4"), 1) for at, size in ((y, rows), (x, columns))
    )
    top, left = top.astype(int), left.astype(int)
    upper, lower = (
        (1 - right) * found[:, row, left] + right * found[:, row, left + 1]
        for row in (top, top + 1)
    )
    stray = (1 - down) * upper + down * lower
    v, added, turned = map(model.to_complex, (samples.light - stray, rival.added, rival.turned))
    if rival.doubt:
        v = (v - added[:, None] * abs(v - added[:, None] * abs(v))) / turned[:, None]
    # A share of the amplitude in two of a measurement's numbers, spread over all of them.
    errors = rival.doubt**2 / 4 * np.fmin(model.energy(v), _MOST_ENERGY)
    samples.variance[:] += (errors + REMOVAL_ERROR**2 * model.energy(stray)) / len(v)
    samples.light[:] = model.to_parts(v)


@remove_in_place.fast_form
def _(setup: Setup, samples: Samples, foreign: ForeignLight) -> None:
    if foreign.rival.doubt or foreign.found.any():
        setup.in_bands(_remove, len(samples.y), samples, foreign, setup.rates)


@vector_kernel
def _remove(samples: Samples, foreign: ForeignLight, rates: Rates, start: int, stop: int) -> None:
    m, rival, (_, rows, columns) = len(rates), foreign.rival, foreign.found.shape
    maps, added = foreign.found.reshape(2 * m, rows * columns), tuple(rival.added[: 2 * m])
    turned = tuple(rival.turned[: 2 * m])
    undo = tuple(part / powers(turned)[n // 2] for n, part in enumerate(turned))
    for i in across(start, stop):
        y, x = (
            clamp((at[i] + 1) * (0.5 / foreign.tile) - 0.5, 0.0, size - _INSIDE)
            for at, size in ((samples.y, rows), (samples.x, columns))
        )
        corner, down, right = whole(y) * columns + whole(x), y - whole(y), x - whole(x)
        weights = (1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right
        stray = [
            dot(weights, (*several(maps[n], corner, 2), *several(maps[n], corner + columns, 2)))
            for n in range(2 * m)
        ]
        samples.light[: 2 * m, i] = v = plus(samples.light[: 2 * m, i], stray, -1)
        samples.variance[i] += REMOVAL_ERROR**2 / m * energy(stray)
        with when(rival.doubt > 0):
            own = times_conjugate(less_rival(v, added, less_rival(v, added, v)), undo)
            samples.light[: 2 * m, i] = own
            samples.variance[i] += rival.doubt**2 / (4 * m) * least(energy(own), _MOST_ENERGY)
