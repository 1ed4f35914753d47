"""What is marked, and what is cleared, of the things in view."""

from dataclasses import replace

import numpy as np
import pytest
from navigation.robot import BLACK, CAMERA, GREY, HALL, WHITE, Robot, light_of
from scipy.ndimage import gaussian_filter

from sra_ros.core.model import specular
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sim.obstacles import wall
from sra_ros.sim.places import person
from sra_ros.sim.render import render
from sra_ros.sim.scenes import Box, Material, Pose, Scene, standing
from sra_ros.sim.sensor import KINECT


@pytest.mark.parametrize("paint", [WHITE, BLACK])
def test_a_wall_stays_marked_until_the_lens_touches_it(paint):
    """At last every pixel is saturated, and only the memory knows how near the wall is."""
    room = replace(HALL, size=(3.0, 10.0, 4.0), walls=paint)
    robot = Robot().settle(room, x=1.5)
    for gap in (1.0, 0.6, 0.4, 0.25, 0.15, 0.1, 0.06, 0.03):
        assert 2.9 < robot.see(room, x=3 - gap).nearest_ahead() < 3, gap
        assert np.count_nonzero(robot.clearing[:, 0] > 3.2) < 5
        assert np.count_nonzero(np.abs(robot.lethal - (3, 5)).max(1) < 0.25) >= 9, gap


def test_a_wall_that_saturates_every_pixel_is_marked_without_memory_too():
    room = replace(HALL, size=(3.0, 10.0, 4.0), walls=WHITE)
    assert Robot(0).see(room, x=2.94).nearest_ahead() == pytest.approx(3, abs=0.03)


def test_the_least_height_is_a_setting():
    box = standing(2.2, 5, (0.2, 0.3, 0.12), GREY)
    assert len(Robot().see(HALL, box).within(3.5)) > 5
    assert len(Robot(obstacle_min_height=0.16).settle(HALL, box).within(3.5)) == 0


def test_thinning_keeps_a_rope_and_a_leg():
    rope, leg = Box(Pose((2.5, 5, 0.6)), (0.01, 1.2, 0.015), GREY), (0.02, 0.02, 0.45)
    room = replace(HALL, size=(4.5, 10.0, 4.0))
    near = Robot().see(room, rope, standing(3, 5.5, leg, GREY)).within(3.5)
    along = np.sort(near[np.abs(near[:, 0] - 2.5) < 0.1, 1])
    assert np.diff([4.4, *along, 5.6]).max() < 0.1
    assert (np.abs(near[:, :2] - (3, 5.5)).max(1) < 0.1).sum() > 3


def test_the_blurred_edge_of_a_thing_before_a_far_wall_makes_no_mark_in_front_of_it():
    room = replace(HALL, size=(13.0, 10.0, 4.0), walls=WHITE)
    thing = standing(2.6, 5, (0.2, 0.5, 1.7), Material(0.2))
    v, robot = gaussian_filter(light_of(replace(room, boxes=(thing,))), (0, 0.5, 0.5)), Robot()
    for _ in range(5):
        assert len(robot.see(room, v=v).within(2.3)) == 0
    assert robot.nearest_ahead() == pytest.approx(2.5, abs=0.05)


def test_a_dark_carpet_makes_no_marks():
    robot = Robot().drive(replace(HALL, floor=BLACK), 1.0, 2.0)
    assert len(robot.lethal) == 0


def test_a_return_from_the_lens_that_is_blacker_than_any_thing_is_no_mark():
    v = light_of(HALL)
    v[:, 150:156] = 25 * specular(FREQUENCIES_HZ, np.full((6, CAMERA.width), 0.1))
    assert len(Robot(remove_foreign_light=False).settle(HALL, v=v).within(1.3)) == 0


def test_the_robot_does_not_mark_its_own_bumper():
    bumper, pose = Box(Pose((1.3, 5, 0.1)), (0.06, 0.3, 0.1), Material(0.1)), {"pitch": 40}
    assert len(Robot().settle(HALL, bumper, **pose).obstacles) > 5
    robot = Robot(robot_body=[0.0, 0.33, -0.15, 0.15, 0.0, 0.15])
    assert len(robot.settle(HALL, bumper, **pose).obstacles) == 0
    box = standing(1.6, 5, (0.2, 0.6, 0.2), GREY)
    assert robot.settle(HALL, bumper, box, **pose).nearest_ahead() == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize("links", [0, 2])
def test_a_low_camera_that_looks_down_at_a_white_floor_is_not_blocked_by_it(links):
    room = replace(HALL, floor=WHITE, camera=Pose((1.0, 5.0, 0.28), pitch=45))
    assert KINECT.saturates(light_of(room)).mean() > 0.1
    assert len(Robot(links).settle(room).obstacles) == 0


def test_a_lamps_reflection_in_the_floor_is_no_obstacle():
    v = light_of(HALL)
    v[:, 170:182, 120:134] *= 1e3
    assert len(Robot().settle(HALL, v=v).obstacles) == 0


def test_a_reflection_in_a_glossy_floor_is_not_a_drop():
    room = replace(HALL, size=(4.0, 10.0, 4.0))
    mirror = replace(room, size=(4.0, 10.0, 8.0), camera=Pose((1, 5, 4.5), pitch=10))
    real, reflected = light_of(room), light_of(mirror)
    # In a band before the wall, the floor shows nothing but the wall's mirror image.
    real[:, 100:120] = np.where(np.isclose(real, reflected), real, 0.4 * reflected)[:, 100:120]
    assert len(Robot().settle(room, v=real).within(3.7)) == 0
    real[:, 100:120] = reflected[:, 100:120]
    assert len(Robot().settle(room, v=real).within(3.7)) > 100


def test_a_polished_floor_with_all_its_multipath_is_free():
    room = Scene((4.0, 10.0, 2.6), GREY, Material(0.2, gloss=0.35, roughness=0.04), HALL.camera)
    v = render(room, CAMERA, FREQUENCIES_HZ, 64, stride=4).v
    assert len(Robot().settle(room, v=v).lethal) <= 2


@pytest.mark.parametrize("y", [5.0, 6.3])
def test_a_safety_vest_is_where_its_wearer_is(y):
    """Its stripes saturate. At the side they leave the view, as a thing at arm's length would."""
    room = replace(HALL, boxes=person(3, y, vest=True), camera=Pose((1.0, 5.0, 0.8)))
    v = render(room, CAMERA, FREQUENCIES_HZ, 1, stride=16, mixed_pixels=True).v
    assert KINECT.saturates(v).sum() > 50
    assert len(Robot().settle(room, v=v).within(2.6)) == 0


def test_a_saturated_pole_is_near_though_all_around_it_is_far():
    robot = Robot().see(HALL, standing(1.35, 5, (0.05, 0.05, 2), WHITE))
    assert robot.nearest_ahead() == pytest.approx(1.33, abs=0.15)


def reach_of_rays(v, **settings):
    ends = Robot(0, **settings).see(HALL, v=v, pitch=0).clearing - HALL.camera.position
    return np.linalg.norm(ends[np.hypot(*ends[:, 1:].T) < 0.2 * ends[:, 0]], axis=1)


def test_rays_end_at_the_range_or_where_a_dark_thing_would_have_shown():
    far_wall, darkness = wall(CAMERA, 5.5, 0.9).v, 0 * wall(CAMERA, 1, 1).v
    assert np.quantile(reach_of_rays(far_wall), [0.05, 1]) == pytest.approx(4.5, abs=0.01)
    assert 2.5 < np.median(reach_of_rays(darkness)) < 3.0
    assert len(reach_of_rays(np.nan * darkness)) == 0
