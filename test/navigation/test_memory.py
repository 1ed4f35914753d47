"""What leaves the view stays marked, and what leaves the room is cleared."""

from dataclasses import replace

import bag_helpers
import numpy as np
import pytest
from navigation.robot import CAMERA, GREY, HALL, PERIOD_NS, Robot, light_of, links_of, tf_message

from sra_ros import read_frames
from sra_ros.sim.places import person
from sra_ros.sim.scenes import Pose, standing

BOX = standing(2.6, 5, (0.2, 0.3, 0.1), GREY)
STAGE = replace(
    HALL,
    size=(6.0, 10.0, 4.0),
    camera=Pose((1.0, 5.0, 1.1), pitch=10),
    boxes=(standing(1.5, 5, (3, 10, 0.6), GREY),),
)


def at_the_edge():
    return Robot(level=0.6).drive(STAGE, 1.3, 2.8, step=0.5)


def at_the_box(**settings):
    return Robot(**settings).drive(HALL, 1.3, 2.3, BOX, step=0.5)


def test_a_low_box_stays_marked_below_the_view_and_behind_the_robot():
    assert len(at_the_box(links=1).within(3)) == 0
    robot = at_the_box()
    assert robot.nearest_ahead() == pytest.approx(2.5, abs=0.04)
    assert robot.see(HALL, BOX, x=2.3, yaw=60).nearest_ahead() == pytest.approx(2.5, abs=0.04)


def test_a_mark_of_a_single_frame_does_not_stay_out_of_view():
    robot = Robot().see(HALL, BOX, x=1.8)
    assert len(robot.obstacles) and len(robot.see(HALL, x=2.3).obstacles) == 0


def test_a_drop_stays_marked_up_to_its_edge():
    robot = at_the_edge()
    assert robot.nearest_ahead() == pytest.approx(2.97, abs=0.06)
    np.testing.assert_allclose(robot.within(5.5)[:, 2], 0.75, atol=0.05)


def test_a_person_crosses_and_leaves_no_trail():
    robot = Robot().see(HALL)
    for y in np.linspace(5.8, 4.2, 5):
        lethal = robot.see(HALL, *person(2.85, y)).lethal
        assert len(lethal) > 10 and np.count_nonzero(np.abs(lethal[:, 1] - y) > 0.3) <= 2
    assert len(robot.settle(HALL).settle(HALL).lethal) == 0


def test_feet_below_the_view_go_with_their_owner():
    robot = Robot().drive(HALL, 1.0, 2.0, *person(2.45, 5), step=0.5)
    assert robot.obstacles[:, 2].min() < 0.1
    assert len(robot.settle(HALL, x=2.0).obstacles) == len(robot.lethal) == 0


def test_a_person_who_walks_ahead_leaves_no_marks_above_the_view():
    robot = Robot()
    for x in np.arange(1.0, 2.0, 0.07):
        robot.see(HALL, standing(x + 0.85, 5, (0.3, 0.4, 1.7), GREY), x=x)
    assert robot.nearest_ahead() > x + 0.5


def test_a_low_box_does_not_go_with_a_person_who_stood_behind_it():
    robot = Robot().drive(HALL, 1.3, 2.3, BOX, *person(2.95, 5), step=0.5)
    assert robot.settle(HALL, BOX, x=2.3).nearest_ahead() == pytest.approx(2.5, abs=0.04)


def test_what_is_forgotten_on_request_is_cleared_from_the_costmap():
    robot = at_the_box()
    assert robot.navigator.forget() > 0 and len(robot.lethal)
    assert len(robot.see(HALL, x=2.3).obstacles) == len(robot.lethal) == 0


def test_a_drop_that_is_forgotten_is_cleared_where_it_was_marked():
    robot = at_the_edge()
    robot.navigator.forget()
    assert robot.lethal[:, 0].min() < 3.0
    assert robot.settle(STAGE, x=2.8).lethal[:, 0].min() > 3.2


@pytest.mark.parametrize(("back_ns", "is_kept"), [(PERIOD_NS * 3 // 2, True), (10**9, False)])
def test_memory_outlasts_a_stamp_out_of_order_but_not_a_bag_that_starts_again(back_ns, is_kept):
    robot = at_the_box().see(HALL, x=2.3)
    robot.stamp_ns -= back_ns
    assert bool(len(robot.see(HALL, x=2.3).obstacles)) == is_kept


def test_memory_is_dropped_when_the_odometry_jumps():
    assert len(at_the_box().see(HALL, x=4.0, yaw=90).within(3)) == 0


def test_what_the_robot_has_left_far_behind_is_forgotten():
    robot = at_the_box().drive(HALL, 2.3, 6.3, step=1.0)
    assert len(robot.within(3)) == 0


def test_a_bags_transforms_are_read_at_each_frames_stamp(tmp_path):
    """They come between the frames, and the last one only after the frame that needs it."""

    def eye(stamp_ns):
        return replace(HALL.camera, position=(1.3 + stamp_ns / 1e9 - 1, 5, 0.5))

    size = CAMERA.width, CAMERA.height
    messages = [("/raw/camera_info", 0, bag_helpers.info(0, *size, CAMERA.fx))]
    messages += [("/tf_static", 0, tf_message(0, links_of(eye(0))[0]))]
    for stamp in range(10**9 - 130_000_000, 2_200_000_000, 100_000_000):
        messages += [("/tf", stamp + 50_000_000, tf_message(stamp, links_of(eye(stamp))[1]))]
    for stamp in (10**9, 1_500_000_000, 2 * 10**9):
        v = light_of(replace(HALL, camera=eye(stamp), boxes=(BOX,))).astype(np.complex64)
        messages += [("/raw/image", stamp, bag_helpers.frame(stamp, v))]
    bag = bag_helpers.write_bag(tmp_path / "in", sorted(messages, key=lambda each: each[1]))
    *_, last = read_frames(bag)
    _, down, ahead = last.obstacles.T
    pitch = np.radians(HALL.camera.pitch)
    assert (ahead * np.cos(pitch) - down * np.sin(pitch)).min() == pytest.approx(0.2, abs=0.025)
    assert (
        bag_helpers.sra("correct", bag, tmp_path / "out", "--format=npy", "--topics=obstacles") == 0
    )
    np.testing.assert_array_equal(np.load(tmp_path / "out/obstacles/000002.npy"), last.obstacles)
