"""The robust fit of foreign light's weights, on tiles."""

from typing import NamedTuple

from sra_ros.core import constants as c
from sra_ros.core.best_path import Search, find_best_paths
from sra_ros.core.kernels.common import AT_ONCE, median
from sra_ros.core.kernels.foreign_light import less
from sra_ros.core.lanes.flow import Tally, Variable, across, each, leave_if, when
from sra_ros.core.lanes.maths import clamp, greatest, least, logarithm, root, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.plain_room import Plain
from sra_ros.core.six import Rates, dot, energy, powers, sharp_return, times
from sra_ros.core.stage_types import Problem
from sra_ros.support.arrays import Floats


class Work(NamedTuple):
    """A misfit has `free` numbers: the parts less a strength and a distance."""

    light: Floats
    """(2, parts, tiles): without the foreign light; and its amplitudes, as another camera's."""
    effects: Floats
    """(weights + 1, free, tiles), as `Specification.linearise` gives them."""
    misfits: Floats
    """(3, free, tiles): the scales, what a step leaves, and that without one kind of shape."""
    tiles: Floats
    """(3, tiles): the distance, the trust, and the χ² before the first step."""
    system: Floats
    """(weights + 2, weights + 1): the normal equations, and the step."""


@vector_kernel
def fit_weights(fit: Problem, plain: Plain, search: Search, work: Work, weights: Floats) -> float:
    """`weights` begin at zero."""
    (lens, near, count), free = fit.ends, 2 * len(search.rates) - 2
    distance, trust, untouched = (work.tiles[n] for n in range(3))
    scales, rest, step = work.misfits[0], work.misfits[1], work.system[weights.size + 1]
    gains = Variable(0.0), Variable(0.0)
    for turn in each(c.ROUNDS):
        _own_light(fit, weights, search.rates, work.light)
        find_best_paths(work.light[0], search, distance)
        _linearise(fit, weights, plain, search.rates, work)
        for i in across(trust.size):
            trust[i] = chi = energy(work.effects[weights.size, :free, i])
            untouched[i] = where(turn == 0, chi, untouched[i])
        typical = greatest(median(trust), float(free))
        for i in across(trust.size):
            trust[i] = _trust(trust[i], typical) / (c.ALIKE_TILES * greatest(typical / 4 / free, 1))
        _normal_equations(work.effects, trust, free, work.system)
        _best_step(fit, weights, work)
        unsettled, most = Tally(), Tally()
        for j in each(weights.size):
            weights[j] += step[j]
            unsettled.add((j < count) & (abs(step[j]) > c.SETTLED * fit.high[j]))
        for i in across(trust.size):
            most.add(logarithm((untouched[i] + free) / (energy(rest[:free, i]) + free)))
        for kind in each(2):
            shapes = kind * lens, where(kind == 0, lens, near)
            gain = least(_gain(shapes, weights, typical, free, work), most.value) / trust.size
            for n, own in enumerate(gains):
                own.value = where(kind == n, gain, own.value)
        is_futile = greatest(gains[0].value, gains[1].value) < c.LEAST_GAIN / 2
        leave_if((unsettled.value == 0) | (is_futile & (count == near)))
    for j in each(near):
        weights[j] *= clamp(where(j < lens, *(g.value for g in gains)) / c.LEAST_GAIN - 1, 0.0, 1.0)
    for i in across(trust.size):
        trust[i] = energy([rest[q, i] / greatest(scales[q, i], 1e-6) for q in range(free // 2)])
    return where(count == near, 0.0, root(median(trust)))


def _trust(chi: float, typical: float) -> float:
    return 1 / root((1 + chi / typical) ** 3)


def _own_light(fit: Problem, weights: Floats, rates: Rates, out: Floats) -> None:
    parts, near = 2 * len(rates), fit.ends[1]
    for i in across(fit.variance.size):
        totals = [Variable(part) for part in fit.light[:parts, i]]
        for j in each(near):
            for total, part in zip(totals, fit.shapes[j, :parts, i], strict=True):
                total.value -= weights[j] * part
        out[0, :parts, i] = v = [total.value for total in totals]
        with when(fit.ends[2] > near):
            added = [weights[near + n] for n in range(parts)]
            own = less(v, added, v)
            out[0, :parts, i] = less(v, added, own)
            out[1, :parts, i] = [root(powers(own)[n // 2]) for n in range(parts)]


def _linearise(fit: Problem, weights: Floats, plain: Plain, rates: Rates, work: Work) -> None:
    (light, effects, *_), scales, distance = work, work.misfits[0], work.tiles[0]
    parts, (_, near, count) = 2 * len(rates), fit.ends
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


def _normal_equations(effects: Floats, trust: Floats, free: int, out: Floats) -> None:
    terms = effects.shape[0]
    for j in each(terms):
        for first in each(j, terms, AT_ONCE):
            some = [least(first + k, terms - 1) for k in range(AT_ONCE)]
            totals = [Tally() for _ in some]
            for q in each(free):
                for i in across(trust.size):
                    trusted = trust[i] * effects[j, q, i]
                    for total, k in zip(totals, some, strict=True):
                        total.add(trusted * effects[k, q, i])
            for total, k in zip(totals, some, strict=True):
                out[j, k] = out[k, j] = total.value


def _best_step(fit: Problem, weights: Floats, work: Work) -> None:
    """The last of the equations holds what is left of their right side."""
    terms, system = weights.size, work.system
    step, rest = system[terms + 1], work.misfits[1].ravel()
    for j in each(terms):
        step[j] = 0.0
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
        total = Variable(work.effects[terms].ravel()[i])
        for j in each(terms):
            total.value -= step[j] * work.effects[j].ravel()[i]
        rest[i] = total.value


def _gain(shapes: tuple[int, int], weights: Floats, typical: float, free: int, work: Work) -> float:
    """Summed over the tiles, for this range of shapes."""
    scales, rest, without = (work.misfits[n] for n in range(3))
    sums, gain = [(Tally(), Tally()) for _ in range(free)], Tally()
    for i in across(rest.shape[1]):
        totals = [Variable(part) for part in rest[:free, i]]
        for j in each(*shapes):
            for total, effect in zip(totals, work.effects[j, :free, i], strict=True):
                total.value += weights[j] * effect
        without[:free, i] = misfit = [total.value for total in totals]
        trust = _trust(energy(misfit), typical)
        for (along, size), part, scale in zip(sums, misfit, scales[:free, i], strict=True):
            along.add(trust * scale * part)
            size.add(trust * scale * scale)
    common = [along.value / (size.value + 1e-9) for along, size in sums]
    for i in across(rest.shape[1]):
        left = [without[q, i] - common[q] * scales[q, i] for q in range(free)]
        gain.add(logarithm((energy(left) + free) / (energy(rest[:free, i]) + free)))
    return gain.value
