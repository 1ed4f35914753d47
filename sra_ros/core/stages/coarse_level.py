"""Dark and doubtful samples, filled from a wider average.

The frame's tiles are smoothed once more and looked up. Those with one clear return join into
surfaces. A sample takes its tile's distance if its own light fits that.
"""

import math
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from sra_ros.core import model, six
from sra_ros.core.brightness import Lighting
from sra_ros.core.images import floats, neighbour
from sra_ros.core.lanes.flow import Variable, across, each, each_where, leave_if, when
from sra_ros.core.lanes.maths import greatest, least, where, whole
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import several
from sra_ros.core.result import Reason
from sra_ros.core.stages.common import APART, SURE, Depth, Samples, Setup, Step
from sra_ros.core.stages.denoise import NOISE_ALLOWANCE, OVERLAP, allowance, smoothed, smoothed_at
from sra_ros.core.stages.early_returns import DOMINANT, blacker_than_black, wrapped_light
from sra_ros.core.stages.foreign_light.removal import ForeignLight, remove_in_place
from sra_ros.core.stages.image import is_one_surface
from sra_ros.core.stages.look_up import look_up
from sra_ros.core.stages.tiles import Tiles
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.support.arrays import Array, Floats

NODE_WIDTH = 7
"""Pixels across which a noisy node has been averaged."""
LEAST_CONFIDENCE = 0.5
"""Of a tile that counts."""
BRIGHTER = 2.0
"""Factor by which neighbouring tiles of one surface, or a tile and its sample, may differ."""
LEAST_PROOF, BY_CHANCE = 0.1, 2.0
"""Votes for each tile, and in all, that show it is no wrapped wall. A highlight gets fewer."""
BASELINE = 6
"""Tiles to each side over which a bend is measured."""
BULGE = 1.5
"""Weight of a vote for a wrapped wall. Near a corner, such a wall seems flat."""
THIN_THING = 0.1
"""Share of a sample's light that its tile's return may leave, if the sample found a nearer one."""
_SIDES = ((1, 0), (0, 1))


class Surfaces(NamedTuple):
    """One small plane for each tile."""

    planes: Floats
    """(tiles, 4): the distance, its change per tile down and across, and the confidence, or 0."""
    level: Floats
    """The amplitude."""
    grid: tuple[int, int]
    side: int
    """Nodes along a tile."""


def look_wider_in_place(
    setup: Setup,
    depth: Depth,
    samples: Samples,
    tiles: Tiles,
    foreign: ForeignLight,
    lamp: Lighting,
    has_lens: bool,
) -> None:
    light, variance = smooth_tiles(setup, tiles)
    y, x, nodes = _centres(tiles.variance.shape, tiles.side, samples.grid[1])
    rays, grid = samples.rays.take(nodes, 1), tiles.variance.shape
    coarse = Samples(light, variance, tiles.saturated.ravel() > 0, rays, y, x, grid)
    remove_in_place(setup, coarse, foreign)
    found = look_up(setup, coarse.light, coarse.variance)
    planes, level = find_surfaces(setup, found, coarse, foreign.possible, lamp, has_lens)
    fill_holes_in_place(setup, depth, samples, Surfaces(planes, level, grid, tiles.side))


