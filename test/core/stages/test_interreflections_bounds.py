"""No size of image takes a line of sight outside the patches."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from measurements import path

from sra_ros import Corrector


@settings(max_examples=20)
@given(st.integers(1, 50), st.integers(1, 90), st.integers(1, 3), st.integers(0, 2**32))
@example(301, 451, 2, 0)  # a patch is two nodes wide
def test_a_rough_surface_of_any_size(height, width, threads, seed):
    rng, (y, x) = np.random.default_rng(seed), np.indices((height, width))
    v = 900 * path(0.8 + 0.05 * np.sin(x / rng.uniform(1, 9)) * np.cos(y / rng.uniform(1, 9)))
    v[:, rng.random(x.shape) < 0.02] = rng.choice([np.nan, np.inf, 0, 1e11])
    lens = 90, 90, width / 2, height / 2
    off, on = (
        Corrector(intrinsics=lens, threads=threads, remove_interreflections=flag).correct(v)
        for flag in (False, True)
    )
    assert np.array_equal(on.valid, np.isfinite(on.distance))
    assert not np.any(abs(on.distance - off.distance) > 0.1001)
