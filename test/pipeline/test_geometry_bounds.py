"""Whatever the camera info and the distances, the outputs agree and stay inside their arrays."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sra_ros.core.result import Reason
from sra_ros.core.settings import Settings
from sra_ros.pipeline.averaging import FrameAverage, binned
from sra_ros.pipeline.geometry import DepthImages, Geometry
from sra_ros.pipeline.pixelwise import infrared, millimetres
from sra_ros.pipeline.returns import later_light
from sra_ros.sensors.lenses.camera import Camera

finite = st.floats(allow_nan=False, allow_infinity=False)
focal = st.floats(5, 100) | st.floats(0, exclude_min=True, allow_infinity=False)
centre = st.floats(0, 20) | finite
cameras = st.builds(
    Camera,
    st.integers(1, 40),
    st.integers(1, 9),
    focal,
    focal,
    centre,
    centre,
    st.lists(st.floats(-1, 1) | finite, max_size=4),
    st.sampled_from(["plumb_bob", "equidistant"]),
)


@settings(max_examples=200)
@given(cameras, st.floats(-0.5, 0.5), st.integers(0, 2**32))
def test_depth_millimetres_reason_and_points_agree(camera, offset, seed):
    rng = np.random.default_rng(seed)
    shape = (camera.height, camera.width)
    reason = rng.choice([0] * 6 + list(Reason), shape).astype(np.uint8)
    geometry = Geometry(camera, offset, threads=2)
    reason[~(geometry.rays[2] > 0.1)] = Reason.NO_DATA
    distance = np.where(reason, np.nan, 0.3 + 60 * rng.random(shape) ** 8).astype(np.float32)
    depth = geometry.depth(distance, reason)
    v = rng.normal(0, 100, (3, shape[0], 2 * shape[1])).astype(np.float32).view(np.complex64)
    geometry.fill(images := DepthImages.empty(shape), distance, reason, v)
    points = images.points
    np.testing.assert_allclose(images.depth, depth, rtol=1e-6)
    np.testing.assert_array_equal([images.ir, points[..., 3]], [infrared(v, 1)] * 2)
    valid = reason == Reason.VALID
    np.testing.assert_array_equal(np.isfinite(depth), valid)
    np.testing.assert_array_equal(millimetres(depth, 2) > 0, valid)
    np.testing.assert_array_equal(points[valid, 2], images.depth[valid])
    assert np.isfinite(points[valid]).all() and np.isnan(points[~valid, :3]).all()


@given(st.integers(2, 5), st.integers(1, 4), st.sampled_from([1, 511, 1024, 1025, 100_003]))
def test_infrared_of_any_bits(count, height, width):
    bits = np.random.default_rng(width).bytes(8 * count * height * width)
    v = np.frombuffer(bits, np.complex64).reshape(count, height, width).copy()
    v[:, -1, -1] = 3 + 4j
    image = infrared(v, threads=3)
    assert image.shape == (height, width) and image[-1, -1] == 80


@given(st.sampled_from([2, 4]), st.integers(4, 11), st.integers(4, 70), st.integers(0, 2**32))
def test_means_and_later_light_of_any_size(size, height, width, seed):
    rng = np.random.default_rng(seed)
    v = rng.normal(0, 100, (3, height, 2 * width)).astype(np.float32).view(np.complex64)
    mean, _ = binned(v, size)
    squares = v[:, : height // size * size, : width // size * size]
    expected = squares.reshape(3, height // size, size, -1, size).mean((2, 4))
    np.testing.assert_allclose(mean, expected, atol=1e-3)
    average, later = FrameAverage(5, Settings(), 1), v + 1
    average.add(v)
    assert (average.add(later) == 2).all() and np.abs(later - v - 0.5).max() < 1e-3
    first = rng.choice([np.nan, 0, 2, 1e9], (height, width)).astype(np.float32)
    share = later_light(v, first, Settings(), (4.0, 0.0)).share[first == first]
    assert ((share >= 0) & (share <= 1)).all()
