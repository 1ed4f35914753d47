"""Whatever the frame, the clouds are finite and small, and no kernel leaves its arrays."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from sra_ros.core.result import empty_result
from sra_ros.core.settings import Settings
from sra_ros.core.stage_types import Correction
from sra_ros.pipeline.driving.clouds import DrivingClouds
from sra_ros.pipeline.driving.floor import FloorPose
from sra_ros.pipeline.geometry import Geometry
from sra_ros.sensors.lenses.camera import Camera


@given(st.integers(1, 40), st.integers(1, 30), st.booleans(), st.integers(0, 2**32))
@example(641, 479, True, 0)
@example(20_001, 1, True, 0)
def test_any_frame_gives_small_finite_clouds(width, height, has_floor, seed):
    rng, shape = np.random.default_rng(seed), (height, width)
    lens = Camera(width, height, 0.7 * width, 0.7 * width, width / 2, height / 2, (-0.5, 0.1))
    odd = [np.nan, np.inf, 0, 1e6, *[1] * 30]
    v = (rng.choice(odd, shape) * rng.uniform(0, 300, (3, *shape))).astype(np.complex64)
    estimate = (rng.choice([*odd, -1], shape) * rng.uniform(0, 6, shape)).astype(np.float32)
    result = empty_result(shape)
    result.confidence[:] = rng.choice([0, 0.6, 1], shape)
    floor = FloorPose(np.float32([0, 0.8, 0.6]), 0.5) if has_floor else None
    correction, geometry = Correction(result, None, estimate, None), Geometry(lens, -0.045, 1)
    clouds = DrivingClouds(v, correction, geometry, floor, Settings(), 0.05)
    for cloud in (clouds.obstacles, clouds.clearing):
        assert cloud.dtype == np.float32 and cloud.shape[1:] == (3,) and len(cloud) <= 15_000
        assert (np.linalg.norm(cloud, axis=1) < 4.7).all()
