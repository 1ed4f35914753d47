"""The paper's L1 program, its two solvers, its peaks, and Theorem 1."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from measurements import KINECT, noisy, path
from scipy.optimize import linprog

from sra_ros.core.table.paper.peaks import find_peaks
from sra_ros.core.table.paper.program import Program, diagonal_covariance, distance_grid, stacked

DISTANCES = distance_grid(0.2, 4.5)
WHITE = np.eye(6)
CORRELATED = diagonal_covariance([2.0, 1.5, 2.4]) + 0.5 * (np.eye(6, k=1) + np.eye(6, k=-1))

returns = st.lists(st.tuples(st.floats(0.3, 4.4), st.floats(0.2, 5)), min_size=1, max_size=4)


def measured(paths):
    return sum(strength * path(distance) for distance, strength in paths)


def by_highs(program, v, epsilon):
    """As the paper states it: one row bounds each pattern of signs."""
    signs = np.array(list(product((-1, 1), repeat=6))) @ program.whitening
    limits = signs @ stacked(v) + epsilon * np.abs(stacked(v)).sum()
    return linprog(
        np.ones(len(program.distances)), signs @ stacked(path(program.distances)), limits
    ).x


@given(returns, st.sampled_from([0.01, 0.05, 0.2]), st.booleans(), st.integers(0, 99))
def test_the_compiled_solver_agrees_with_highs(paths, epsilon, correlated, seed):
    program = Program(KINECT, DISTANCES, CORRELATED if correlated else WHITE)
    v = noisy(measured(paths), 0.03, seed)
    ours, reference = program.solve(v, epsilon), by_highs(program, v, epsilon)
    assert (ours is None) == (reference is None)
    if ours is not None:
        assert ours.min() >= 0
        assert ours.sum() == pytest.approx(reference.sum(), rel=1e-5)
        misfit = np.abs(program.whitening @ stacked(path(DISTANCES) @ ours - v)).sum()
        assert misfit <= epsilon * np.abs(stacked(v)).sum() * (1 + 1e-6)


def test_both_solvers_find_a_surface_past_the_dictionary_infeasible():
    program = Program(KINECT, distance_grid(0.2, 1.0), WHITE)
    assert program.solve(path(6.0), 0.05) is None
    assert by_highs(program, path(6.0), 0.05) is None


def test_three_noiseless_paths_are_recovered_exactly():
    x = Program(KINECT, DISTANCES, WHITE).solve(measured([(1, 1), (2, 2), (3, 3)]), 0.0)
    peaks = np.empty((6, 2))
    count = find_peaks(x, DISTANCES, peaks)
    np.testing.assert_allclose(peaks[:count], [[1, 1], [2, 2], [3, 3]], atol=0.01)


def test_the_first_peak_is_the_first_above_a_hundredth_of_the_largest():
    x, peaks = np.zeros(len(DISTANCES)), np.empty((6, 2))
    x[[10, 80, 81, 200]] = 0.009, 0.02, 0.02, 1
    assert find_peaks(x, DISTANCES, peaks) == 2
    assert peaks[0] == pytest.approx([1.005, 0.04])


@given(returns, st.floats(0.01, 100), st.floats(-3, 3))
def test_theorem_1_scaling_and_shifting_a_measurement_does_the_same_to_its_solution(
    paths, scale, shift
):
    # With ε = 0, because the L1 norm of a misfit changes a little when its phases turn.
    on_grid = [(round(distance, 2), strength) for distance, strength in paths]
    v = measured(on_grid)
    x = Program(KINECT, DISTANCES, WHITE).solve(v, 1e-9)
    moved = Program(KINECT, DISTANCES - shift, WHITE).solve(scale * v * path(-shift), 1e-9)
    assert moved.sum() == pytest.approx(scale * x.sum(), rel=1e-5)
    np.testing.assert_allclose(path(DISTANCES) @ moved, scale * v, atol=1e-5 * scale)
    assert DISTANCES @ moved == pytest.approx(scale * DISTANCES @ x, rel=1e-3)
