"""Published methods that the correction is compared with."""

from collections.abc import Sequence

import numpy as np

from sra_ros.core.frequencies import wavelength
from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.core.table.paper.peaks import SIGNIFICANT
from sra_ros.core.table.paper.program import Program, diagonal_covariance, distance_grid
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.jit import kernel
from sra_ros.support.threads import in_steps

_PIXELS_PER_STEP = 512
GODBAZ_HZ = (30e6, 60e6, 90e6, 120e6)
"""They reach as high as a Kinect's, and repeat after 5 m."""


def first_peak(v: Complexes, frequencies_hz: Sequence[float]) -> Floats:
    """The published rule: the L1 program's first entry above 1 % of its largest, with no refit."""
    distances = distance_grid(Settings.min_range, Settings.max_range)
    program = Program(frequencies_hz, distances, diagonal_covariance(np.ones(len(v))))

    def solved(column: Complexes) -> float:
        epsilon = Settings.epsilon
        while (x := program.solve(column, epsilon)) is None:  # a case that the paper leaves open
            epsilon *= 2
        return float(distances[np.argmax(x > SIGNIFICANT * x.max())])

    return np.array([solved(column) for column in v.T])


def first_of_two_paths(
    v: Complexes, frequencies_hz: Sequence[float], nearest: float, farthest: float
) -> Floats:
    """Two-path maximum likelihood: the nearer of the pair of distances that fits (m, N) best."""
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


def godbaz(v: Complexes) -> Floats:
    """The closed form of Godbaz, Cree and Dorrington (SPIE 8296, 2012), for (4, N) at `GODBAZ_HZ`.

    Each of two returns is a Cauchy distribution over distance. At evenly spaced frequencies each is
    then a geometric series, whose ratios are the roots of a quadratic. The code follows that model,
    and not the authors' text.
    """
    a, b, c, d = v.astype(complex)
    square, linear, constant = a * c - b * b, b * c - a * d, b * d - c * c
    spread = np.sqrt(linear * linear - 4 * square * constant)
    turns = np.angle(np.array([spread - linear, -spread - linear]) * square.conj()) / (2 * np.pi)
    return np.asarray((turns % 1).min(0) * wavelength(GODBAZ_HZ[0]))
