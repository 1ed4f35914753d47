import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sra_ros.core.kernels.common import flat_nonzero, median
from sra_ros.core.lanes.tracing import vector_kernel

median_of = vector_kernel(median)


@given(arrays(bool, st.integers(0, 150)))
def test_the_indices_of_a_mask_are_numpys(mask):
    assert flat_nonzero(mask).tolist() == np.flatnonzero(mask).tolist()


@given(st.lists(st.floats(0, 2.0**100, width=32), min_size=1, max_size=40), st.integers(0, 9))
def test_the_median_leaves_out_nan(values, gaps):
    found = median_of(np.array([np.nan] * gaps + values, np.float32))
    assert np.isclose(found, np.median(values), 1e-6, 1e-40)
