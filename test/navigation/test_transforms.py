import numpy as np
import pytest
from navigation.robot import tf_message
from scipy.spatial.transform import Rotation

from sra_ros.navigation.settings import RobotSettings
from sra_ros.navigation.transforms import MAX_FRAMES, Transforms
from sra_ros.support.errors import SettingError

MS = 10**6


def heading(degrees):
    return Rotation.from_euler("z", degrees, degrees=True)


def driven(*samples):
    """Each is (milliseconds, x, heading). The camera is 1 m ahead of the base."""
    tree = Transforms()
    tree.add(tf_message(0, ("/base", "camera", (1, 0, 0), heading(0))), is_static=True)
    for ms, x, degrees in samples:
        tree.add(tf_message(ms * MS, ("odom", "base", (x, 0, 0), heading(degrees))), False)
    return tree


def test_a_pose_is_interpolated_the_short_way_round_whatever_the_order_of_arrival():
    tree = driven((300, 0.3, -170), (100, 0.1, 170), (400, 0.4, -170))
    there = tree.look_up("odom", "camera", 200 * MS)
    np.testing.assert_allclose(there.matrix[:3, 3], (-0.8, 0, 0), atol=1e-9)
    back = tree.look_up("camera", "odom", 200 * MS)
    np.testing.assert_allclose(there.matrix @ back.matrix, np.eye(4), atol=1e-9)
    assert there.late_ns == 0 and tree.look_up("odom", "camera", 450 * MS).late_ns == 50 * MS


def test_a_jump_is_counted_and_not_interpolated():
    tree = driven((100, 0, 0), (200, 5, 0))
    before, after = (tree.look_up("odom", "base", ms * MS) for ms in (150, 200))
    assert (before.matrix[0, 3], after.matrix[0, 3]) == (0, 5) and after.jumps == before.jumps + 1


def test_a_tree_with_a_circle_or_a_gap_or_no_numbers_gives_no_pose():
    tree = driven((100, np.nan, 0))
    assert tree.look_up("odom", "camera", 0) is None
    tree.add(tf_message(0, ("camera", "base", (0, 0, 0), heading(0))), True)
    assert tree.look_up("odom", "camera", 0) is None


def test_frames_and_samples_are_bounded():
    tree = driven(*((ms, 0, 0) for ms in range(0, 30_000, 100)))
    assert tree.look_up("odom", "base", 0).late_ns > 19_000 * MS
    turn = heading(0)
    tree.add(tf_message(0, *(("base", f"f{n}", (0, 0, 0), turn) for n in range(MAX_FRAMES))), True)
    assert tree.look_up("base", "f0", 0) and not tree.look_up("base", f"f{MAX_FRAMES - 1}", 0)


@pytest.mark.parametrize(
    ("body", "cause"),
    [((0.0, 1.0), "six numbers"), ((0.0, 1.0, 1.0, 0.0, 0.0, 1.0), "y goes from")],
)
def test_a_body_that_is_no_list_of_boxes_is_refused(body, cause):
    with pytest.raises(SettingError, match=cause):
        RobotSettings(robot_body=body)
