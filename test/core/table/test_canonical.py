import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from measurements import path

from sra_ros.core.table.canonical import canonical, fold_count, make_fold, polar, representative

SETS = [(16e6, 80e6, 120e6), (20e6, 50e6, 100e6), (30e6, 40e6, 60e6), (17.3e6, 61.1e6, 97.7e6)]
phasors = st.tuples(st.floats(0.1, 10), st.floats(-3.1, 3.1)).map(
    lambda p: p[0] * np.exp(1j * p[1])
)


def transformed(v, frequencies):
    fold = make_fold(frequencies, fold_count(frequencies))
    return fold, *canonical([part for z in v for part in polar(z.real, z.imag)], fold)


def test_a_kinect_folds_fifteen_times_and_unrelated_frequencies_never():
    assert (fold_count(SETS[0]), fold_count(SETS[-1])) == (15, 1)


@given(st.sampled_from(SETS), st.tuples(phasors, phasors, phasors))
def test_nothing_is_lost_but_brightness(frequencies, v):
    fold, shift, coordinates = transformed(v, frequencies)
    assert max(map(abs, coordinates)) <= 1.0001
    rebuilt = np.array(representative(coordinates, fold), float).view(complex)
    np.testing.assert_allclose(rebuilt * path(shift, frequencies), v / np.linalg.norm(v), atol=2e-4)


@given(st.sampled_from(SETS[:3]), st.floats(0.01, 14), st.floats(0.1, 1e4))
def test_with_folding_a_backscattering_has_one_place_at_every_distance(frequencies, d, scale):
    v = path(0.0, frequencies) + 0.3 * path(0.2, frequencies)
    _, near, here = transformed(v, frequencies)
    _, far, there = transformed(scale * v * path(d, frequencies), frequencies)
    assert there == pytest.approx(here, abs=1e-3)
    np.testing.assert_allclose(path(far - near, frequencies), path(d, frequencies), atol=1e-3)
