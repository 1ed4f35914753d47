"""No measurement, and no table that the reader accepts, indexes outside an array."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from measurements import KINECT, noisy, path

from sra_ros import Corrector
from sra_ros.core.frequencies import triples
from sra_ros.core.settings import Settings
from sra_ros.core.table.file import write_table
from sra_ros.core.table.paper import fill as paper
from sra_ros.core.table.posterior import fill as posterior
from sra_ros.core.table.table import Part, Recipe, Table

CAMERAS = [KINECT, (20e6, 100e6), (17.3e6, 61.1e6, 97.7e6), (16e6, 40e6, 80e6, 120e6)]
sides = st.sampled_from([1, 2, 3, 33, 65])
widths = sides | st.sampled_from([255, 256, 257, 258, 513])


def random_table(frequencies, cells, bend, rng):
    recipe = Recipe.of(Settings(frequencies_hz=frequencies))
    layouts = [
        replace(posterior.plan(recipe, group), cells=cells, bends=(bend,) * 4)
        for group in triples(frequencies)
    ]
    parts = [Part(each, rng.integers(2**32, size=(each.size, 4), dtype="<u4")) for each in layouts]
    return Table(recipe, 1, tuple(parts))


@given(
    st.sampled_from(CAMERAS),
    st.tuples(*[st.integers(1, 9)] * 4),
    st.floats(0, 100),
    st.tuples(sides, widths),
    arrays(np.float32, 12, elements=st.floats(width=32)),
    st.integers(1, 3),
    st.booleans(),
    st.integers(0, 2**32),
)
def test_any_samples_in_any_table(
    tmp_path_factory, frequencies, cells, bend, shape, odd, threads, use_neighbors, seed
):
    rng, lut = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "random.lut"
    write_table(random_table(frequencies, cells, bend, rng), lut)
    size = (len(frequencies), *shape, 2)
    samples = np.where(rng.random(size) < 0.3, rng.choice(odd, size), rng.normal(0, 99, size))
    v = samples.astype(np.float32).view(np.complex64)[..., 0]
    corrector = Corrector(
        frequencies_hz=frequencies,
        lut_path=lut,
        invalidation_threshold=0,
        threads=threads,
        use_neighbors=use_neighbors,
        intrinsics=(50, 50, 30, 10),
    )
    result = corrector.correct(v)
    assert np.array_equal(result.valid, (result.distance >= 0.2) & (result.distance <= 4.5))
    assert np.array_equal(result.valid, result.reason == 0)
    assert np.all((result.confidence >= 0) & (result.confidence <= 1))
    assert not result.valid[~np.isfinite(v).all(axis=0)].any()
    assert not np.any(corrector.uncorrected(v) > 4.5)


@given(st.integers(32, 130), st.integers(32, 300), st.floats(-3, 3), st.integers(0, 2**32))
def test_a_floor_in_any_trouble(height, width, shift, seed):
    """Random samples show no floor, motion or stray light, so those kernels need a scene."""
    rng, (y, x) = np.random.default_rng(seed), np.indices((height, width))
    stretch = np.sqrt(1 + (x / width - 0.5) ** 2 + (y / width) ** 2)
    distance = stretch / np.maximum(y / height + 0.2, 0.4) + 0.1 * (rng.random(x.shape) < 0.1)
    texture = [1.05 + np.sin((x + k * shift) / 3) * np.sin((y - k * shift) / 4) for k in range(3)]
    v = 200 * np.array(texture) * path(distance) + rng.uniform(0, 20)
    v[:, rng.integers(height), : rng.integers(width)] = np.inf
    corrector = Corrector(intrinsics=(width, width, width / 2, 0), threads=int(rng.integers(1, 4)))
    result = corrector.correct(noisy(v, rng.uniform(2, 6)))
    assert np.array_equal(result.valid, np.isfinite(result.distance))
    assert np.all((result.confidence >= 0) & (result.confidence <= 1))


@pytest.mark.parametrize("method", [posterior, paper])
@pytest.mark.parametrize("cells", [(1, 1, 1, 1), (5, 4, 6, 3)])
def test_filling_a_table(method, cells):
    recipe = Recipe.of(Settings(method="paper" if method is paper else "posterior"))
    layout = replace(method.plan(recipe, recipe.frequencies_hz), cells=cells)
    words = np.zeros((np.prod(cells), 4), "<u4")
    assert sum(method.fill(recipe, layout, 0, words)) == pytest.approx(1)
    assert words[:, 1].all()
