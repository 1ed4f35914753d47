"""Fitting foreign light on tiles, and removing it from the samples."""

import math

from sra_ros.core import constants as c
from sra_ros.core.images import Blur
from sra_ros.core.plain_room import Plain
from sra_ros.core.six import (
    Rates,
    Six,
    dot,
    energy,
    plus,
    powers,
    sharp_return,
    times,
    times_conjugate,
)
from sra_ros.core.stage_types import ForeignLight, Problem, Samples
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Tally, Variable, across, across_padded, each, when
from sra_ros.support.lanes.maths import clamp, greatest, least, root, where, whole
from sra_ros.support.lanes.tracing import vector_kernel
from sra_ros.support.lanes.transfers import several
from sra_ros.support.lanes.value import LANES

_AT_ONCE = LANES  # rows of a matrix product, which then keeps the processor's adders busy


@vector_kernel
def tiles(samples: Samples, rates: Rates, tile: int, sums: Floats, out: Floats) -> None:
    """`sums` holds one row of tiles, summed down but not yet across."""
    parts, (facts, rows, columns) = 2 * len(rates), out.shape
    for row in each(rows):
        for x in across(columns * tile):
            totals = [Variable(0.0) for _ in range(parts + 2)]
            for y in each(row * tile, (row + 1) * tile):
                i = y * samples.grid[1] + x
                variance, bad = samples.variance[i], (*[0.0] * parts, c.SATURATION**2)
                own = where(variance < math.inf, (*samples.light[:parts, i], variance / 4), bad)
                for total, term in zip(totals, (*own, variance == math.inf), strict=True):
                    total.value += term
            sums[: parts + 2, x] = [total.value for total in totals]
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


@vector_kernel
def blur(images: Floats, down: Blur, sideways: Blur, wide: Floats, out: Floats) -> None:
    """`wide` takes one image that is blurred only sideways. They are at least 8 wide and 2 high."""
    for n in each(images.shape[0]):
        _banded_product(images[n], sideways.weights, sideways.reach, wide, is_left=False)
        _banded_product(down.transposed, wide, down.reach, out[n], is_left=True)


def _banded_product(a: Floats, b: Floats, reach: int, out: Floats, is_left: bool) -> None:
    """The left or the right matrix is zero beyond `reach` from its diagonal."""
    rows, columns = out.shape
    for top in each(0, rows, _AT_ONCE):
        some = [least(top + k, rows - 1) for k in range(_AT_ONCE)]
        for start in each(0, columns, LANES):
            left = least(start, columns - LANES)  # the last vector overlaps the one before
            first = top if is_left else left
            for x in across_padded(left, left + LANES):
                totals = [Variable(0.0) for _ in some]
                for k in each(greatest(first - reach, 0), least(first + LANES + reach, b.shape[0])):
                    for total, row in zip(totals, some, strict=True):
                        total.value += a[row, k] * b[k, x]
                for total, row in zip(totals, some, strict=True):
                    out[row, x] = total.value


