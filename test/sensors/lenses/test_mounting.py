import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sra_ros.sensors.kinect2.color import KINECT2_COLOR_CAMERA as COLOR
from sra_ros.sensors.lenses.mounting import mounts


def test_the_body_frame_has_x_forward_and_z_up():
    (depth,) = mounts("kinect2_ir_optical_frame")
    assert (depth.parent, depth.child) == ("kinect2_link", "kinect2_ir_optical_frame")
    assert depth.translation == (0, 0, 0)
    right, down, ahead = Rotation.from_quat(depth.quaternion).apply(np.eye(3))
    np.testing.assert_allclose([ahead, -right, -down], np.eye(3), atol=1e-12)


def test_the_transforms_agree_with_the_stereo_meaning_of_r_and_p():
    depth, color = mounts("front_ir_optical_frame", COLOR)
    assert (color.parent, color.child) == ("front_link", "front_rgb_optical_frame")
    assert color.translation[1] == pytest.approx(-0.053, abs=0.001)
    point = np.array([0.3, -0.2, 1.5])
    in_body = Rotation.from_quat(depth.quaternion).apply(point)
    in_color = Rotation.from_quat(color.quaternion).inv().apply(in_body - color.translation)
    by_transforms = np.reshape(COLOR.k, (3, 3)) @ np.reshape(COLOR.r, (3, 3)) @ in_color
    np.testing.assert_allclose(by_transforms, np.reshape(COLOR.p, (3, 4)) @ [*point, 1])


@pytest.mark.parametrize(
    "frame", ["tof", "camera_link", "a/b_optical_frame", "c_rgb_optical_frame"]
)
def test_any_frame_gets_names_of_its_own(frame):
    depth, color = mounts(frame, COLOR)
    assert len({depth.parent, depth.child, color.child}) == 3
