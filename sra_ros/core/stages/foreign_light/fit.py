"""How much of each shape a frame holds: a robust least-squares fit on its tiles.

A tile's *misfit* is what its best single return leaves, in deviations of a plain room's. The
weights are those that leave the least. They move the best return too, so the fit takes rounds.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sra_ros.core import model
from sra_ros.core.best_path import Search, best_distance, find_best_paths
from sra_ros.core.images import floats, median
from sra_ros.core.lanes.flow import Tally, Variable, across, each, leave_if, when
from sra_ros.core.lanes.maths import clamp, greatest, least, logarithm, root, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.six import Rates, Six, dot, energy, plus, powers, sharp_return, times
from sra_ros.core.stages.common import Setup, Step
from sra_ros.core.stages.foreign_light.plain_room import PlainRoom, plain_room
from sra_ros.support.arrays import Floats

ROUNDS, SWEEPS = 4, 50
"""Of the fit, and of its solver in each. After two, a strong cover's light is still half there."""
SETTLED = 0.04
"""Share of its range by which no weight moves in the fit's last round."""
PRIOR = 2.0
"""Deviations by which a weight's bound lies from zero, to which it is drawn."""
ALIKE_TILES = 40
"""Tiles that count as one, because multipath is alike over about as many."""
MOST_PLAIN = 4.0
"""χ² for each number of the typical tile's misfit, above which a frame is no plain room."""
LEAST_GAIN = 0.2
"""Fall in the logarithm of the misfit that multipath alone gives. Twice as much is believed."""
PLAIN_REST, LEAST_AREA = 1.5, 1.5 * ALIKE_TILES
"""The logarithm of the misfit that a right shape leaves; and tiles, on which any shape may fit."""
FUTILE = LEAST_GAIN / 2
"""A gain from which more rounds lead nowhere."""
_TINY = 1e-6  # spares a dark frame a division by zero


class Problem(NamedTuple):
    light: Floats
    """(parts, tiles)"""
    variance: Floats
    lens: Floats
    """(shapes, parts, tiles)"""
    returns: Floats
    bumps: Floats
    """(shapes, parts) and (shapes, tiles), whose products are the near shapes."""
    ends: tuple[int, int, int]
    """Of the first three kinds of weight."""
    low: Floats
    high: Floats
    has_cover: bool
    """Only then may near light be a patch. A corner's multipath would pass for one of haze."""

    @property
    def kinds(self) -> tuple[slice, slice, slice, slice]:
        """The weights: of the lens's shapes; of the near ones; of a rival camera, which adds each
        frequency's amplitude times one complex number; and of the misfit common to all tiles."""
        lens, near, rival = self.ends
        return slice(lens), slice(lens, near), slice(near, rival), slice(rival, None)


class _Linear(NamedTuple):
    """The fit around some weights. A misfit is (free, tiles): the parts less two."""

    misfit: Floats
    effects: Floats
    """What a unit more of each weight takes from the misfit."""
    scales: Floats
    """How many deviations a tile's whole strength is."""

    @property
    def typical(self) -> float:
        """A tile's χ²."""
        return max(float(np.median(model.energy(self.misfit))), len(self.misfit))


