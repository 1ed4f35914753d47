"""What the use of neighbours must never do."""

import numpy as np
import pytest
from measurements import noisy, path

from sra_ros import Corrector

SHAPE = (120, 96)


@pytest.mark.parametrize("across", [True, False])
@pytest.mark.parametrize("step", [0.12, 0.2, 0.3, 0.45, 0.62, 0.9, 1.25, 1.9, 2.8])
def test_a_pixel_on_an_edge_lands_on_a_surface_or_is_invalid(step, across):
    near, far = 1.3, 1.3 + step
    # A slanted edge, which covers pixels by every share.
    y, x = np.indices(SHAPE)
    share = np.clip(40 + y / 17 - x, 0, 1)
    v = noisy(
        600
        * (
            share * path(np.full(SHAPE, near)) / near**2
            + (1 - share) * path(np.full(SHAPE, far)) / far**2
        )
    )
    result = Corrector().correct(v if across else v.transpose(0, 2, 1))
    found = result.distance[result.valid]
    assert np.sum(np.minimum(np.abs(found - near), np.abs(found - far)) > 0.05) <= 2
    assert result.valid.mean() > 0.98


@pytest.mark.parametrize("slant", [0, 0.3, 1])
@pytest.mark.parametrize("gap", [0.15, 0.6, 2.0])
def test_a_pole_two_pixels_wide_survives(gap, slant):
    y, x = np.indices((80, 120))
    pole = np.isin(x - np.rint(slant * y), (20, 21))
    truth = np.where(pole, 1.5, 1.5 + gap)
    result = Corrector().correct(noisy(100 * path(truth)))
    assert np.mean(np.abs(result.distance - truth)[pole] < 0.03) > 0.95
    assert np.nanmax(np.abs(result.distance - truth)) < 0.05


def test_a_steep_slope_is_neither_bent_nor_cut():
    truth = np.broadcast_to(np.linspace(0.6, 4.2, SHAPE[1]), SHAPE)
    result = Corrector().correct(noisy(200 * path(truth)))
    np.testing.assert_allclose(result.distance, truth, atol=0.02)


def test_neighbours_lower_the_noise_of_a_dim_wall():
    v = noisy(25 * path(np.full(SHAPE, 3.0)))
    alone, helped = (Corrector(use_neighbors=each).correct(v).distance for each in (False, True))
    assert np.nanstd(helped) < 0.5 * np.nanstd(alone)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
def test_a_bad_sample_spoils_only_its_own_pixel(bad):
    v = noisy(200 * path(np.full(SHAPE, 2.0)))
    spoilt = np.random.default_rng(0).random(SHAPE) < 0.02
    v[1, spoilt] = bad
    np.testing.assert_allclose(
        Corrector().correct(v).distance, np.where(spoilt, np.nan, 2), atol=0.02
    )


@pytest.mark.parametrize("row", [40, 41])
def test_a_wire_one_pixel_high_survives_in_any_row(row):
    truth = np.full(SHAPE, 2.6)
    truth[row] = 1.5
    found = Corrector().correct(noisy(100 * path(truth))).distance
    np.testing.assert_allclose(found[:, 1:-1], truth[:, 1:-1], atol=0.03)
