"""Weights for shapes of foreign light, such that the frame without them looks like a plain room.

Robust least squares on a sample of tiles. Each round finds every tile's best distance, keeps the
four numbers that neither it nor the tile's strength can explain, and solves for the weights.
"""

from typing import NamedTuple

import numpy as np

from sra_ros.core.best_path import SEARCH_SIZE, Search, find_best_path
from sra_ros.core.block import BLOCK, BLOCK_SIZE, PITCH, VARIANCE, pixel, put, scratch
from sra_ros.core.foreign.plain import Plain
from sra_ros.core.foreign.tiles import PAIRS, Tiles
from sra_ros.core.six import Six, dot, sharp_return, times_conjugate
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import inline, lean, summing
from sra_ros.support.scalar import clamp, f32, i64, root

BLOCKS = 2
RIVAL_TERMS = 6
"""A second camera adds |v| times one complex number at each frequency."""
COMMON_TERMS = 4
"""What all tiles share, as the room's mean tail and the camera's flaws do. It is not foreign."""
_ROUNDS = 4
_SETTLED = 0.04  # of a weight's upper bound
_TILES_PER_WITNESS = 6  # neighbouring tiles err alike, so each counts as this much less
_TILE_FLAWS = 0.025  # variance, in units of noise_sigma, that averaging does not remove
_TYPICAL_CHI, _PLAIN_CHI = 4.0, 16.0
_SWEEPS = 40
_PLACES = np.arange(BLOCKS * BLOCK) + np.arange(BLOCKS * BLOCK) * 0.618 % 1
_STRENGTH, _SCALES = BLOCK_SIZE, BLOCK_SIZE + BLOCK
_STATE_SIZE = _SCALES + 4 * BLOCK


class Bounds(NamedTuple):
    """For the shapes' weights, then the rival's terms and the common ones."""

    low: Floats
    high: Floats
    deviation: Floats


class WeightFit(NamedTuple):
    weights: Floats
    residuals: Floats
    """(blocks, 4, BLOCK), in deviations of a plain room."""
    effects: Floats
    """(blocks, weights, 4, BLOCK): what a unit of each weight takes from them."""
    misfit: float
    """The median share of a tile's light that no room's tail could explain."""

    def chi(self) -> Floats:
        return np.asarray(np.einsum("bqi,bqi->bi", self.residuals, self.residuals))

    def evidence(self, terms: slice) -> tuple[float, float]:
        """How much plainer these weights make the tiles, and what share of that ends plain."""
        change = np.einsum("j,bjqi->bqi", self.weights[terms].astype("f4"), self.effects[:, terms])
        after, before = self.chi(), self._replace(residuals=self.residuals + change).chi()
        gain = np.log((before + _TYPICAL_CHI) / (after + _TYPICAL_CHI))
        size = np.abs(gain)
        return float(gain.mean()), float(size[after < _PLAIN_CHI].sum() / (size.sum() + 1e-9))


def sample_of(tiles: Tiles) -> Array:
    """Flat indices of unsaturated tiles, spread evenly and in no step with the rows."""
    usable = np.flatnonzero(tiles.saturated == 0)
    return np.asarray(usable[(_PLACES * (len(usable) / len(_PLACES))).astype(int)])


def fit_weights(
    tiles: Tiles, sample: Array, shapes: Floats, bounds: Bounds, plain: Plain, search: Search
) -> WeightFit:
    """`shapes` is (count, 6, tiles of the sample)."""
    count = len(shapes)
    measured, columns = scratch(BLOCKS, 7, PITCH), scratch(BLOCKS, count + RIVAL_TERMS, 6, PITCH)
    measured[:, :6, :BLOCK] = _in_blocks(tiles.mean.reshape(6, -1).take(sample, 1))
    variances = tiles.variance.take(sample) / (2 * PAIRS * tiles.size) + _TILE_FLAWS
    measured[:, 6, :BLOCK] = _in_blocks(variances)
    columns[:, :count, :, :BLOCK] = _in_blocks(shapes)
    measured, columns = measured.reshape(BLOCKS, -1), columns.reshape(BLOCKS, -1, VARIANCE)

    weights, total = np.zeros(len(bounds.low)), len(bounds.low)
    states, found = scratch(BLOCKS, _STATE_SIZE), scratch(SEARCH_SIZE)
    fit = WeightFit(weights, scratch(BLOCKS, 4, BLOCK), scratch(BLOCKS, total, 4, BLOCK), 0.0)
    residuals, effects = fit.residuals.reshape(BLOCKS, -1), fit.effects.reshape(BLOCKS, total, -1)
    for _ in range(_ROUNDS):
        for b in range(BLOCKS):
            outputs = states[b], residuals[b], effects[b]
            _linearise(measured[b], columns[b], weights, plain, search, found, *outputs)
        chi = fit.chi()
        typical = max(float(median(chi)), _TYPICAL_CHI)
        trust = (1 + chi / typical) ** -1.5 / (_TILES_PER_WITNESS * max(typical / _PLAIN_CHI, 1))
        system = np.zeros((total, total + 1))
        _accumulate(effects, residuals, trust, found, system)
        before = weights.copy()
        _solve(system, bounds, weights)
        if (np.abs(weights - before) < _SETTLED * bounds.high).all():
            break
    residuals -= np.einsum("j,bji->bi", (weights - before).astype(np.float32), effects)
    narrow = fit.residuals[:, :2] / states[:, _SCALES : _SCALES + 2 * BLOCK].reshape(BLOCKS, 2, -1)
    shares = np.sqrt((narrow * narrow).sum(1)) / np.maximum(states[:, _STRENGTH:_SCALES], 1e-3)
    return fit._replace(misfit=float(median(shares)))


