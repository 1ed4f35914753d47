"""How well one sharp return explains a measurement. For a few thousand pixels, not for frames."""

import math
from collections.abc import Sequence

import numpy as np

from sra_ros.core.arrays import Complexes, Floats
from sra_ros.core.frequencies import unambiguous_range
from sra_ros.core.model import specular, wavenumbers
from sra_ros.core.settings import Settings

_STEPS_PER_TURN = 24
_MAX_STEPS = 4096
_USUAL_REACH = 10.0


def plausible_reach(settings: Settings) -> float:
    """The distance within which bright surfaces are expected, whatever is reported."""
    # The far half of the range is where the opposite phase sign puts near surfaces.
    near_half = unambiguous_range(settings.frequencies_hz) / 2
    return max(settings.max_range, min(near_half, _USUAL_REACH))


def fit_single_path(
    v: Complexes, frequencies_hz: Sequence[float], reach: float
) -> tuple[Floats, Floats]:
    """The best distance up to `reach` for each column of `v`, and ‖residual‖ / ‖v‖ there."""
    omega = wavenumbers(frequencies_hz)
    steps = min(math.ceil(reach * omega.max() / (2 * math.pi) * _STEPS_PER_TURN), _MAX_STEPS)
    grid = np.linspace(0, reach, steps + 1)
    unit = v / np.linalg.norm(v, axis=0)
    atoms = specular(frequencies_hz, grid)
    # einsum, because a matrix product would leave BLAS threads spinning beside the node.
    match = np.einsum(
        "kn,kg->ng",
        np.concatenate([unit.real, unit.imag]).astype(np.float32),
        np.concatenate([atoms.real, atoms.imag]).astype(np.float32),
    )
    distance = grid[match.argmax(1)]

    turned = unit * specular(frequencies_hz, -distance)
    slope = np.einsum("k,kn->n", omega, turned.imag)
    curvature = np.einsum("k,kn->n", omega**2, np.abs(turned))
    distance += np.clip(slope / curvature, -grid[1], grid[1])

    turned = unit * specular(frequencies_hz, -distance)
    strength = np.maximum(turned.real.mean(0), 0)
    return distance, np.linalg.norm(turned - strength, axis=0)
