"""The returns that one measurement holds, by the L1 program. No table is involved."""

import numpy as np

from sra_ros.core.frequencies import unambiguous_range
from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.core.table.paper.program import Program, diagonal_covariance, distance_grid
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.errors import InputError

_LONGEST_DETOUR = 4.5  # metres by which a later return may lie beyond the farthest surface
# Misfits, as shares of the signal. With more than the second, three returns pass for two others.
_LEAST_EPSILON, _SPARSE_EPSILON = 0.001, 0.02
_STRIDE, _REACH = 2, 3  # columns between the distances that are tried, and around the best


def backscattering(v: Complexes, settings: Settings) -> tuple[Floats, Floats]:
    """Distances, which depend on the settings alone, and the strength of the return from each."""
    if v[0].size != 1 or not np.isfinite(v).all():
        fault = f"an array of {v.shape[1:]} pixels" if v[0].size != 1 else "NaN or infinity"
        raise InputError(f"a backscattering needs one finite measurement, not {fault}")
    v, distances = v.ravel(), _distances(settings)
    covariance, strengths = diagonal_covariance(settings.sigmas), np.zeros(len(distances))

    def fits(columns: Array | slice, epsilon: float) -> bool:
        found = Program(settings.frequencies_hz, distances[columns], covariance).solve(v, epsilon)
        if found is not None:
            strengths[columns] = found
        return found is not None

    # The least total strength is not always the fewest returns: over a long range, the program
    # often prefers four false ones to two true ones. So it is first offered only a few distances.
    epsilon = settings.epsilon
    strict = min(max(epsilon, _LEAST_EPSILON), _SPARSE_EPSILON)
    offers = [(_near_fewest_returns(v, distances, settings), strict)]
    if len(v) == 2:  # many pairs fit two frequencies, and only the range chooses among them
        in_range = (settings.min_range <= distances) & (distances <= settings.max_range)
        offers += [(np.flatnonzero(in_range), epsilon)] * bool(in_range.any())
    if not any(fits(*offer) for offer in offers):
        while not fits(slice(None), epsilon):
            epsilon = max(2 * epsilon, _LEAST_EPSILON)
    return distances, strengths


def _distances(settings: Settings) -> Floats:
    """Light arrives from outside the reported range too, and would be put down to false returns."""
    nearest = min(settings.min_range, Settings.min_range)
    farthest = max(settings.max_range, Settings.max_range) + _LONGEST_DETOUR
    farthest = min(farthest, unambiguous_range(settings.frequencies_hz))
    return distance_grid(nearest, max(round(farthest, 2), settings.max_range))


def _near_fewest_returns(v: Complexes, distances: Floats, settings: Settings) -> Array:
    """The columns around the two returns that fit best, or the one at two frequencies."""
    weights = 1 / np.array(settings.sigmas)
    weights /= np.linalg.norm(weights)
    atoms = specular(settings.frequencies_hz, distances[::_STRIDE]) * weights[:, None]
    matches = np.einsum("k,kn->n", v * weights, atoms.conj()).real
    best = [matches.argmax()]
    if len(v) > 2:
        overlaps = np.einsum("ki,kj->ij", atoms, atoms.conj()).real
        # [i, j]: the strength of return i, if j is the other.
        fitted = (matches[:, None] - overlaps * matches) / np.maximum(1 - overlaps**2, 1e-6)
        explained = np.where((fitted > 0) & (fitted.T > 0), fitted * matches[:, None], 0)
        best = list(np.unravel_index((explained + explained.T).argmax(), explained.shape))
    around = np.add.outer(_STRIDE * np.array(best), np.arange(-_REACH, _REACH + 1))
    return np.unique(around.clip(0, len(distances) - 1))
