import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.ndimage import gaussian_filter

from sra_ros.core.images import blurred, flat_nonzero, median, product
from sra_ros.core.lanes.tracing import vector_kernel

median_of = vector_kernel(median)


@given(arrays(bool, st.integers(0, 150)))
def test_the_indices_of_a_mask_are_numpys(mask):
    assert flat_nonzero(mask).tolist() == np.flatnonzero(mask).tolist()


@given(st.lists(st.floats(0, 2.0**100, width=32), min_size=1, max_size=40), st.integers(0, 9))
def test_the_median_leaves_out_nan(values, gaps):
    found = median_of(np.array([np.nan] * gaps + values, np.float32))
    assert np.isclose(found, np.median(values), 1e-6, 1e-40)


@given(st.integers(2, 30), st.integers(8, 30), st.integers(1, 5), st.integers(1, 5))
def test_a_blur_is_scipys_over_the_part_inside_the_image(rows, columns, down, sideways):
    images = np.random.default_rng(0).random((2, rows, columns), np.float32)
    total, inside = (
        gaussian_filter(each, (0, down, sideways), mode="constant", truncate=3)
        for each in (images, np.ones_like(images))
    )
    np.testing.assert_allclose(blurred(images, down, sideways), total / inside, 1e-4)


def test_a_product_is_numpys():
    rng = np.random.default_rng(0)
    weights, images = rng.integers(3, size=(2, 5)).astype("f4"), rng.random((5, 3, 7), np.float32)
    np.testing.assert_allclose(product(weights, images), np.tensordot(weights, images, 1), 1e-5)
