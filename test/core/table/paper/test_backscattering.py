"""`Corrector.backscattering`"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from measurements import KINECT, QUICK, noisy, path

from sra_ros import Corrector, SraError


def assert_returns(corrector, v, returns, rel=0.15):
    distances, strengths = corrector.backscattering(v)
    near = np.abs(distances - np.array(list(returns))[:, None]) < 0.1
    assert near @ strengths == pytest.approx(list(returns.values()), rel=rel)
    assert strengths[~near.any(0)].sum() < 0.02 * strengths.sum()


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"epsilon": 0},
        {"epsilon": 0.3},
        {"method": "paper"},
        {"max_range": 18.7},
        {"min_range": 3.5, "max_range": 4},
        {"noise_sigma": (1, 2, 4)},
        {"frequencies_hz": (20e6, 50e6, 100e6)},
        {"frequencies_hz": (20e6, 40e6, 60e6, 80e6, 100e6)},
    ],
)
def test_a_return_beyond_the_range_is_found_without_a_table(settings, tmp_path, monkeypatch):
    monkeypatch.setenv("SRA_ROS_CACHE", str(tmp_path / "cache"))
    v = path([3, 5.5], settings.get("frequencies_hz", KINECT)) @ [100, 200]
    assert_returns(Corrector(**settings), v, {3: 100, 5.5: 200})
    assert not (tmp_path / "cache").exists()


@given(st.floats(0.3, 4.4), st.floats(0.6, 3), st.floats(150, 600))
def test_two_returns_are_found_in_noise(first, gap, strength):
    v = noisy(300 * path(first) + strength * path(first + gap))
    assert_returns(Corrector(), v, {first: 300, first + gap: strength}, rel=0.25)


def test_three_returns_are_not_taken_for_two():
    assert_returns(Corrector(epsilon=0), path([1, 2, 3]) @ [1, 2, 3], {1: 1, 2: 2, 3: 3})


def test_at_two_frequencies_the_range_chooses_among_the_pairs_that_fit():
    frequencies = (40e6, 70e6)
    v = path([1, 2], frequencies) @ [100, 200]
    assert_returns(Corrector(frequencies_hz=frequencies, epsilon=0.01), v, {1: 100, 2: 200})
    assert_returns(Corrector(frequencies_hz=QUICK), 100 * path(6, QUICK), {6: 100})


def test_every_finite_measurement_has_one_on_the_same_distances():
    corrector = Corrector()
    distances, strengths = corrector.backscattering(np.zeros(3, complex))
    assert not strengths.any()
    np.testing.assert_allclose(distances, np.arange(20, 901) / 100)
    far = corrector.backscattering(path(14.0))  # nothing fits it within epsilon
    assert np.array_equal(far[0], distances) and far[1].min() >= 0 < far[1].max()
    for v in (np.ones((3, 2), complex), [1j, 1, np.nan]):
        with pytest.raises(SraError, match="one finite measurement"):
            corrector.backscattering(v)
