"""What a frame's phase steps show, and its complex measurement no longer does.

The functions take a sparse, even sample of the steps: (frequencies, steps, rows, columns), with
NaN where one is saturated.
"""

import numpy as np

from sra_ros.support.arrays import Array, Floats

ROWS, COLUMNS = 16, 32
_DIM = 50.0  # counts; a darker pixel's sum is mostly its noise and dark level
_LEAST_RIVAL = 0.005
_MOST_RIVAL = 0.5  # a sensor that does not subtract its own light's mean has 1 or more
_REMEMBERED_FRAMES = 5
_SIGNIFICANT = 22  # χ², for the nine terms of the rival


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
    _, count, rows, columns = steps.shape
    if count < 3 or min(rows, columns) < ROWS:
        return False
    steps = steps.reshape(-1, count, rows * columns)
    usable = np.asarray(np.isfinite(steps).all(1))
    steps = np.where(usable[:, None], steps, 0).astype(float)
    v = 2 / count * np.exp(-2j * np.pi * np.arange(count) / count) @ steps
    size = np.abs(v)
    harmonic, weight = size * (v / (size + 1e-30)) ** count, usable / np.hypot(size, _DIM)
    y, x = (np.indices((rows, columns)).reshape(2, -1) + 0.5) * [[2 / rows], [2 / columns]] - 1
    rival = [light * ramp for light in (size, v.real, v.imag) for ramp in (1, x, y)]
    design = np.stack([usable, harmonic.real, harmonic.imag, *rival, steps.mean(1)], 1)
    design *= weight[:, None]
    # After the factorisation, the last row holds what each term adds to those before it.
    gram = design @ design.transpose(0, 2, 1)
    ridge = (1e-6 * gram + 1e-12) * np.eye(gram.shape[1])
    gains = np.linalg.cholesky(gram + ridge)[:, -1] ** 2
    explained = gains[:, 3:-1].sum(1) - _SIGNIFICANT * gains[:, -1] / (rows * columns)
    return bool(_LEAST_RIVAL**2 < (explained / (gram[:, 3, 3] + 1e-12)).max() < _MOST_RIVAL**2)
