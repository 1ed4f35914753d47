"""Whatever the frame, the clouds are finite and small, and no kernel leaves its arrays."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from navigation.robot import HALL, links_of, tf_message

from sra_ros.core.result import Correction, Result
from sra_ros.core.settings import Settings
from sra_ros.navigation.navigator import Navigator
from sra_ros.navigation.settings import RobotSettings
from sra_ros.navigation.thinning import View, thin
from sra_ros.pipeline.geometry import Geometry
from sra_ros.sensors.lenses.camera import Camera


@given(st.integers(1, 40), st.integers(1, 30), st.integers(0, 2), st.integers(0, 2**32))
@example(641, 479, 2, 0)
@example(20_001, 1, 2, 0)
def test_any_frame_gives_small_finite_clouds(width, height, links, seed):
    rng, shape = np.random.default_rng(seed), (height, width)
    lens = Camera(width, height, 0.7 * width, 0.7 * width, width / 2, height / 2, (-0.5, 0.1))
    odd, navigator = [np.nan, np.inf, 0, 1e6, *[1] * 30], Navigator()
    navigator.transforms.add(tf_message(0, *links_of(HALL.camera)[:links]), is_static=True)
    for stamp_ns in range(2):
        v = (rng.choice(odd, shape) * rng.uniform(0, 300, (3, *shape))).astype(np.complex64)
        estimate = (rng.choice([*odd, -1], shape) * rng.uniform(0, 6, shape)).astype(np.float32)
        confidence = rng.choice([0, 0.6, 1], shape).astype(np.float32)
        reason = rng.choice(9, shape).astype(np.uint8)
        result = Result(estimate, reason == 0, confidence, reason)
        correction = Correction(result, None, estimate, np.empty((0, 3)), (12.0, 0.2))
        cells = thin(v, correction, lens, Geometry(lens, -0.045, 1).rays, -0.045, Settings())
        view = View(stamp_ns, "optical", cells, [], (0.0, 1.0, 0.0))
        for cloud in navigator.advance(view, RobotSettings()):
            assert cloud.dtype == np.float32 and cloud.shape[1:] == (3,) and len(cloud) <= 15_000
            assert (np.linalg.norm(cloud, axis=1) < 5.3).all()
