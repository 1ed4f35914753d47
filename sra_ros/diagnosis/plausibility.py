"""How far a few pixels are from what rooms return, and from one or two sharp returns.

Each misfit is the median of ‖residual‖ / ‖v‖ over unit columns, with distances on a grid.
"""

import functools
import math

import numpy as np

from sra_ros.core.model import diffuse, specular
from sra_ros.sensors.calibration.single_path import match, search_grid
from sra_ros.support.arrays import Complexes, Floats

_TAIL_STRENGTHS = (0.3, 0.7, 1.3, 2.2, 3.5)
_TAIL_LENGTHS_AND_SHAPES = ((0.6, 1.0), (1.3, 1.0), (1.5, 2.5), (2.5, 1.5))
# Assumed shares of bright pixels: with no tail, and with each strength of one.
_TAIL_SHARES = (0.25, 0.25, 0.22, 0.16, 0.08, 0.04)
_USUAL_DISTANCE = 0.5  # of the reach; bright surfaces grow rare beyond it
_BLUR = 0.08  # of each real component of a unit column: a camera's errors, and other tails
_ODD_SHARE = 0.1  # pixels that may hold anything, such as a sharp reflection


def room_misfit(unit: Complexes, frequencies_hz: tuple[float, ...], reach: float) -> float:
    """To a surface within `reach`, alone or with a diffuse tail."""
    return _misfit(np.maximum(match(unit, _room_returns(frequencies_hz, reach)).max(1), 0) ** 2)


def room_log_odds(unit: Complexes, frequencies_hz: tuple[float, ...], reach: float) -> Floats:
    """For each column, the log of its density in rooms over that of a random direction."""
    returns, shares = _room_mixture(frequencies_hz, reach)
    count, sharpness = len(frequencies_hz), _BLUR**-2
    sphere = 2 * math.pi**count / math.gamma(count)
    peak = sphere * (sharpness / (2 * math.pi)) ** (count - 0.5)
    # The floor keeps denormal numbers, which are slow, out of the sum.
    nearness = np.exp(np.maximum(match(unit, returns) - 1, -40 / sharpness) * sharpness)
    density = peak * np.einsum("ng,g->n", nearness, shares)
    return np.asarray(np.log(_ODD_SHARE + (1 - _ODD_SHARE) * density))


def two_path_misfit(
    unit: Complexes, frequencies_hz: tuple[float, ...], reach: float, longest_detour: float = 3.5
) -> float:
    """To a surface and at most one later reflection, of any strength."""
    grid = search_grid(frequencies_hz, reach + longest_detour)
    atoms = specular(frequencies_hz, grid) / np.sqrt(len(frequencies_hz))
    # Distances are the first axis, so that each slice below is one block of memory.
    alone, overlaps = match(atoms, unit), match(atoms[:, :1], atoms)[0]
    explained = np.maximum(alone, 0) ** 2
    for lag in np.flatnonzero((grid < longest_detour) & (np.abs(overlaps) < 0.95)):
        # What a second unit atom adds, kept where both strengths are positive.
        first, second, overlap = alone[:-lag], alone[lag:], overlaps[lag]
        far = second - overlap * first
        both = first * first + far * far / (1 - overlap**2)
        both *= (first > overlap * second) & (far > 0)
        np.maximum(explained[:-lag], both, out=explained[:-lag])
    return _misfit(explained.max(0))


@functools.lru_cache(maxsize=4)
def _room_returns(frequencies_hz: tuple[float, ...], reach: float) -> Complexes:
    grid = search_grid(frequencies_hz, reach)
    direct = specular(frequencies_hz, grid)
    tails = [diffuse(frequencies_hz, grid, *form) for form in _TAIL_LENGTHS_AND_SHAPES]
    mixed = [direct + strength * tail for strength in _TAIL_STRENGTHS for tail in tails]
    returns = np.concatenate([direct, *mixed], axis=1)
    return np.asarray(returns / np.linalg.norm(returns, axis=0))


@functools.lru_cache(maxsize=4)
def _room_mixture(frequencies_hz: tuple[float, ...], reach: float) -> tuple[Complexes, Floats]:
    """The room's returns at every second distance, which the blur bridges, and their shares."""
    grid, forms = search_grid(frequencies_hz, reach), len(_TAIL_LENGTHS_AND_SHAPES)
    returns = _room_returns(frequencies_hz, reach).reshape(len(frequencies_hz), -1, len(grid))
    of_tail = [_TAIL_SHARES[0], *np.repeat(_TAIL_SHARES[1:], forms) / forms]
    shares = np.outer(of_tail, 1 / (1 + (grid[::2] / (_USUAL_DISTANCE * reach)) ** 4)).ravel()
    return returns[..., ::2].reshape(len(returns), -1), (shares / shares.sum()).astype(np.float32)


def _misfit(explained: Floats) -> float:
    return float(np.median(np.sqrt(np.maximum(1 - explained, 0))))
