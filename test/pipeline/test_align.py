from dataclasses import replace

import numpy as np
import pytest
from colored_wall import align
from scipy.spatial.transform import Rotation

from sra_ros.pipeline.align import Aligner
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.sensors.kinect2.color import KINECT2_COLOR_CAMERA as COLOR
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA
from sra_ros.sensors.lenses.mounting import color_pose, mount_color
from sra_ros.support.errors import InputError

RECTIFIER = Rectifier(KINECT2_CAMERA)
RED, GREEN = (255, 0, 0), (0, 255, 0)
ROWS = slice(50, 370)  # the colour camera sees less far up and down


def board(color, left, right, near, far):
    """A red board between two values of x, before a green wall: its depth and its photograph."""
    x = RECTIFIER.rays[0] * near
    depth = np.where((left < x) & (x < right), near, far).astype(np.float32)
    axes, centre = color_pose(color)
    rays = color.resized(960, 540).rays() @ axes.T
    x = centre[0] + rays[..., 0] / rays[..., 2] * near
    return depth, np.where(((left < x) & (x < right))[..., None], RED, GREEN).astype(np.uint8)


@pytest.mark.parametrize("side", [0.053, -0.053])
@pytest.mark.parametrize(
    ("left", "right", "near", "far", "holes"),
    [(-0.1, 0.2, 0.6, 4, 0), (-0.1, 0.2, 0.6, 4, 2), (0, 0.02, 0.6, 4, 0), (-0.5, 0.4, 2, 2.5, 0)],
)
def test_a_hidden_wall_is_black_and_the_rest_keeps_its_colour(side, left, right, near, far, holes):
    color = mount_color(COLOR, color_pose(COLOR)[0], side, 0)
    depth, photograph = board(color, left, right, near, far)
    first, *_, last = np.flatnonzero(depth[0] == near)
    depth[:, first : first + holes] = depth[:, last + 1 - holes : last + 1] = np.nan
    aligned = align(Aligner(RECTIFIER, color), depth, photograph)[ROWS]
    wall, front = aligned[depth[ROWS] == far], aligned[depth[ROWS] == near]
    assert wall[:, 0].max() < 128 and (wall[:, 0] > 0).sum() <= len(aligned)  # a blurred edge
    assert (front[:, 0] > 128).mean() > 0.95 and front.any(1).all()
    hidden = min(365.5 * 0.053 * (1 / near - 1 / far), last + 1 - first)
    assert hidden - 1 <= (~wall.any(1)).sum() / len(aligned) <= hidden + 3
    assert not aligned[np.isnan(depth[ROWS])].any()


def test_a_noisy_slanted_surface_does_not_hide_itself():
    depth = 0.8 / (1 + 0.8 * RECTIFIER.rays[0]) + np.random.default_rng(0).normal(0, 0.002, 512)
    white = np.full((540, 960, 3), 255, np.uint8)
    assert (align(Aligner(RECTIFIER, COLOR), depth.astype(np.float32), white)[ROWS] == 255).all()


def test_each_pixel_is_read_where_the_colour_camera_sees_its_point():
    turn = Rotation.from_rotvec([0.02, -0.03, 0.05]).as_matrix()
    lens = replace(COLOR, distortion=(0.1, -0.05, 0.01, -0.02, 0.01, 0.03, 0.02, 0.01))
    rectifier = Rectifier(replace(KINECT2_CAMERA, rotation=tuple(turn.T.flat)))
    rows, columns = np.indices((135, 240))
    ramps = np.stack([columns, rows, np.ones_like(rows)], -1).astype(np.uint8)
    aligner = Aligner(rectifier, mount_color(lens, turn, 0.05, 0.002))
    aligned = align(aligner, np.full((424, 512), 0.7, np.float32), ramps)
    points = (0.7 * rectifier.rays.transpose(1, 2, 0) - (0.05, 0.002, 0)) @ turn
    wanted = lens.resized(240, 135).project(points.transpose(2, 0, 1)).transpose(1, 2, 0)
    beyond = (np.abs(wanted - (119.5, 67)) - (120, 67.5)).max(-1)
    np.testing.assert_allclose(aligned[beyond < -0.01, :2], wanted[beyond < -0.01], atol=0.51)
    assert (beyond > 0.01).any() and not aligned[beyond > 0.01].any()


def test_the_cloud_has_pinhole_points_and_packed_colours():
    depth = np.full((424, 512), 2, np.float32)
    depth[0, :3] = np.nan, np.inf, -np.inf
    rgb = np.random.default_rng(0).integers(0, 256, (424, 512, 3), np.uint8)
    points = Aligner(RECTIFIER, COLOR).points(depth, np.int32(rgb @ [2**16, 2**8, 1]))
    assert np.isnan(points[0, :3, :3]).all() and np.isfinite(points[1:, :, :3]).all()
    np.testing.assert_allclose(points[5, 500, :3], [491 / 365.5, -401 / 365.5, 2], rtol=1e-6)
    np.testing.assert_array_equal(points.view("<u4")[..., 3], rgb @ [2**16, 2**8, 1])


def test_a_camera_above_the_depth_camera_is_refused():
    with pytest.raises(InputError, match="left or right"):
        Aligner(RECTIFIER, mount_color(COLOR, np.eye(3), 0, -0.05))