@vector_kernel
def own_light(fit: Problem, weights: Floats, rates: Rates, out: Floats) -> None:
    """`out` gets the tiles' light without the foreign one; and amplitudes, as another camera's."""
    parts, near = 2 * len(rates), fit.ends[1]
    for i in across(fit.variance.size):
        totals = [Variable(part) for part in fit.light[:parts, i]]
        for j in each(near):
            for total, part in zip(totals, fit.shapes[j, :parts, i], strict=True):
                total.value -= weights[j] * part
        out[0, :parts, i] = v = [total.value for total in totals]
        with when(fit.ends[2] > near):
            added = [weights[near + n] for n in range(parts)]
            own = _less(v, added, v)
            out[0, :parts, i] = _less(v, added, own)
            out[1, :parts, i] = [root(powers(own)[n // 2]) for n in range(parts)]


@vector_kernel
def linearise(
    fit: Problem,
    weights: Floats,
    own: tuple[Floats, Floats],
    plain: Plain,
    rates: Rates,
    effects: Floats,
    scales: Floats,
) -> None:
    """`own` holds what `own_light` gave, and each tile's best distance."""
    (light, distance), parts, (_, near, count) = own, 2 * len(rates), fit.ends
    free, directions = range(parts - 2), plain.directions.reshape(parts - 2, parts)
    for i in across(fit.variance.size):
        unit = sharp_return(distance[i], rates)
        strength = dot(light[0, :parts, i], unit) * (2 / parts)
        for q in each(len(free)):
            precision = 1 / root(fit.variance[i] + plain.variances[q] * strength**2)
            # Moving the direction out to the tile is cheaper than moving each shape back.
            direction = [
                precision * part
                for k in range(0, parts, 2)
                for part in times((directions[q, k], directions[q, k + 1]), unit[k : k + 2])
            ]
            scales[q, i] = scale = precision * strength
            for j in each(near):
                effects[j, q, i] = dot(fit.shapes[j, :parts, i], direction)
            with when(count > near):
                for n in range(parts):
                    effects[near + n, q, i] = light[1, n, i] * direction[n]
            for n in free:
                effects[count + n, q, i] = where(q == n, scale, 0.0)
            misfit = dot(light[0, :parts, i], direction) - weights[count + q] * scale
            effects[count + len(free), q, i] = misfit


@vector_kernel
def normal_equations(effects: Floats, trust: Floats, out: Floats) -> None:
    terms = effects.shape[0]
    for j in each(terms):
        for first in each(j, terms, _AT_ONCE):
            some = [least(first + k, terms - 1) for k in range(_AT_ONCE)]
            totals = [Tally() for _ in some]
            for i in across(trust.size):
                trusted = trust[i] * effects[j, i]
                for total, k in zip(totals, some, strict=True):
                    total.add(trusted * effects[k, i])
            for total, k in zip(totals, some, strict=True):
                out[j, k] = out[k, j] = total.value


@vector_kernel
def best_step(
    fit: Problem, system: Floats, effects: Floats, weights: Floats, step: Floats, rest: Floats
) -> None:
    """Uses the last row of `system` for what is left of the right side."""
    terms = weights.size
    for _ in each(c.SWEEPS):
        for j in each(terms):
            prior, weight = 4 / fit.high[j] ** 2, weights[j] + step[j]
            wanted = weight + (system[terms, j] - prior * weight) / (system[j, j] + prior)
            change = clamp(wanted, fit.low[j], fit.high[j]) - weight
            with when(change != 0):
                step[j] += change
                for k in across(terms):
                    system[terms, k] -= change * system[j, k]
    for i in across(rest.size):
        total = Variable(effects[terms, i])
        for j in each(terms):
            total.value -= step[j] * effects[j, i]
        rest[i] = total.value


@vector_kernel
def misfit_ratios(
    ends: tuple[int, ...],
    linear: tuple[Floats, Floats, Floats],
    weights: Floats,
    typical: float,
    rates: Rates,
    without: Floats,
    out: Floats,
) -> None:
    """Each tile's, without and with each kind of shape. `linear` is effects, scales and rest."""
    (effects, scales, rest), free = linear, 2 * len(rates) - 2
    for kind in each(2):
        sums = [(Tally(), Tally()) for _ in range(free)]
        for i in across(out.shape[1]):
            totals = [Variable(part) for part in rest[:free, i]]
            for j in each(kind * ends[0], where(kind == 0, ends[0], ends[1])):
                for total, effect in zip(totals, effects[j, :free, i], strict=True):
                    total.value += weights[j] * effect
            without[:free, i] = misfit = [total.value for total in totals]
            trust = 1 / root((1 + energy(misfit) / typical) ** 3)
            for (along, size), part, scale in zip(sums, misfit, scales[:free, i], strict=True):
                along.add(trust * scale * part)
                size.add(trust * scale * scale)
        common = [along.value / (size.value + 1e-9) for along, size in sums]
        for i in across(out.shape[1]):
            left = [without[q, i] - common[q] * scales[q, i] for q in range(free)]
            out[kind, i] = (energy(left) + free) / (energy(rest[:free, i]) + free)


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
            own = times_conjugate(_less(v, added, _less(v, added, v)), undo)
            samples.light[: 2 * m, i] = own
            samples.variance[i] += foreign.doubt**2 / (4 * m) * least(energy(own), 1e30)


def _less(v: Six, added: Six, own: Six) -> Six:
    sizes = [root(power) for power in powers(own)]
    return tuple(part - added[n] * sizes[n // 2] for n, part in enumerate(v))
