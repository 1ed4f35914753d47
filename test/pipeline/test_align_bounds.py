"""Whatever the two camera infos and the depth, the kernels stay inside their arrays."""

import numpy as np
from colored_wall import align
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from sra_ros.pipeline.align import Aligner
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.sensors.lenses.camera import Camera

large = st.floats(-1e9, 1e9)
focal, centre = st.floats(5, 50) | st.floats(1e-9, 1e9), st.floats(0, 20) | large
turns = st.tuples(*[st.floats(-0.1, 0.1) | st.floats(-2, 2)] * 3)
cameras = st.builds(
    Camera,
    *(st.integers(1, 40), st.integers(1, 9), focal, focal, centre, centre),
    distortion=st.lists(st.floats(-1, 1) | large, max_size=8),
    rotation=turns.map(lambda turn: tuple(Rotation.from_rotvec(turn).as_matrix().flat)),
    projection=st.builds(
        lambda f, c, shift: (f, 0, c, shift, 0, f, c, 0, 0, 0, 1, 0), focal, centre, centre
    ),
)


@given(cameras, cameras, st.integers(0, 2**32))
def test_only_pixels_with_depth_get_colour(depth_camera, color, seed):
    rng = np.random.default_rng(seed)
    shape = depth_camera.height, depth_camera.width
    any_bits = rng.integers(0, 2**32, shape, np.uint32).view(np.float32)
    depth = np.where(rng.random(shape) < 0.3, any_bits, 5 * rng.random(shape, np.float32))
    aligner = Aligner(Rectifier(depth_camera), color)
    depth = aligner.rectifier.depth(depth)
    aligned = align(aligner, depth, np.full((color.height, color.width, 3), 200, np.uint8))
    assert set(aligned.flat) <= {0, 200} and not aligned[~np.isfinite(depth)].any()
    assert np.isnan(aligner.points(depth, np.zeros(shape, np.int32))[~np.isfinite(depth), :3]).all()