@lru_cache(maxsize=4)
def _centres(grid: tuple[int, int], side: int, columns: int) -> tuple[Array, Array, Array]:
    """Each tile's pixel, and the node that is nearest to it."""
    y, x = (2 * side * np.indices(grid, np.int32) + side - 1).reshape(2, -1)
    return y, x, (y // 2 * columns + x // 2).astype(np.intp)


def _noise_left(side: int) -> float:
    """A tile's variance, over that of its nodes."""
    return (NODE_WIDTH / (NODE_WIDTH + 2 * (side - 1))) ** 2


@Step
def smooth_tiles(setup: Setup, tiles: Tiles) -> tuple[Floats, Floats]:
    """Their light and its variance, flat. As for pixels, no mean is taken across an edge."""
    before = tiles.variance * np.float32(_noise_left(tiles.side))
    light, variance = smoothed(tiles.light, before)
    return light.reshape(len(light), -1), np.minimum(OVERLAP * variance, before).ravel()


@smooth_tiles.fast_form
def _(setup: Setup, tiles: Tiles) -> tuple[Floats, Floats]:
    parts, rows, columns = tiles.light.shape
    rimmed, out = floats(parts, rows + 2, columns + 2), floats(parts + 1, rows, columns)
    _smooth_tiles(tiles, _noise_left(tiles.side), setup.rates, rimmed, out)
    return out[:-1].reshape(parts, -1), out[-1].ravel()


@vector_kernel
def _smooth_tiles(tiles: Tiles, share: float, rates: six.Rates, rim: Floats, out: Floats) -> None:
    parts, (rows, columns) = 2 * len(rates), tiles.variance.shape
    for i in across(rim.size):
        rim.ravel()[i] = math.nan
    for y in each(rows):
        for x in across(columns):
            rim[:parts, y + 1, x + 1] = tiles.light[:parts, y, x]
    for y in each(rows):
        for x in across(columns):

            def at(down: int, right: int, y: int = y, x: int = x) -> six.Six:
                return tuple(rim[:parts, y + 1 + down, x + 1 + right])

            variance = share * tiles.variance[y, x]
            mean, left = smoothed_at(at, allowance(six.energy(at(0, 0)), variance))
            out[: parts + 1, y, x] = *mean, least(OVERLAP * left, 1.0) * variance


@Step
def find_surfaces(
    setup: Setup, found: Depth, coarse: Samples, possible: Floats, lamp: Lighting, has_lens: bool
) -> tuple[Floats, Floats]:
    """A surface is believed if enough of it is too bright, or too flat, for a wrapped wall."""
    m, light, z = len(setup.hz), coarse.on_grid(coarse.light), coarse.on_grid(coarse.rays[2])
    distance, confidence, _ = found.mapped(coarse.on_grid)
    first = model.to_parts(model.specular(setup.hz, np.nan_to_num(distance)))
    level = np.sqrt(model.energy(light) / m)
    black = np.maximum(model.dot(possible, first) / m, blacker_than_black(lamp, z, distance))
    is_clear = (confidence > LEAST_CONFIDENCE) & (model.dot(light, first) > DOMINANT * m * level)
    distance = np.where(is_clear & (level > black), distance, np.nan)
    at = partial(neighbour, np.array([distance, level, z]))

    is_bright = level > black + wrapped_light(lamp, setup.span, z, distance)
    votes = is_bright + has_lens * _flatness(at, setup.span) - LEAST_PROOF
    links = {(n * y, n * x): _is_linked(at, n * y, n * x) for y, x in _SIDES for n in (1, -1)}
    labels = _labels(links, distance.shape).ravel()
    is_believed = np.bincount(labels, votes.ravel()) >= BY_CHANCE

    planes = [distance]
    for y, x in _SIDES:
        steps = [np.where(links[n * y, n * x], at(n * y, n * x)[0] - distance, 0) for n in (1, -1)]
        planes.append((steps[0] - steps[1]) / np.where(links[y, x] & links[-y, -x], 2, 1))
    planes.append(confidence * coarse.on_grid(is_believed[labels]))
    return np.reshape(planes, (4, -1)).T.astype("f4", "C"), level.ravel()


def _is_linked(at: Any, down: int, right: int) -> Any:
    """`at` gives a neighbour's distance, amplitude and ray's z. For arrays, and in kernels."""
    (a, a_level, _), (b, b_level, _) = at(0, 0), at(down, right)
    is_as_bright = (a_level < BRIGHTER * b_level) & (b_level < BRIGHTER * a_level)
    return is_one_surface(a, b) & is_one_surface(b, a) & is_as_bright


def _flatness(at: Any, span: float) -> Any:
    """A tile's vote, up to 1. A wall that is reported `span` too near seems to bulge."""

    def bend(y: int, x: int, farther: float) -> Any:
        """In metres. On a plane, 1 / z changes evenly from pixel to pixel."""
        three = (at(n * BASELINE * y, n * BASELINE * x) for n in (-1, 0, 1))
        a, b, c = ((distance + farther) * z for distance, _, z in three)
        return abs(b * (b * (a + c) / (a * c) - 2))

    vote = 0.0
    for near, far in ((bend(y, x, 0.0), bend(y, x, span)) for y, x in _SIDES):
        vote += 0.5 * ((near < far) & (near < TOLERANCE))
        vote -= 0.5 * BULGE * ((far < near) & (far < TOLERANCE))
    return vote


def _labels(links: dict[tuple[int, int], Array], shape: tuple[int, ...]) -> Array:
    """For each tile, the least index among those that it is joined to."""
    labels, before = np.arange(math.prod(shape)).reshape(shape), np.full(shape, -1)
    while (labels != before).any():
        before = labels
        for (y, x), is_linked in links.items():
            joined = np.minimum(labels, np.roll(labels, (-y, -x), (0, 1)))
            labels = np.where(is_linked, joined, labels)
    return labels


class _Work(NamedTuple):
    rimmed: Floats
    """What `_is_linked` needs of the tiles, in a rim of NaN."""
    parents: Array
    """An earlier tile of the same surface, or the tile itself."""
    votes: Floats
    """For each tile, and then summed in each surface's first."""


@find_surfaces.fast_form
def _(
    setup: Setup, found: Depth, coarse: Samples, possible: Floats, lamp: Lighting, has_lens: bool
) -> tuple[Floats, Floats]:
    count, rimmed = coarse.nodes, floats(3, *(side + 2 * BASELINE for side in coarse.grid))
    work = _Work(rimmed, np.empty(count, np.int32), floats(count))
    planes, level = floats(count, 4), floats(count)
    camera = lamp, setup.span, setup.rates, has_lens
    _find_surfaces(found, coarse, possible, *camera, work, planes, level)
    return planes, level


@vector_kernel
def _find_surfaces(
    found: Depth,
    coarse: Samples,
    possible: Floats,
    lamp: Lighting,
    span: float,
    rates: six.Rates,
    has_lens: bool,
    work: _Work,
    planes: Floats,
    levels: Floats,
) -> None:
    m, (rows, columns), (rimmed, parents, votes) = len(rates), coarse.grid, work

    def around(y: int, x: int, down: int, right: int) -> six.Three:
        return tuple(rimmed[:3, y + BASELINE + down, x + BASELINE + right])

    for i in across(rimmed.size):
        rimmed.ravel()[i] = math.nan
    for y in each(rows):
        for x in across(columns):
            i = y * columns + x
            v, distance, z = coarse.light[: 2 * m, i], found.distance[i], coarse.rays[2, i]
            first, level = six.sharp_return(distance, rates), six.amplitude(v)
            stray = six.dot(possible[: 2 * m, y, x], first) * (1 / m)
            black = greatest(stray, blacker_than_black(lamp, z, distance))
            is_clear = (found.confidence[i] > LEAST_CONFIDENCE) & (level > black)
            is_clear &= six.dot(v, first) > DOMINANT * m * level
            rimmed[:3, y + BASELINE, x + BASELINE] = where(is_clear, distance, math.nan), level, z
            is_bright = is_clear & (level > black + wrapped_light(lamp, span, z, distance))
            levels[i], votes[i], parents[i] = level, where(is_bright, 1.0, 0.0), i
    for y in each(rows):
        for x in across(columns):
            i, at = y * columns + x, partial(around, y, x)
            distance = planes[i, 0] = at(0, 0)[0]
            votes[i] += where(has_lens, _flatness(at, span), 0.0) - LEAST_PROOF
            for n, (down, right) in enumerate(_SIDES):
                ahead, back = _is_linked(at, down, right), _is_linked(at, -down, -right)
                step = where(ahead, at(down, right)[0], distance)
                step -= where(back, at(-down, -right)[0], distance)
                planes[i, 1 + n] = where(ahead & back, 0.5 * step, where(ahead | back, step, 0.0))
                for tile in each_where(back, i):
                    a, b = _root(parents, tile), _root(parents, tile - down * columns - right)
                    parents[greatest(a, b)] = least(a, b)
    for i in each(levels.size):
        parents[i] = first_tile = parents[parents[i]]
        votes[first_tile] += where(first_tile == i, 0.0, votes[i])
    for i in across(levels.size):
        planes[i, 3] = where(votes[parents[i]] >= BY_CHANCE, found.confidence[i], 0.0)


def _root(parents: Array, tile: int) -> int:
    """The first tile of its surface. The way there is halved for the next time."""
    at = Variable(tile)
    for _ in each(parents.size):
        leave_if(parents[at.value] == at.value)
        parents[at.value] = above = parents[parents[at.value]]
        at.value = above
    return at.value


@Step
def fill_holes_in_place(setup: Setup, depth: Depth, samples: Samples, surfaces: Surfaces) -> None:
    """A rope, or the other side of an edge, does not fit its tile's distance."""
    m, (rows, columns) = len(setup.hz), surfaces.grid
    y, x = ((at + 1) / np.float32(2 * surfaces.side) for at in (samples.y, samples.x))
    row, column = np.minimum(y.astype(int), rows - 1), np.minimum(x.astype(int), columns - 1)
    tile = row * columns + column
    centre, down, right, confidence = surfaces.planes[tile].T
    distance = centre + down * (y - row - 0.5) + right * (x - column - 0.5)
    first = model.to_parts(model.specular(setup.hz, np.nan_to_num(distance)))
    strength, light = model.dot(samples.light, first) / m, model.energy(samples.light)
    share = np.where(depth.distance < distance - APART, THIN_THING**2, 1 - DOMINANT**2)
    fits = light - m * strength**2 < NOISE_ALLOWANCE * samples.variance + share * light
    fits &= (BRIGHTER * strength > surfaces.level[tile]) & (confidence > depth.confidence)
    at = fits & _may_be_filled(depth.confidence, depth.reason) & (samples.variance < np.inf)
    depth.put(at, (distance[at], confidence[at], Reason.VALID))


def _may_be_filled(confidence: Any, reason: Any) -> Any:
    return (confidence < SURE) & (reason != Reason.FOREIGN_LIGHT)


@fill_holes_in_place.fast_form
def _(setup: Setup, depth: Depth, samples: Samples, surfaces: Surfaces) -> None:
    setup.in_bands(_fill_holes, len(samples.y), depth, samples, surfaces, setup.rates)


@vector_kernel
def _fill_holes(
    depth: Depth, samples: Samples, surfaces: Surfaces, rates: six.Rates, start: int, stop: int
) -> None:
    m, (rows, columns) = len(rates), surfaces.grid
    for i in across(start, stop):
        own = depth.confidence[i]
        with when(_may_be_filled(own, depth.reason[i])):
            y, x = ((at[i] + 1) * (0.5 / surfaces.side) for at in (samples.y, samples.x))
            row, column = least(whole(y), rows - 1), least(whole(x), columns - 1)
            tile = row * columns + column
            centre, down, right, confidence = several(surfaces.planes.ravel(), 4 * tile, 4)
            with when(confidence > own):
                v, variance = samples.light[: 2 * m, i], samples.variance[i]
                distance = centre + down * (y - row - 0.5) + right * (x - column - 0.5)
                strength = six.dot(v, six.sharp_return(distance, rates)) * (1 / m)
                is_nearer, light = depth.distance[i] < distance - APART, six.energy(v)
                share = where(is_nearer, THIN_THING**2, 1 - DOMINANT**2)
                fits = light - m * strength**2 < NOISE_ALLOWANCE * variance + share * light
                with when(
                    fits & (BRIGHTER * strength > surfaces.level[tile]) & (variance < math.inf)
                ):
                    depth.put(i, (distance, confidence, Reason.VALID))
