import numpy as np
from measurements import KINECT, path, two_paths

from sra_ros.evaluation.two_path_ml import first_of_two_paths


def test_it_finds_the_first_of_two_noiseless_paths():
    truth, v = two_paths(600)
    assert np.percentile(np.abs(first_of_two_paths(v, KINECT, 0.2, 4.5) - truth), 99) < 0.015


def test_it_misses_the_first_of_three_as_the_paper_reports():
    v = path([1.0]) + 2 * path([2.0]) + 3 * path([3.0])
    assert abs(first_of_two_paths(v, KINECT, 0.2, 4.5)[0] - 1) > 0.5
