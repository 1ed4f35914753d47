"""The published methods."""

import numpy as np
from measurements import KINECT, path, two_paths

from sra_ros.evaluation.baselines import GODBAZ_HZ, first_of_two_paths, godbaz


def test_two_path_ml_finds_the_first_of_two_noiseless_paths():
    truth, v = two_paths(600)
    assert np.percentile(np.abs(first_of_two_paths(v, KINECT, 0.2, 4.5) - truth), 99) < 0.015


def test_two_path_ml_misses_the_first_of_three_as_the_paper_reports():
    v = path([1.0]) + 2 * path([2.0]) + 3 * path([3.0])
    assert abs(first_of_two_paths(v, KINECT, 0.2, 4.5)[0] - 1) > 0.5


def test_godbaz_is_exact_for_two_blurred_returns_without_noise():
    first = np.linspace(0.3, 3.0, 50)
    blur = 0.9 ** np.arange(1, 5)[:, None]
    v = path(first, GODBAZ_HZ) + 3 * blur * path(first + 1.2, GODBAZ_HZ)
    np.testing.assert_allclose(godbaz(v), first, atol=1e-6)
