"""How far a few pixels are from what rooms return, and from one or two sharp returns.

Each misfit is the median of ‖residual‖ / ‖v‖ over unit columns, with distances on a grid.
"""

import functools

import numpy as np

from sra_ros.core.model import diffuse, specular
from sra_ros.sensors.checks.single_path import match, search_grid
from sra_ros.support.arrays import Complexes, Floats

_TAIL_STRENGTHS = (0.3, 0.7, 1.3, 2.2, 3.5)
_TAIL_LENGTHS_AND_SHAPES = ((0.6, 1.0), (1.3, 1.0), (1.5, 2.5), (2.5, 1.5))
_LONGEST_DETOUR = 3.5


def room_misfit(unit: Complexes, frequencies_hz: tuple[float, ...], reach: float) -> float:
    """To a surface within `reach`, alone or with a diffuse tail."""
    return _misfit(np.maximum(match(unit, _room_returns(frequencies_hz, reach)).max(1), 0) ** 2)


def two_path_misfit(unit: Complexes, frequencies_hz: tuple[float, ...], reach: float) -> float:
    """To a surface and at most one later reflection, of any strength."""
    grid = search_grid(frequencies_hz, reach + _LONGEST_DETOUR)
    atoms = specular(frequencies_hz, grid) / np.sqrt(len(frequencies_hz))
    alone, overlaps = match(unit, atoms), match(atoms[:, :1], atoms)[0]
    explained = np.maximum(alone.max(1), 0) ** 2
    for lag in np.flatnonzero((grid < _LONGEST_DETOUR) & (np.abs(overlaps) < 0.95)):
        # The normal equations of two unit atoms, kept where both strengths are positive.
        first, second, overlap = alone[:, :-lag], alone[:, lag:], overlaps[lag]
        near, far = first - overlap * second, second - overlap * first
        both = (near * first + far * second) / (1 - overlap**2)
        explained = np.maximum(explained, (both * ((near > 0) & (far > 0))).max(1))
    return _misfit(explained)


@functools.lru_cache(maxsize=4)
def _room_returns(frequencies_hz: tuple[float, ...], reach: float) -> Complexes:
    grid = search_grid(frequencies_hz, reach)
    direct = specular(frequencies_hz, grid)
    tails = [diffuse(frequencies_hz, grid, *form) for form in _TAIL_LENGTHS_AND_SHAPES]
    mixed = [direct + strength * tail for strength in _TAIL_STRENGTHS for tail in tails]
    returns = np.concatenate([direct, *mixed], axis=1)
    return np.asarray(returns / np.linalg.norm(returns, axis=0))


def _misfit(explained: Floats) -> float:
    return float(np.median(np.sqrt(np.maximum(1 - explained, 0))))
