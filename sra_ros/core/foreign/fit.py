"""Weights for shapes of foreign light, such that the frame without them looks like a plain room.

Robust least squares on a sample of tiles. Each round finds every tile's best distance, keeps the
four numbers that neither it nor the tile's strength can explain, and solves for the weights.
"""

from typing import NamedTuple

from sra_ros.core.best_path import Search, find_best_path
from sra_ros.core.foreign.plain import Plain
from sra_ros.core.foreign.sample import MOST_SHAPES, PITCH, SAMPLE, Observation, take_sample
from sra_ros.core.six import dot, energy, plus, powers, sharp_return, times_conjugate
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Tally, Variable, across_padded, each, leave_if, when
from sra_ros.support.lanes.maths import clamp, greatest, logarithm, no, root, where
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.ranks import ranked
from sra_ros.support.lanes.tracing import vector_kernel

RIVAL_TERMS = 6
"""A second camera adds |v| times one complex number at each frequency."""
COMMON_TERMS = 4
"""What all tiles share, as the room's mean tail and the camera's flaws do. It is not foreign."""
_MOST_TERMS = MOST_SHAPES + RIVAL_TERMS + COMMON_TERMS
_FREE = 4  # numbers that a tile keeps
_ROUNDS = 4
_SETTLED = 0.04  # of a weight's upper bound
_TILES_PER_WITNESS = 6  # neighbouring tiles err alike, so each counts as this much less
_TYPICAL_CHI, _PLAIN_CHI = 4.0, 16.0
_SWEEPS = 40


class Bounds(NamedTuple):
    """For the shapes' weights, then the rival's terms and the common ones."""

    low: Floats
    high: Floats
    deviation: Floats


class Quality(NamedTuple):
    chi: float
    """The median, in deviations of a plain room."""
    misfit: float
    """The median share of a tile's light that no room's tail could explain."""


