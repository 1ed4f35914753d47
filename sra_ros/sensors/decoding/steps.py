"""What a frame's phase steps show, and its complex measurement no longer does.

The functions take a sparse, even sample of the steps: (frequencies, steps, rows, columns), with
NaN where one is saturated.
"""

import math

import numpy as np

from sra_ros.core.six import energy, scaled, times
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.lanes.flow import Variable, across_padded, each
from sra_ros.support.lanes.maths import phasor, root, where
from sra_ros.support.lanes.tracing import vector_kernel

ROWS, COLUMNS = 16, 32
_DIM = 50.0  # counts; a darker pixel's sum is mostly its noise and dark level
_LEAST_RIVAL = 0.005
_MOST_RIVAL = 0.5  # a sensor that does not subtract its own light's mean has 1 or more
_REMEMBERED_FRAMES = 5
_SIGNIFICANT = 22  # χ², for the nine terms of the rival
_TERMS = 3 + 9 + 1  # our own light's, the rival's, and the mean that they are to explain
_DIAGONAL = np.eye(_TERMS)


class RivalWatch:
    """A rival's light cancels in some frames by chance, so one that was seen is expected again."""

    def __init__(self) -> None:
        self._frames_left = 0

    def expects_rival(self, steps: Floats) -> bool:
        self._frames_left = _REMEMBERED_FRAMES if shows_rival(steps) else self._frames_left - 1
        return self._frames_left > 0


def spread_over(length: int, count: int) -> Array:
    """At most `count` indices, evenly spaced."""
    count = min(count, length)
    return (2 * np.arange(count) + 1) * length // (2 * count)


def shows_rival(steps: Floats) -> bool:
    """Our own light cancels in the mean of a frequency's steps. Another camera's does not.

    That mean also holds a dark level and one harmonic of our light. The rival's part goes with
    the surface's brightness, or with its distance too, by a factor that changes slowly.
    """
    if steps.shape[1] < 3 or min(steps.shape[2:]) < ROWS:
        return False
    pixels = steps[0, 0].size
    design = np.empty((len(steps), _TERMS, pixels))
    _fill_design(np.ascontiguousarray(steps), design)
    # After the factorisation, the last row holds what each term adds to those before it.
    gram = design @ design.transpose(0, 2, 1)
    ridge = (1e-6 * gram + 1e-12) * _DIAGONAL
    gains = np.linalg.cholesky(gram + ridge)[:, -1] ** 2
    explained = gains[:, 3:-1].sum(1) - _SIGNIFICANT * gains[:, -1] / pixels
    return bool(_LEAST_RIVAL**2 < (explained / (gram[:, 3, 3] + 1e-12)).max() < _MOST_RIVAL**2)


@vector_kernel
def _fill_design(steps: Floats, design: Floats) -> None:
    frequencies, count, _, columns = steps.shape
    for k in each(frequencies):
        for i in across_padded(ROWS * columns):
            re, im, mean = Variable(0.0), Variable(0.0), Variable(0.0)
            for step in each(count):
                sample, (cos, sin) = steps[k, step].ravel()[i] / count, phasor(step / count)
                re.value, im.value = re.value + 2 * cos * sample, im.value - 2 * sin * sample
                mean.value += sample
            size = root(energy(v := (re.value, im.value)))
            unit = scaled(v, 1 / (size + 1e-30))
            for _ in each(count - 1):  # to the harmonic
                re.value, im.value = times((re.value, im.value), unit)
            x, y = (i % columns + 0.5) * 2 / columns - 1, (i // columns + 0.5) * 2 / ROWS - 1
            rival = [light * slope for light in (size, *v) for slope in (1, x, y)]
            weight, is_usable = 1 / root(size * size + _DIM**2), abs(mean.value) < math.inf
            terms = 1.0, re.value, im.value, *rival, mean.value
            design[k, :_TERMS, i] = [where(is_usable, weight * term, 0.0) for term in terms]
