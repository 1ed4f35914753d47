"""The simulations of Freedman et al., at a Kinect v2's frequencies, with nothing invalidated."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from sra_ros.core.model import diffuse, specular
from sra_ros.core.settings import Settings
from sra_ros.evaluation.baselines import first_of_two_paths, first_peak
from sra_ros.pipeline.corrector import Corrector
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sim.sensor import add_noise
from sra_ros.support.arrays import Complexes, Floats

Estimator = Callable[[Complexes], Floats]
"""From (m, N) with noise of deviation 1 to distances, which are NaN where it gives none."""

STRENGTHS = (0.6, 1.1, 1.7, 2.2, 2.8, 3.3, 3.9, 4.4, 5.0)
GRID_SNRS = (math.inf, 25.5, 12.7, 8.5, 6.4, 5.1, 4.2, 3.6, 3.2)
REALISTIC = np.s_[:4, :4]
EXAMPLE_SNRS = (math.inf, 20, 10, 5)

# As Freedman et al. print them, in cm: at each of EXAMPLE_SNRS, and for the two-path summary.
PRINTED_THREE_PATHS = {"printed SRA": (0.0, 1.9, 3.7, 8.1), "printed ML": (111, 111, 111, 109)}
PRINTED_TWO_PATHS = {"printed SRA": (1.4, 2.6, 7.9)}

_NOISELESS_SNR = 1000  # stands in for infinity, because the noise is what stays fixed
_NO_ANSWER_CM = 100.0


def three_paths(frequencies_hz: Sequence[float]) -> Complexes:
    return np.asarray(specular(frequencies_hz, np.array([1.0, 2.0, 3.0])) @ [1, 2, 3])


# Each has its first surface at 1 m. The paper does not give its second example's numbers.
THREE_PATHS = three_paths(FREQUENCIES_HZ)
DIFFUSE_AND_SPECULAR = (
    specular(FREQUENCIES_HZ, 1.0)
    + 1.5 * specular(FREQUENCIES_HZ, 1.8)
    + 0.6 * diffuse(FREQUENCIES_HZ, 1.0, 0.7, 2.0)
)


def estimators() -> dict[str, Estimator]:
    default, paper = (
        Corrector(method=method, noise_sigma=1, invalidation_threshold=0)
        for method in ("posterior", "paper")
    )
    limits = Settings.min_range, Settings.max_range
    return {
        "default": lambda v: default.correct(v).distance,
        "paper": lambda v: paper.correct(v).distance,
        "first peak": lambda v: first_peak(v, FREQUENCIES_HZ),
        "Opt-Single": default.uncorrected,
        "two-path ML": lambda v: first_of_two_paths(v, FREQUENCIES_HZ, *limits),
    }


def example_errors(estimator: Estimator, v: Complexes, count: int, seed: int) -> list[float]:
    """The median error in centimetres at each of `EXAMPLE_SNRS`."""
    rng, copies = np.random.default_rng(seed), np.repeat(v[:, None], count, axis=1)
    return [float(np.median(_errors(estimator, copies, 1.0, snr, rng))) for snr in EXAMPLE_SNRS]


def two_path_errors(
    estimator: Estimator, count: int, seed: int, frequencies_hz: Sequence[float] = FREQUENCIES_HZ
) -> Floats:
    """The mean error in centimetres, with a row for each SNR and a column for each strength."""
    rng = np.random.default_rng(seed)
    grid = np.empty((len(GRID_SNRS), len(STRENGTHS)))
    for row, column in np.ndindex(grid.shape):
        # The paper starts at 0.2 m, where half of all errors would fall out of range.
        first = rng.uniform(0.25, 3.8, 3 * count)
        second = first + rng.uniform(0.4, 2.5, 3 * count)
        chosen = np.flatnonzero(second <= Settings.max_range)[:count]
        direct, later = (specular(frequencies_hz, each[chosen]) for each in (first, second))
        v = direct + STRENGTHS[column] * later
        grid[row, column] = _errors(estimator, v, first[chosen], GRID_SNRS[row], rng).mean()
    return grid


def _errors(
    estimator: Estimator,
    v: Complexes,
    truth: "float | Floats",
    snr: float,
    rng: np.random.Generator,
) -> Floats:
    """The paper's SNR is the first return's strength over √6·σ."""
    noisy = add_noise(v * min(snr, _NOISELESS_SNR) * math.sqrt(6), 1.0, rng)
    return np.asarray(np.nan_to_num(100 * np.abs(estimator(noisy) - truth), nan=_NO_ANSWER_CM))
