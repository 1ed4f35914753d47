"""How well one sharp return explains a measurement. For a few thousand pixels, not for frames."""

import math
from collections.abc import Sequence

import numpy as np

from sra_ros.core.frequencies import unambiguous_range, wavelength
from sra_ros.core.model import specular, wavenumbers
from sra_ros.core.settings import Settings
from sra_ros.support.arrays import Complexes, Floats

_STEPS_PER_TURN = 24
_MAX_STEPS = 1024
_USUAL_REACH = 6.0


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
    grid = search_grid(frequencies_hz, reach)
    unit = v / np.linalg.norm(v, axis=0)
    distance = grid[match(unit, specular(frequencies_hz, grid)).argmax(1)]

    turned = unit * specular(frequencies_hz, -distance)
    slope = np.einsum("k,kn->n", omega, turned.imag)
    curvature = np.einsum("k,kn->n", omega**2, np.abs(turned))
    distance += np.clip(slope / curvature, -grid[1], grid[1])

    turned = unit * specular(frequencies_hz, -distance)
    strength = np.maximum(turned.real.mean(0), 0)
    return distance, np.linalg.norm(turned - strength, axis=0)


def search_grid(frequencies_hz: Sequence[float], reach: float) -> Floats:
    steps = math.ceil(reach / wavelength(max(frequencies_hz)) * _STEPS_PER_TURN)
    return np.linspace(0, reach, min(steps, _MAX_STEPS) + 1)


def match(v: Complexes, atoms: Complexes) -> Floats:
    """Re⟨column of v, column of atoms⟩ for each pair, shaped (pixels, atoms)."""
    left, right = (np.concatenate([z.real, z.imag]).astype(np.float32) for z in (v, atoms))
    # einsum, because a matrix product would leave BLAS threads spinning beside the node.
    return np.asarray(np.einsum("kn,kg->ng", left, right))
