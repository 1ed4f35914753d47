"""Columns, blocks or single pixels in which one frequency has no light.

Two returns can cancel a frequency too. But only damage ends in a step at that frequency alone.
"""

from functools import reduce
from typing import Any

import numpy as np

from sra_ros.core import model, six
from sra_ros.core.images import flat_nonzero
from sra_ros.core.lanes.flow import Tally, Variable, across, each, when
from sra_ros.core.lanes.maths import clamp, greatest, least, no, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.stages.common import Samples, Setup, Step
from sra_ros.support.arrays import Array, Mask

NOTHING, LEAK = 12.0, 0.1
"""Variances, and a share of the next frequency's amplitude, that a lost one may still hold."""
LIT = 8.0
"""Deviations that the other frequencies need for a loss to show."""
WEAK = 0.8
"""Share of the next frequency's amplitude. Smoothing leaves less than this at the rim of a loss."""
REACH = 3
"""Nodes over which a step is sought: as far as smoothing spreads it."""
STEEPER, LEAST_STEP = 6.0, 32.0
"""A step's least energy: over the change of the other frequencies, and in variances."""
LEAST_STEPS = 20
"""Samples at a step that show a frame to be damaged. Edges give one or two by chance."""


def blank_lost_frequency_in_place(setup: Setup, samples: Samples) -> None:
    if count_steps(setup, samples) >= LEAST_STEPS:
        at = flat_nonzero(find_losses(setup, samples))
        samples.light[:, at] = samples.variance[at] = np.nan


def _is_empty(weakest: Any, second: Any, variance: Any) -> Any:
    """From the energies of the two weakest frequencies. For arrays, and in kernels."""
    return (weakest < NOTHING * variance + LEAK**2 * second) & (second > LIT**2 * variance)


def _is_step(change: Any, all_change: Any, beyond: Any, second: Any, variance: Any) -> Any:
    """From the energies of the weakest frequency's change, of all change, and of it beyond."""
    is_alone = change > STEEPER * (all_change - change)
    return is_alone & (change > LEAST_STEP * variance) & (beyond > WEAK**2 * second)


def _signs(samples: Samples) -> tuple[Array, Array, Array]:
    """Whether each sample's weakest frequency is empty, is weak, and lies at a step."""
    v, (rows, columns) = model.to_complex(samples.light), samples.grid
    powers = abs(v) ** 2
    (weakest, second, *_), at_step = np.sort(powers, 0), np.zeros(len(samples.y), bool)
    for down, right in ((REACH, 0), (-REACH, 0), (0, REACH), (0, -REACH)):
        row, column = (samples.y // 2 + down).clip(0, rows - 1), samples.x // 2 + right
        node = row * columns + column.clip(0, columns - 1)
        changes = abs(v[:, node] - v) ** 2
        change, beyond = ((of * (powers == weakest)).sum(0) for of in (changes, powers[:, node]))
        at_step |= _is_step(change, changes.sum(0), beyond, second, samples.variance)
    return _is_empty(weakest, second, samples.variance), weakest < WEAK**2 * second, at_step


@Step
def count_steps(setup: Setup, samples: Samples) -> int:
    is_empty, _, at_step = _signs(samples)
    return int((is_empty & at_step).sum())


@Step
def find_losses(setup: Setup, samples: Samples) -> Mask:
    is_empty, is_weak, at_step = _signs(samples)
    return np.asarray(is_empty | (is_weak & at_step))


@count_steps.fast_form
def _(setup: Setup, samples: Samples) -> int:
    return int(_count_steps(samples, setup.rates))


@find_losses.fast_form
def _(setup: Setup, samples: Samples) -> Mask:
    out = np.empty(len(samples.y), bool)
    setup.in_bands(_find_losses, len(out), samples, setup.rates, out)
    return out


@vector_kernel
def _count_steps(samples: Samples, rates: six.Rates) -> float:
    count = Tally()
    for i in across(samples.y.size):
        v = samples.light[: 2 * len(rates), i]
        with when(_is_empty(*_two_weakest(v), samples.variance[i])):
            count.add(_lies_at_step(samples, v, i))
    return count.value


@vector_kernel
def _find_losses(samples: Samples, rates: six.Rates, out: Mask, start: int, stop: int) -> None:
    for i in across(start, stop):
        weakest, second = _two_weakest(v := samples.light[: 2 * len(rates), i])
        out[i] = is_empty = _is_empty(weakest, second, samples.variance[i])
        with when((weakest < WEAK**2 * second) & no(is_empty)):
            out[i] = _lies_at_step(samples, v, i)


def _two_weakest(v: six.Six) -> tuple[float, float]:
    powers = six.powers(v)
    pairs = (greatest(a, b) for n, a in enumerate(powers) for b in powers[:n])
    return reduce(least, powers), reduce(least, pairs)


def _lies_at_step(samples: Samples, v: six.Six, i: int) -> bool:
    (weakest, second), (rows, columns), at_step = _two_weakest(v), samples.grid, Variable(False)
    is_weakest = [where(power == weakest, 1.0, 0.0) for power in six.powers(v)]
    for side in each(4):
        reach = where(side % 2 == 0, REACH, -REACH)
        row = clamp((samples.y[i] >> 1) + where(side < 2, reach, 0), 0, rows - 1)
        column = clamp((samples.x[i] >> 1) + where(side < 2, 0, reach), 0, columns - 1)
        other = samples.light[: len(v), row * columns + column]
        changes = six.powers(six.plus(other, v, -1))
        change, beyond = (six.dot(of, is_weakest) for of in (changes, six.powers(other)))
        at_step.value |= _is_step(change, sum(changes), beyond, second, samples.variance[i])
    return at_step.value
