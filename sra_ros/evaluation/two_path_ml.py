"""The two-path maximum likelihood, by trying every pair of distances. Only for comparison."""

from collections.abc import Sequence

import numpy as np

from sra_ros.core.model import specular
from sra_ros.core.paper.peaks import SIGNIFICANT
from sra_ros.core.paper.program import distance_grid
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.jit import kernel
from sra_ros.support.threads import in_steps

_PIXELS_PER_STEP = 512


def first_of_two_paths(
    v: Complexes, frequencies_hz: Sequence[float], nearest: float, farthest: float
) -> Floats:
    """For (m, N), the nearer distance of the non-negative pair that leaves the least misfit."""
    distances = distance_grid(nearest, farthest)
    atoms = specular(frequencies_hz, distances) / np.sqrt(len(frequencies_hz))
    overlaps = (atoms[:, 0].conj() @ atoms).real

    def search(start: int) -> Floats:
        matches = np.einsum("kn,kg->ng", v[:, start : start + _PIXELS_PER_STEP], atoms.conj()).real
        return np.asarray(distances[[_best_first(row.copy(), overlaps) for row in matches]])

    return np.concatenate(list(in_steps(search, range(0, v.shape[1], _PIXELS_PER_STEP))))


@kernel
def _best_first(matches: Floats, overlaps: Floats) -> int:
    """`overlaps[gap]` is the inner product of two unit atoms that are `gap` steps apart."""
    first = int(matches.argmax())
    most = matches[first] ** 2
    for gap in range(1, len(matches)):
        overlap = overlaps[gap]
        scale = 1 / (1 - overlap * overlap)
        for i in range(len(matches) - gap):
            near, far = matches[i], matches[i + gap]
            a, b = scale * (near - overlap * far), scale * (far - overlap * near)
            if a * near + b * far > most and a > 0 and b > 0:
                most, first = a * near + b * far, i if a > SIGNIFICANT * b else i + gap
    return first
