"""What a frame's phase steps show, and its complex measurement no longer does.

The functions take a sparse, even sample of the steps: (frequencies, steps, rows, columns), with
NaN where one is saturated.
"""

import math
from collections import deque

import numpy as np

from sra_ros.core.images import quantile, spread
from sra_ros.core.lanes.flow import Tally, Variable, across_padded, each
from sra_ros.core.lanes.maths import clamp, greatest, phasor, root, where
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.six import energy, scaled, times
from sra_ros.support.arrays import Array, Floats

ROWS, COLUMNS = 16, 32
_DIM = 50.0  # counts; a darker pixel's sum is mostly its noise and dark level
_LEAST_SHARE = 0.005
_MOST_SHARE = 0.5  # a sensor that does not subtract its own light's mean has 1 or more
REMEMBERED_FRAMES = 5
_SIGNIFICANT = 22  # χ², for the other camera's nine terms
_OUTLIERS = 0.1  # share of the sample: more than one of its rows
_OURS = 3  # terms of our own light
_TERMS = _OURS + 9 + 1  # with the other camera's, and the mean that they explain


class OtherCamera:
    """Its light cancels in some frames by chance, so what was seen of it is expected again."""

    def __init__(self) -> None:
        self._shares: deque[float] = deque(maxlen=REMEMBERED_FRAMES)

    def expected_share(self, steps: Floats) -> float:
        self._shares.append(other_light(steps))
        return max(self._shares)


def spread_over(length: int, count: int) -> Array:
    """At most `count` indices, evenly spaced."""
    return spread(length, min(count, length))


def other_light(steps: Floats) -> float:
    """Another camera's, as a share of ours. Only ours cancels in the mean of a frequency's steps.

    That mean also holds a dark level and one harmonic of our light. The other camera's part goes
    with the surface's brightness, or with its distance too, by a factor that changes slowly.
    """
    if steps.shape[1] < 3 or min(steps.shape[2:]) < ROWS:
        return 0.0
    design = np.empty((_TERMS + 1, steps[0, 0].size), np.float32)
    share = math.sqrt(_explained_share(np.ascontiguousarray(steps), design))
    return share if _LEAST_SHARE < share < _MOST_SHARE else 0.0


@vector_kernel
def _explained_share(steps: Floats, design: Floats) -> float:
    """Gram and Schmidt's method tells what each term explains beyond those before it."""
    most, pixels, sizes = Variable(0.0), design.shape[1], local(_TERMS)
    for k in each(steps.shape[0]):
        _fill_design(steps[k], design)
        _clip_outliers(design[_TERMS - 1], design[_TERMS])
        for j in each(_TERMS):
            sizes[j] = _inner(design[j], design[j])
        explained, mean = Variable(0.0), design[_TERMS - 1]
        for j in each(_TERMS - 1):
            size = _inner(design[j], design[j]) + 1e-6 * sizes[j] + 1e-12
            explained.value += where(j < _OURS, 0.0, _inner(design[j], mean) ** 2 / size)
            for later in each(j + 1, _TERMS):
                shared = _inner(design[j], design[later]) / size
                for i in across_padded(pixels):
                    design[later, i] -= shared * design[j, i]
        by_chance = _SIGNIFICANT * _inner(mean, mean) / pixels
        most.value = greatest((explained.value - by_chance) / (sizes[_OURS] + 1e-12), most.value)
    return most.value


def _clip_outliers(values: Floats, sizes: Floats) -> None:
    """A camera lights the whole view. A scanner's beam is far brighter, but only on a line."""
    for i in across_padded(values.size):
        sizes[i] = abs(values[i])
    most = 2 * quantile(sizes, 1 - _OUTLIERS)
    for i in across_padded(values.size):
        values[i] = clamp(values[i], -most, most)


def _inner(a: Floats, b: Floats) -> float:
    total = Tally()
    for i in across_padded(a.size):
        total.add(a[i] * b[i])
    return total.value


def _fill_design(steps: Floats, design: Floats) -> None:
    count, _, columns = steps.shape
    for i in across_padded(ROWS * columns):
        re, im, mean = Variable(0.0), Variable(0.0), Variable(0.0)
        for step in each(count):
            sample, (cos, sin) = steps[step].ravel()[i] / count, phasor(step / count)
            re.value, im.value = re.value + 2 * cos * sample, im.value - 2 * sin * sample
            mean.value += sample
        size = root(energy(v := (re.value, im.value)))
        unit = scaled(v, 1 / (size + 1e-30))
        for _ in each(count - 1):  # to the harmonic
            re.value, im.value = times((re.value, im.value), unit)
        x, y = (i % columns + 0.5) * 2 / columns - 1, (i // columns + 0.5) * 2 / ROWS - 1
        other = [light * slope for light in (size, *v) for slope in (1, x, y)]
        weight, is_usable = 1 / root(size * size + _DIM**2), abs(mean.value) < math.inf
        terms = 1.0, re.value, im.value, *other, mean.value
        design[:_TERMS, i] = [where(is_usable, weight * term, 0.0) for term in terms]