@Step
def fit_weights(setup: Setup, fit: Problem) -> tuple[Floats, float]:
    """Also gives the share of the light that a rival camera may leave."""
    weights, (lens, near, rival, common) = np.zeros_like(fit.high), fit.kinds
    has_rival, untouched = weights[rival].size > 0, _linearise(setup, fit, weights).misfit
    for _ in range(ROUNDS):
        linear = _linearise(setup, fit, weights)
        step = _best_step(fit, linear, weights)
        weights += step
        rest = linear.misfit - np.tensordot(step, linear.effects, 1)
        # A pane before half of the view tempts the fit to spread its misfit over the rest.
        most = _gain(untouched, rest)
        kinds = (lens, True), (near, fit.has_cover)
        gains = [_own_gain(linear, weights, *kind, rest, most) for kind in kinds]
        is_settled = (abs(step) <= SETTLED * fit.high)[: common.start].all()
        if is_settled or (max(gains) < FUTILE and not has_rival):
            break
    weights[lens] *= _belief(gains[0])
    weights[near] *= _belief(gains[1])
    narrowest = (rest / np.maximum(linear.scales, _TINY))[: len(rest) // 2]
    return weights, math.sqrt(np.median(model.energy(narrowest))) if has_rival else 0.0


def _linearise(setup: Setup, fit: Problem, weights: Floats) -> _Linear:
    (*_, rival, common), plain = fit.kinds, plain_room(setup.hz)
    shapes = np.concatenate([fit.lens, fit.returns[..., None] * fit.bumps[:, None]])
    light = fit.light - np.tensordot(weights[: len(shapes)], shapes, 1)
    if (added := weights[rival, None]).size:
        amplitudes = _amplitudes(light - added * _amplitudes(light))
        light -= added * amplitudes
        shapes = np.concatenate([shapes, np.eye(len(light), dtype="f4")[..., None] * amplitudes])
    back = model.specular(setup.hz, -best_distance(light, setup.search))
    moved = np.array([model.to_parts(model.to_complex(v) * back) for v in (light, *shapes)])
    strength = moved[0, ::2].mean(0)
    deviations = np.sqrt(fit.variance + plain.variances[:, None] * strength**2)
    scales, (misfit, *effects) = strength / deviations, plain.directions @ moved / deviations
    effects += list(np.eye(len(misfit), dtype="f4")[..., None] * scales)
    return _Linear(misfit - weights[common, None] * scales, np.array(effects), scales)


def _amplitudes(light: Floats) -> Floats:
    return np.asarray(abs(model.to_complex(light)).repeat(2, 0))


def _best_step(fit: Problem, linear: _Linear, weights: Floats) -> Floats:
    """One weight moves at a time, to where it fits best within its bounds."""
    typical = linear.typical
    trust = _trust(model.energy(linear.misfit), typical) * _say(typical, len(linear.misfit))
    system = np.tensordot(linear.effects * trust, linear.effects, ((1, 2), (1, 2)))
    pull = np.tensordot(linear.effects * trust, linear.misfit, 2)
    step, prior = np.zeros_like(weights), (PRIOR / fit.high) ** 2
    for j in [*range(len(weights))] * SWEEPS:
        force = pull[j] - system[j] @ step - prior[j] * (weights[j] + step[j])
        wanted = weights[j] + step[j] + force / (system[j, j] + prior[j])
        step[j] = min(max(wanted, fit.low[j]), fit.high[j]) - weights[j]
    return step


def _own_gain(
    linear: _Linear, weights: Floats, kind: slice, is_local: bool, rest: Floats, most: float
) -> float:
    """What one kind of shape explains where it reaches, and no common misfit could."""
    without, scales = rest + np.tensordot(weights[kind], linear.effects[kind], 1), linear.scales
    trusted = scales * _trust(model.energy(without), linear.typical)
    common = (trusted * without).sum(1) / ((trusted * scales).sum(1) + _TINY)
    left = np.log(model.energy(rest) / len(rest) + 1)
    reached = (_reach(model.energy(without - rest), len(rest)) * left).sum()
    gain = min(_gain(without - common[:, None] * scales, rest), most)
    return gain / _area(float(reached), rest.shape[1], is_local)


def _reach(effect: Any, free: int) -> Any:
    """From 0 to 1, by the χ² that a shape adds to a tile."""
    return effect / (effect + free)


def _area(reached: float, tiles: int, is_local: bool) -> float:
    """A gain is averaged over the tiles that its shapes reach, so that a patch of glare counts.

    Each weighs as much as the misfit that is left in it, because multipath fits only in part.
    """
    everywhere = 1.0 * tiles
    return where(is_local, least(reached / PLAIN_REST + LEAST_AREA, everywhere), everywhere)


def _gain(before: Floats, after: Floats) -> float:
    """The fall in the logarithm of the misfit, summed over the tiles."""
    free = len(after)
    return float(np.log((model.energy(before) + free) / (model.energy(after) + free)).sum())


def _trust(chi_squared: Any, typical: float) -> Any:
    """A tile with multipath has little."""
    return 1 / root((1 + chi_squared / typical) ** 3)


def _say(typical: float, free: int) -> float:
    """Each tile's, against the prior."""
    return 1 / (ALIKE_TILES * greatest(typical / MOST_PLAIN / free, 1.0))


def _belief(gain: float) -> float:
    return clamp(gain / LEAST_GAIN - 1, 0.0, 1.0)


def less_rival(v: Six, added: Six, own: Six) -> Six:
    """`v` less what a rival camera adds to the light `own`."""
    sizes = [root(power) for power in powers(own)]
    return tuple(part - added[n] * sizes[n // 2] for n, part in enumerate(v))


class _Work(NamedTuple):
    """A misfit has `free` numbers: the parts less a strength and a distance."""

    light: Floats
    """(2, parts, tiles): without the foreign light; and its amplitudes, as another camera's."""
    effects: Floats
    """(weights + 1, free, tiles), a `_Linear`'s effects, and then its misfit."""
    misfits: Floats
    """(3, free, tiles): the scales, what a step leaves, and that without one kind of shape."""
    tiles: Floats
    """(4, tiles): the distance, the trust, and the logarithm of the first and the last misfit."""
    system: Floats
    """(weights + 2, weights + 1): the normal equations, and the step."""


@fit_weights.fast_form
def _(setup: Setup, fit: Problem) -> tuple[Floats, float]:
    (parts, tiles), terms = fit.light.shape, len(fit.high) + 1
    sizes = (2, parts, tiles), (terms, parts - 2, tiles), (3, parts - 2, tiles), (4, tiles)
    work = _Work._make(floats(*size) for size in (*sizes, (terms + 1, terms)))
    weights = np.zeros_like(fit.high)
    return weights, _fit(fit, plain_room(setup.hz), setup.search, work, weights)


@vector_kernel
def _fit(fit: Problem, plain: PlainRoom, search: Search, work: _Work, weights: Floats) -> float:
    (lens, near, count), free = fit.ends, 2 * len(search.rates) - 2
    distance, trust, untouched, left = (work.tiles[n] for n in range(4))
    scales, rest, step = work.misfits[0], work.misfits[1], work.system[weights.size + 1]
    gains = Variable(0.0), Variable(0.0)
    for turn in each(ROUNDS):
        _own_light(fit, weights, search.rates, work.light)
        find_best_paths(work.light[0], search, distance)
        _fill_effects(fit, weights, plain, search.rates, work)
        for i in across(trust.size):
            trust[i] = chi = energy(work.effects[weights.size, :free, i])
            with when(turn == 0):
                untouched[i] = logarithm(chi / free + 1)
        typical = greatest(median(trust), float(free))
        for i in across(trust.size):
            trust[i] = _trust(trust[i], typical) * _say(typical, free)
        _normal_equations(work.effects, trust, free, work.system)
        _solve(fit, weights, work)
        unsettled, most = Tally(), Tally()
        for j in each(weights.size):
            weights[j] += step[j]
            unsettled.add((j < count) & (abs(step[j]) > SETTLED * fit.high[j]))
        for i in across(trust.size):
            left[i] = logarithm(energy(rest[:free, i]) / free + 1)
            most.add(untouched[i] - left[i])
        for kind in each(2):
            shapes = kind * lens, where(kind == 0, lens, near)
            summed, reached = _summed_gain(shapes, weights, typical, free, work)
            is_local = (kind == 0) | fit.has_cover
            gain = least(summed, most.value) / _area(reached, trust.size, is_local)
            for n, own in enumerate(gains):
                own.value = where(kind == n, gain, own.value)
        is_futile = greatest(gains[0].value, gains[1].value) < FUTILE
        leave_if((unsettled.value == 0) | (is_futile & (count == near)))
    for j in each(near):
        weights[j] *= _belief(where(j < lens, gains[0].value, gains[1].value))
    for i in across(trust.size):
        trust[i] = energy([rest[q, i] / greatest(scales[q, i], _TINY) for q in range(free // 2)])
    return where(count == near, 0.0, root(median(trust)))


def _own_light(fit: Problem, weights: Floats, rates: Rates, out: Floats) -> None:
    parts, (lens, near, _) = 2 * len(rates), fit.ends
    for i in across(fit.variance.size):
        totals = [Variable(part) for part in fit.light[:parts, i]]
        for j in each(lens):
            for total, part in zip(totals, fit.lens[j, :parts, i], strict=True):
                total.value -= weights[j] * part
        for j in each(near - lens):
            with when(weights[lens + j] != 0):
                for total, part in zip(totals, fit.returns[j, :parts], strict=True):
                    total.value -= weights[lens + j] * fit.bumps[j, i] * part
        out[0, :parts, i] = v = [total.value for total in totals]
        with when(fit.ends[2] > near):
            added = [weights[near + n] for n in range(parts)]
            own = less_rival(v, added, v)
            out[0, :parts, i] = less_rival(v, added, own)
            out[1, :parts, i] = [root(powers(own)[n // 2]) for n in range(parts)]


def _fill_effects(
    fit: Problem, weights: Floats, plain: PlainRoom, rates: Rates, work: _Work
) -> None:
    (light, effects, *_), scales, distance = work, work.misfits[0], work.tiles[0]
    parts, (lens, near, count) = 2 * len(rates), fit.ends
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
            for j in each(lens):
                effects[j, q, i] = dot(fit.lens[j, :parts, i], direction)
            for j in each(near - lens):
                along = dot(tuple(fit.returns[j, :parts]), direction)
                effects[lens + j, q, i] = along * fit.bumps[j, i]
            with when(count > near):
                for n in range(parts):
                    effects[near + n, q, i] = light[1, n, i] * direction[n]
            for n in free:
                effects[count + n, q, i] = where(q == n, scale, 0.0)
            misfit = dot(light[0, :parts, i], direction) - weights[count + q] * scale
            effects[count + len(free), q, i] = misfit


def _normal_equations(effects: Floats, trust: Floats, free: int, out: Floats) -> None:
    """Nine sums at once, which share their loads."""
    terms = effects.shape[0]
    for top in each(0, terms, 3):
        for left in each(top, terms, 3):
            rows, columns = (
                [least(first + n, terms - 1) for n in range(3)] for first in (top, left)
            )
            totals = [(j, k, Tally()) for j in rows for k in columns]
            for q in each(free):
                for i in across(trust.size):
                    for j, k, total in totals:
                        total.add(trust[i] * effects[j, q, i] * effects[k, q, i])
            for j, k, total in totals:
                out[j, k] = out[k, j] = total.value


def _solve(fit: Problem, weights: Floats, work: _Work) -> None:
    """The last of the equations holds what is left of their right side."""
    terms, system = weights.size, work.system
    step, rest = system[terms + 1], work.misfits[1].ravel()
    for j in each(terms):
        step[j] = 0.0
    for _ in each(SWEEPS):
        for j in each(terms):
            prior, weight = (PRIOR / fit.high[j]) ** 2, weights[j] + step[j]
            wanted = weight + (system[terms, j] - prior * weight) * (1 / (system[j, j] + prior))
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


def _summed_gain(
    shapes: tuple[int, int], weights: Floats, typical: float, free: int, work: _Work
) -> tuple[float, float]:
    """For this range of shapes, with what `_area` needs."""
    (scales, rest, without), left = (work.misfits[n] for n in range(3)), work.tiles[3]
    sums, gain, reached = [(Tally(), Tally()) for _ in range(free)], Tally(), Tally()
    for i in across(rest.shape[1]):
        totals = [Variable(part) for part in rest[:free, i]]
        for j in each(*shapes):
            for total, effect in zip(totals, work.effects[j, :free, i], strict=True):
                total.value += weights[j] * effect
        without[:free, i] = misfit = [total.value for total in totals]
        trust = _trust(energy(misfit), typical)
        reached.add(_reach(energy(plus(misfit, rest[:free, i], -1)), free) * left[i])
        for (along, size), part, scale in zip(sums, misfit, scales[:free, i], strict=True):
            along.add(trust * scale * part)
            size.add(trust * scale * scale)
    common = [along.value / (size.value + _TINY) for along, size in sums]
    for i in across(rest.shape[1]):
        before = [without[q, i] - common[q] * scales[q, i] for q in range(free)]
        gain.add(logarithm(energy(before) / free + 1) - left[i])
    return gain.value, reached.value