class _Fit:
    """The problem, made linear around the weights so far."""

    def __init__(self, seen: Observation, plain: Plain, search: Search, terms: int) -> None:
        self._plain, self._search, self._terms = plain, search, terms
        self._columns = local(MOST_SHAPES + RIVAL_TERMS, 6, PITCH)
        self._measured = take_sample(seen, self._columns)
        self.weights, self.steps = local(2, _MOST_TERMS)
        self.effects = local(_MOST_TERMS + 1, _FREE, PITCH)
        """What a unit of each weight takes from the residuals, which follow as one more."""
        self.residuals = self.effects[terms]
        self.strengths, self.scales = local(PITCH), local(_FREE, PITCH)

    def linearise(self) -> None:
        light, found, count = local(6, PITCH), local(PITCH), self._terms - COMMON_TERMS
        for i in across_padded(SAMPLE):
            light[:, i] = self._measured[:6, i]
        for j in each(count):
            for i in across_padded(where(self.weights[j] != 0, SAMPLE, 0)):
                light[:, i] = plus(light[:, i], self._columns[j, :, i], -self.weights[j])
        find_best_path(light, SAMPLE, self._search, found)
        directions = [tuple(self._plain.directions[q, :6]) for q in range(_FREE)]
        for i in across_padded(SAMPLE):
            sizes = [root(power) for power in powers(light[:, i])]
            for term in range(RIVAL_TERMS):
                self._columns[count - RIVAL_TERMS + term, term, i] = sizes[term // 2]
            unit = sharp_return(found[i], self._search.rates)
            v, light[:, i] = times_conjugate(light[:, i], unit), unit
            self.strengths[i] = strength = sum(v[::2]) * (1 / 3)
            for q, direction in enumerate(directions):
                spread = self._measured[6, i] + self._plain.variances[q] * strength**2
                self.scales[q, i] = scale = 1 / root(spread)
                common = self.weights[count + q] * strength
                self.residuals[q, i] = scale * (dot(v, direction) - common)
                self.effects[count + q, q, i] = scale * strength
        for j in each(count):
            for i in across_padded(SAMPLE):
                v = times_conjugate(self._columns[j, :, i], light[:, i])
                for q, direction in enumerate(directions):
                    self.effects[j, q, i] = self.scales[q, i] * dot(v, direction)

    def change(self, amounts: Floats, start: int, stop: int, i: int) -> tuple[float, ...]:
        """What these amounts of some terms take from a tile's residuals."""
        sums = [Variable(0.0) for _ in range(_FREE)]
        for j in each(start, stop):
            for total, effect in zip(sums, self.effects[j, :, i], strict=True):
                total.value += amounts[j] * effect
        return tuple(total.value for total in sums)

    def median_chi(self) -> float:
        chis = local(SAMPLE)
        for i in across_padded(SAMPLE):
            chis[i] = energy(self.residuals[:, i])
        return ranked(chis, SAMPLE // 2)


@vector_kernel
def fit_weights(
    seen: Observation,
    bounds: Bounds,
    plain: Plain,
    search: Search,
    weights: Floats,
    evidence: Floats,
) -> Quality:
    """Fill `weights`, and a row of `evidence` for the veils, the windows and the rival.

    That is how much plainer their weights make the tiles, and what share of that ends plain.
    """
    terms = weights.shape[0]
    fit, system = _Fit(seen, plain, search, terms), local(_MOST_TERMS + 1, _MOST_TERMS)
    for _ in each(_ROUNDS):
        fit.linearise()
        _accumulate(fit, terms, system)
        leave_if(no(_solve(system, bounds, terms, fit)))
    for j in each(terms):
        weights[j] = fit.weights[j]
    shares = local(SAMPLE)
    for i in across_padded(SAMPLE):
        fit.residuals[:, i] = plus(fit.residuals[:, i], fit.change(fit.steps, 0, terms, i), -1)
        narrow = tuple(fit.residuals[q, i] / fit.scales[q, i] for q in (0, 1))
        shares[i] = root(energy(narrow)) / greatest(fit.strengths[i], 1e-3)
    veils, rival = seen.veils.shape[0], terms - COMMON_TERMS - RIVAL_TERMS
    for kind in each(3):
        later = where(kind == 1, (veils, rival), (rival, rival + RIVAL_TERMS))
        evidence[kind, 0], evidence[kind, 1] = _evidence(fit, *where(kind == 0, (0, veils), later))
    return Quality(fit.median_chi(), ranked(shares, SAMPLE // 2))


def _accumulate(fit: _Fit, terms: int, system: Floats) -> None:
    """The normal equations, with their right side in the row after the last."""
    trusts, trusted = local(SAMPLE), local(_FREE, PITCH)
    typical = greatest(fit.median_chi(), _TYPICAL_CHI)
    witnesses = _TILES_PER_WITNESS * greatest(typical / _PLAIN_CHI, 1.0)
    for i in across_padded(SAMPLE):
        trusts[i] = 1 / (witnesses * root(1 + energy(fit.residuals[:, i]) / typical) ** 3)
    for j in each(terms):
        for i in across_padded(SAMPLE):
            trusted[:, i] = [trusts[i] * effect for effect in fit.effects[j, :, i]]
        for k in each(j, terms + 1):
            sums = [Tally() for _ in range(_FREE)]
            for i in across_padded(SAMPLE):
                for q, total in enumerate(sums):
                    total.add(trusted[q, i] * fit.effects[k, q, i])
            system[k, j] = product = sum(total.value for total in sums)
            with when(k < terms):
                system[j, k] = product


def _solve(system: Floats, bounds: Bounds, terms: int, fit: _Fit) -> bool:
    """One weight at a time, which keeps each within its bounds. Returns whether any moved far."""
    for j in across_padded(_MOST_TERMS):
        fit.steps[j] = 0
    for _ in each(_SWEEPS):
        for j in each(terms):
            pull, weight = 1 / bounds.deviation[j] ** 2, fit.weights[j]
            step = (system[terms, j] - pull * weight) / (system[j, j] + pull)
            fit.weights[j] = clamp(weight + step, bounds.low[j], bounds.high[j])
            step = fit.weights[j] - weight
            fit.steps[j] += step
            for k in across_padded(terms):
                system[terms, k] -= step * system[j, k]
    moved = Variable(False)
    for j in each(terms):
        moved.value |= abs(fit.steps[j]) >= _SETTLED * bounds.high[j]
    return moved.value


def _evidence(fit: _Fit, start: int, stop: int) -> tuple[float, float]:
    gains, sizes, plain = Tally(), Tally(), Tally()
    for i in across_padded(SAMPLE):
        after = energy(fit.residuals[:, i])
        before = energy(plus(fit.residuals[:, i], fit.change(fit.weights, start, stop, i)))
        gain = logarithm((before + _TYPICAL_CHI) / (after + _TYPICAL_CHI))
        gains.add(gain)
        sizes.add(abs(gain))
        plain.add(where(after < _PLAIN_CHI, abs(gain), 0.0))
    return gains.value / SAMPLE, plain.value / (sizes.value + 1e-9)
