"""The ground: from the wheels outwards with transforms, and from the image without them."""

import re
from dataclasses import replace

import numpy as np
import pytest
from navigation.robot import BLACK, GREY, HALL, Robot, light_of

from sra_ros.navigation.floor import floor_in_words
from sra_ros.navigation.ground import follow_ground
from sra_ros.sim.scenes import Box, Material, Pose, standing

TALL = replace(HALL, camera=Pose((1.0, 5.0, 1.2), pitch=25))
TABLE = Box(Pose((3.2, 5.0, 0.72)), (1.4, 2.0, 0.04), GREY)
UPSTAIRS = replace(HALL, size=(12.0, 10.0, 6.0), camera=Pose((1.0, 5.0, 2.5), pitch=10))
LANDING = standing(1.5, 5, (3, 10, 2), GREY)


def ramp(degrees):
    """It begins where the landing ends."""
    turn, half_length, half_depth = np.radians(degrees), 3.0, 0.05
    x = 3 + half_length * np.cos(turn) + half_depth * np.sin(turn)
    z = 2 + half_length * np.sin(turn) - half_depth * np.cos(turn)
    return Box(Pose((x, 5, z), pitch=-degrees), (2 * half_length, 10, 2 * half_depth), GREY)


@pytest.mark.parametrize("degrees", [9, -7])
def test_a_ramp_is_ground_and_a_box_on_it_is_not(degrees):
    robot = Robot(level=2).drive(UPSTAIRS, 1.5, 2.7, LANDING, ramp(degrees), step=0.4)
    assert len(robot.lethal) <= 1
    box = Box(Pose((4.1, 5, 2.07 + 1.1 * np.tan(np.radians(degrees)))), (0.2, 0.3, 0.14), GREY)
    robot.settle(UPSTAIRS, LANDING, ramp(degrees), box, x=2.7)
    assert robot.nearest_ahead() == pytest.approx(4.0, abs=0.06)


def test_the_top_of_a_short_ramp_stays_ground_when_the_ramp_is_too_near_to_see():
    slope = Box(Pose((3.4, 5, 2.01), pitch=-8.5), (0.82, 10, 0.1), GREY)
    boxes = LANDING, slope, standing(7.8, 5, (8, 10, 2.12), GREY)
    assert len(Robot(level=2).drive(UPSTAIRS, 2.4, 3.2, *boxes, step=0.2).within(5)) < 10
    assert Robot(level=2).settle(UPSTAIRS, *boxes, x=3.2).nearest_ahead() < 4


@pytest.mark.parametrize(("degrees", "steepest"), [(16, 10), (9, 4)])
def test_a_steeper_slope_is_an_obstacle(degrees, steepest):
    robot = Robot(level=2, max_slope_deg=steepest)
    assert 3 < robot.settle(UPSTAIRS, LANDING, ramp(degrees), x=2).nearest_ahead() < 3.6


@pytest.mark.parametrize("error", [-1, 1])
def test_a_mount_that_is_a_degree_off_marks_no_floor_and_hides_no_box(error):
    box = standing(3.1, 5, (0.2, 0.3, 0.07), GREY)
    robot = Robot(pitch_error=error).settle(HALL, box)
    assert len(robot.obstacles) and np.abs(robot.obstacles[:, :2] - (3.1, 5)).max() < 0.2
    assert robot.fault is None


def test_a_head_that_tilts_marks_no_floor():
    robot = Robot()
    for pitch in (0, 20, 40, 60, 90, 30, -5):
        assert len(robot.see(TALL, pitch=pitch).within(4)) == 0, pitch


def test_a_table_is_not_the_floor_even_if_the_robot_starts_at_it():
    robot = Robot().settle(TALL, TABLE, x=2.4)
    assert robot.nearest_ahead() < 2.9
    behind = robot.settle(TALL, TABLE, x=2.4, yaw=180).within(2.4)
    assert behind[:, 0].max() < 0.15  # only the wall


def test_a_lower_level_is_not_the_floor_even_if_the_robot_starts_above_it():
    step = standing(6, 5, (12, 10, 1.83), GREY)
    robot = Robot(level=2).settle(UPSTAIRS, LANDING, step, x=2.6)
    assert robot.nearest_ahead() < 3.3