def median(values: Floats) -> float:
    """Several times as fast as NumPy's, on so few."""
    return float(np.partition(values.ravel(), values.size // 2)[values.size // 2])


def _in_blocks(values: Floats) -> Floats:
    return np.moveaxis(values.reshape(*values.shape[:-1], BLOCKS, BLOCK), -2, 0)


@inline
def _direction(plain: Plain, q: int) -> Six:
    d = plain.directions
    return d[q, 0], d[q, 1], d[q, 2], d[q, 3], d[q, 4], d[q, 5]


@lean
def _linearise(
    measured: Floats,
    columns: Floats,
    weights: Floats,
    plain: Plain,
    search: Search,
    found: Floats,
    state: Floats,
    residuals: Floats,
    effects: Floats,
) -> None:
    for i in range(BLOCK_SIZE):
        state[i] = measured[i]
    for j in range(len(columns)):
        weight, column = f32(weights[j]), columns[j]
        for i in range(VARIANCE if weight else 0):
            state[i] -= weight * column[i]
    for term in range(RIVAL_TERMS):
        parts = state[term // 2 * 2 * PITCH :]
        column = columns[len(columns) - RIVAL_TERMS + term, term * PITCH :]
        for i in range(BLOCK):
            column[i] = root(parts[i] * parts[i] + parts[PITCH + i] * parts[PITCH + i])
    find_best_path(state, i64(BLOCK), search, found)
    for i in range(BLOCK):
        put(found, BLOCK + i, sharp_return(found[i], search.rates))
    for i in range(BLOCK):
        v = times_conjugate(pixel(state, i), pixel(found, BLOCK + i))
        put(state, i, v)
        state[_STRENGTH + i] = (v[0] + v[2] + v[4]) * f32(1 / 3)
    for q in range(4):
        direction, variance = _direction(plain, q), plain.variances[q]
        for i in range(BLOCK):
            spread = state[VARIANCE + i] + variance * state[_STRENGTH + i] * state[_STRENGTH + i]
            state[_SCALES + q * BLOCK + i] = f32(1) / root(spread)
        common = f32(weights[len(columns) + q])
        own, effect = residuals[q * BLOCK :], effects[len(columns) + q, q * BLOCK :]
        for i in range(BLOCK):
            scale, strength = state[_SCALES + q * BLOCK + i], state[_STRENGTH + i]
            own[i] = scale * (dot(pixel(state, i), direction) - common * strength)
            effect[i] = scale * strength
    first, second = _direction(plain, 0), _direction(plain, 1)
    third, last = _direction(plain, 2), _direction(plain, 3)
    for j in range(len(columns)):
        column, effect = columns[j], effects[j]
        for i in range(BLOCK):
            v = times_conjugate(pixel(column, i), pixel(found, BLOCK + i))
            effect[i] = state[_SCALES + i] * dot(v, first)
            effect[BLOCK + i] = state[_SCALES + BLOCK + i] * dot(v, second)
            effect[2 * BLOCK + i] = state[_SCALES + 2 * BLOCK + i] * dot(v, third)
            effect[3 * BLOCK + i] = state[_SCALES + 3 * BLOCK + i] * dot(v, last)


@summing
def _accumulate(
    effects: Floats, residuals: Floats, trust: Floats, work: Floats, system: Floats
) -> None:
    """The normal equations, with their right side in the last column."""
    total = len(system)
    for b in range(len(effects)):
        for j in range(total):
            for q in range(4):
                for i in range(BLOCK):
                    work[q * BLOCK + i] = trust[b, i] * effects[b, j, q * BLOCK + i]
            for k in range(j, total + 1):
                other, product = effects[b, k] if k < total else residuals[b], f32(0)
                for i in range(4 * BLOCK):
                    product += work[i] * other[i]
                system[j, k] += product


@lean
def _solve(system: Floats, bounds: Bounds, weights: Floats) -> None:
    """One weight at a time, which keeps each within its bounds."""
    total = len(weights)
    for _ in range(_SWEEPS):
        for j in range(total):
            pull = 1 / bounds.deviation[j] ** 2
            step = (system[j, total] - pull * weights[j]) / (system[j, j] + pull)
            step = clamp(weights[j] + step, bounds.low[j], bounds.high[j]) - weights[j]
            if step:
                weights[j] += step
                for k in range(total):
                    system[k, total] -= step * system[min(j, k), max(j, k)]
