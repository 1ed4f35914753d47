"""The shapes of foreign light on tiles, and its removal from the samples."""

import math
from functools import lru_cache

import numpy as np

from sra_ros.core import constants as c
from sra_ros.core.images import Blur, gaussian
from sra_ros.core.kernels.common import blur
from sra_ros.core.lanes.flow import Tally, Variable, across, each, when
from sra_ros.core.lanes.maths import clamp, least, root, where, whole
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import several
from sra_ros.core.six import Rates, Six, dot, energy, plus, powers, times_conjugate
from sra_ros.core.stage_types import ForeignLight, Samples
from sra_ros.support.arrays import Array, Floats


@vector_kernel
def tiles(samples: Samples, rates: Rates, tile: int, sums: Floats, out: Floats) -> None:
    """`sums` holds one row of tiles, summed down but not yet across."""
    parts, (facts, rows, columns) = 2 * len(rates), out.shape
    for row in each(rows):
        for i in across(sums.size):
            sums.ravel()[i] = 0.0
        for y in each(row * tile, (row + 1) * tile):
            for x in across(columns * tile):
                i = y * samples.grid[1] + x
                variance, bad = samples.variance[i], (*[0.0] * parts, c.SATURATION**2)
                own = where(variance < math.inf, (*samples.light[:parts, i], variance / 4), bad)
                sums[: parts + 2, x] = plus(sums[: parts + 2, x], (*own, variance == math.inf))
        for n in each(facts):
            for column in across(columns):
                total = Variable(0.0)
                for x in each(tile):
                    total.value += sums[n, column * tile + x]
                out[n, row, column] = total.value / (tile * tile)


@vector_kernel
def multiply(a: Floats, b: Floats, out: Floats) -> None:
    """Matrices. NumPy's product would start threads."""
    for row in each(out.shape[0]):
        for x in across(out.shape[1]):
            out[row, x] = 0.0
        for k in each(b.shape[0]):
            with when(a[row, k] != 0):
                for x in across(out.shape[1]):
                    out[row, x] += a[row, k] * b[k, x]


@lru_cache(maxsize=4)
def lens_blurs(rows: int, columns: int) -> tuple[tuple[Array, ...], ...]:
    """Down and sideways: the members of a `Blur`, stacked for the halos and the streak."""
    side = math.sqrt(rows * columns)
    stacks = (
        zip(*(gaussian(size, share * side) for share in (*c.HALOS, streak)), strict=True)
        for size, streak in zip((rows, columns), c.STREAK, strict=True)
    )
    return tuple(tuple(map(np.array, stack)) for stack in stacks)


@vector_kernel
def spread_by_lens(
    light: Floats, blurs: tuple[tuple[Array, ...], ...], wide: Floats, out: Floats
) -> None:
    halos, size = len(c.HALOS), wide.size
    for k in each(light.shape[0]):
        for n in each(halos + 1):
            down, sideways = (Blur._make(member[n] for member in stack) for stack in blurs)
            blur(light[k], down, sideways, wide, out[where(n < halos, n, n + 2), k])
        own, narrow, wider, veil, ghost = (
            image.ravel() for image in (light[k], *(out[n, k] for n in (0, 1, halos, halos + 1)))
        )
        total = Tally()
        for i in across(size):
            total.add(own[i])
        mean = total.value / size
        for i in across(size):
            veil[i], ghost[size - 1 - i] = mean, (narrow[i] + wider[i]) / 2


@vector_kernel
def remove(samples: Samples, foreign: ForeignLight, rates: Rates, start: int, stop: int) -> None:
    m, (_, rows, columns) = len(rates), foreign.found.shape
    maps, added = foreign.found.reshape(2 * m, rows * columns), tuple(foreign.added[: 2 * m])
    turned = tuple(foreign.turned[: 2 * m])
    undo = tuple(part / powers(turned)[n // 2] for n, part in enumerate(turned))
    for i in across(start, stop):
        y, x = (
            clamp((at[i] + 1) * (0.5 / foreign.tile) - 0.5, 0.0, size - 1.001)
            for at, size in ((samples.y, rows), (samples.x, columns))
        )
        corner, down, right = whole(y) * columns + whole(x), y - whole(y), x - whole(x)
        weights = (1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right
        stray = [
            dot(weights, (*several(maps[n], corner, 2), *several(maps[n], corner + columns, 2)))
            for n in range(2 * m)
        ]
        samples.light[: 2 * m, i] = v = plus(samples.light[: 2 * m, i], stray, -1)
        samples.variance[i] += c.REMOVAL_ERROR**2 / m * energy(stray)
        with when(foreign.doubt > 0):
            own = times_conjugate(less(v, added, less(v, added, v)), undo)
            samples.light[: 2 * m, i] = own
            samples.variance[i] += foreign.doubt**2 / (4 * m) * least(energy(own), 1e30)


def less(v: Six, added: Six, own: Six) -> Six:
    """`v` less what another camera adds to the light `own`."""
    sizes = [root(power) for power in powers(own)]
    return tuple(part - added[n] * sizes[n // 2] for n, part in enumerate(v))