def test_a_drop_is_found_from_afar_by_its_last_floor():
    robot = Robot(level=2).settle(replace(UPSTAIRS, size=(5.0, 10.0, 6.0)), LANDING, x=0.42)
    assert 2.8 < robot.nearest_ahead() < 3


def test_a_drop_beyond_a_dark_carpet_is_found_where_the_carpet_ends():
    room = replace(UPSTAIRS, size=(6.0, 10.0, 6.0), camera=Pose((0.9, 5.0, 2.6), pitch=12))
    robot, carpet = Robot(level=2), replace(LANDING, material=BLACK)
    assert 2.6 < robot.settle(room, carpet).settle(room, carpet).nearest_ahead() < 3


def test_a_stairs_tread_with_two_points_in_mid_air_does_not_lead_back_to_the_wheels():
    reach = np.r_[0.85, 0.87, np.linspace(1.0, 1.15, 30)]
    height = np.r_[-0.113, -0.117, np.full(30, -0.17)]
    with np.errstate(all="ignore"):
        ground = follow_ground(0 * reach, reach, height, reach > 0, np.empty((3, 0)), 10)
    assert not ground.level.any()


def test_where_even_a_black_floor_would_show_and_nothing_does_is_a_drop():
    v = light_of(HALL)
    v[:, :170] = 0
    assert 1.8 < Robot().settle(HALL, v=v).nearest_ahead() < 2.0


def test_a_wrong_mount_is_an_error_that_gives_both_poses():
    robot, v = Robot(pitch_error=8), light_of(HALL)
    assert robot.settle(HALL, v=v).fault is None
    robot.stamp_ns += 3 * 10**9
    is_error, text = robot.see(HALL, v=v).fault
    pitches = [float(number) for number in re.findall(r"pitch ([\d.]+)°", text)]
    assert is_error and pitches == pytest.approx([18, 10], abs=0.5)


def test_a_table_that_the_robot_has_driven_up_to_is_no_error():
    robot = Robot().see(TALL, TABLE).see(TALL, TABLE, x=2.0).settle(TALL, TABLE, x=2.4)
    robot.stamp_ns += 60 * 10**9
    assert robot.see(TALL, TABLE, x=2.4).fault is None


@pytest.mark.parametrize(("links", "missing"), [(0, "base_footprint or base_link"), (1, "odom")])
def test_a_missing_transform_is_a_warning_that_names_it(links, missing):
    is_error, text = Robot(links).see(HALL).fault
    assert not is_error and missing in text and "nothing is remembered" in text


def test_without_transforms_any_floor_in_view_replaces_the_last():
    robot = Robot(0).see(TALL, TABLE, x=2.4)
    assert len(robot.see(TALL).within(3)) == 0
    box = standing(2.6, 5, (0.2, 0.3, 0.09), GREY)
    for pitch in (13, 7):
        near = robot.see(HALL, box, pitch=pitch).within(2.8)
        assert len(near) > 20 and np.count_nonzero(np.abs(near[:, :2] - (2.6, 5)) > 0.25) < 5


def test_without_transforms_or_a_floor_everything_is_an_obstacle():
    robot = Robot(0).see(HALL, roll=180)
    assert robot.floor is None and len(robot.within(3.5)) > 3000
    assert set(floor_in_words(None).values()) == {"no floor seen"}


@pytest.mark.parametrize("roll", [0, 8])
def test_the_mount_is_measured(roll):
    words = floor_in_words(Robot(0).see(HALL, roll=roll).floor).values()
    height, pitch, turn = (float(word.strip(" m°")) for word in words)
    assert height == pytest.approx(0.5, abs=0.015)
    assert (pitch, turn) == pytest.approx((10, roll), abs=0.5)


def test_the_robots_deck_is_not_taken_for_the_floor():
    deck = standing(1.2, 5.0, (0.7, 0.6, 0.3), Material(0.1))
    assert Robot(0).see(HALL, deck, pitch=15).floor.height == pytest.approx(0.5, abs=0.02)
