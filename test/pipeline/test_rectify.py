from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sra_ros.pipeline.rectify import Rectifier
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera

BARREL = Camera(160, 120, 110, 112, 83, 57, (-0.25, 0.06, 0.004, -0.003, 0))
TURN = tuple(Rotation.from_rotvec([0.03, -0.08, 0.02]).as_matrix().flat)
CAMERAS = [
    KINECT2_CAMERA,
    BARREL,
    replace(BARREL, distortion=(0.1, -0.02), distortion_model="equidistant"),
    replace(BARREL, rotation=TURN, projection=(95, 0, 75, 0, 0, 90, 62, 0, 0, 0, 1, 0)),
]


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_tool_that_knows_only_p_finds_each_point_within_half_a_pixel(camera):
    x, y = camera.slopes()
    # Every pixel has its own depth, which tells where a rectified one came from.
    depth = (1 + np.arange(x.size).reshape(x.shape) / 2**17).astype(np.float32)
    rectified = Rectifier(camera).depth(depth)
    rows, columns = np.nonzero(np.isfinite(rectified))
    fx, _, cx, _, _, fy, cy = camera.p[:7]
    seen = rectified[rows, columns] * [(columns - cx) / fx, (rows - cy) / fy, np.ones(len(rows))]
    points = np.reshape(camera.r, (3, 3)).T @ seen
    source = np.rint((points[2] - 1) * 2**17).astype(int)
    misses = camera.project(points) - [source % camera.width, source // camera.width]
    assert np.abs(misses).max() < 0.501
    np.testing.assert_allclose(points[:2] / points[2], [x.flat[source], y.flat[source]], atol=0.012)
    assert len(rows) > 0.8 * x.size


def test_no_depth_is_invented_at_an_edge_and_the_marks_survive():
    values = np.array([1, 3, np.nan, np.inf, -np.inf], np.float32)
    depth = np.random.default_rng(0).choice(values, (424, 512))
    rectified = Rectifier(KINECT2_CAMERA, threads=2).depth(depth)
    assert set(rectified[~np.isnan(rectified)]) == {1, 3, np.inf, -np.inf}


def test_a_pinhole_is_left_as_it_is():
    depth = np.random.default_rng(0).random((120, 160), np.float32)
    np.testing.assert_array_equal(Rectifier(replace(BARREL, distortion=())).depth(depth), depth)


def test_rays_past_the_fold_of_the_lens_are_holes_not_a_second_image():
    camera = replace(BARREL, distortion=(-0.9,))
    rectified = Rectifier(camera).depth(np.ones((120, 160), np.float32))
    assert np.isnan(rectified[0, 0]) and rectified[57, 83] == 1


def test_depth_of_another_size_is_refused():
    with pytest.raises(ValueError, match="shape"):
        Rectifier(BARREL).depth(np.ones((12, 16), np.float32))
