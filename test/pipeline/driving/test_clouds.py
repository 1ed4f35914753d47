"""A robot drives through simulated rooms, and a costmap marks and clears as nav2's would."""

from dataclasses import replace

import numpy as np
import pytest

from sra_ros.core.model import specular
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.driving.cells import DrivingRules, FrameImages, thin
from sra_ros.pipeline.driving.floor import floor_in_words
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sensors.lenses.camera import kinect2_camera
from sra_ros.sim.geometry import build_world
from sra_ros.sim.obstacles import wall
from sra_ros.sim.places import person
from sra_ros.sim.render import INTENSITY, direct_light, render
from sra_ros.sim.scenes import Box, Material, Pose, Scene, standing
from sra_ros.sim.sensor import KINECT, fall_off
from sra_ros.sim.tracer import emitted

CAMERA = kinect2_camera(256)
RAYS = CAMERA.rays().reshape(-1, 3).astype(float)
GREY, WHITE = Material(0.5), Material(0.9)
EYE = Pose((1.0, 5.0, 0.5), pitch=10)
HALL = Scene((12.0, 10.0, 4.0), GREY, GREY, EYE)
CELL = 0.1


def light_of(scene):
    """Without multipath, which is quick."""
    seen = direct_light(build_world(scene, (0.0, 0.0, 0.0)), RAYS)
    strength = INTENSITY * seen.shade * seen.radiance * fall_off(RAYS) / emitted(RAYS).clip(0.1)
    return (strength * specular(FREQUENCIES_HZ, seen.distance)).reshape(3, CAMERA.height, -1)


class Robot:
    def __init__(self, **settings):
        self.processor = Processor(Config.from_values(settings))
        self.processor.set_camera(CAMERA)
        self.lethal = set()
        self._rng = np.random.default_rng(0)

    def see(self, scene, *boxes, v=None, **pose):
        """`obstacles` and `clearing` are then in the room's frame."""
        eye = replace(scene.camera, **pose)
        v = light_of(replace(scene, camera=eye, boxes=scene.boxes + boxes)) if v is None else v
        outputs = self.processor.process(RawFrame.from_complex(KINECT.read_out(v, self._rng)))
        pitch, roll = np.radians([eye.pitch, eye.roll])
        ahead, up = np.array(
            [[np.cos(pitch), 0, -np.sin(pitch)], [np.sin(pitch), 0, np.cos(pitch)]]
        )
        turn = np.array([[np.cos(roll), np.sin(roll)], [-np.sin(roll), np.cos(roll)]])
        axes = np.vstack([turn @ [(0, -1, 0), -up], ahead])
        self.floor = outputs.floor
        self.obstacles = outputs.obstacles @ axes + eye.position
        self.clearing = outputs.clearing @ axes + eye.position
        self._update(np.array(eye.position))
        return self

    def settle(self, scene, *boxes, **pose):
        return [self.see(scene, *boxes, **pose) for _ in range(3)][-1]

    def _update(self, origin):
        if self.lethal:
            ends = self.clearing[self.clearing[:, 2] < 2][::7]
            passed = origin + np.linspace(0, 1, 90)[:, None, None] * (ends - origin)
            flat = (passed[..., :2] // CELL).astype(int).reshape(-1, 2) @ (1000, 1)
            self.lethal -= {divmod(cell, 1000) for cell in np.unique(flat)}
        near = self.obstacles[np.linalg.norm(self.obstacles - origin, axis=1) < 2.5]
        self.lethal |= set(map(tuple, (near[:, :2] // CELL).astype(int)))

    def nearest_ahead(self):
        return self.obstacles[np.abs(self.obstacles[:, 1] - 5) < 0.1, 0].min(initial=np.inf)

    def within(self, x):
        return self.obstacles[self.obstacles[:, 0] < x]


def test_a_person_crosses_a_hall_and_leaves_no_trail():
    robot = Robot().see(HALL)
    for y in np.linspace(6, 4, 6):
        assert (27, round(y / CELL)) in robot.see(HALL, *person(2.85, y)).lethal
        assert max(abs(cell * CELL - y) for _, cell in robot.lethal) < 0.45
    assert robot.see(HALL).lethal == set()


def test_braking_does_not_raise_the_floor_nor_hide_a_low_box():
    robot, box = Robot().settle(HALL), standing(2.6, 5, (0.2, 0.3, 0.09), GREY)
    for pitch in (13, 15, 11, 7, 10):
        near = robot.see(HALL, box, pitch=pitch).within(2.8)
        assert len(near) > 20 and np.abs(near[:, :2] - (2.6, 5)).max() < 0.25
        assert robot.floor.pitch_deg == pytest.approx(pitch, abs=0.4)


@pytest.mark.parametrize("paint", [WHITE, Material(0.04)])
def test_a_wall_stays_marked_as_the_robot_creeps_up_to_it(paint):
    room = replace(HALL, size=(3.0, 10.0, 4.0), walls=paint)
    robot = Robot().settle(room, position=(1.5, 5, 0.5))
    for gap in (1.2, 0.8, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15):
        robot.see(room, position=(3 - gap, 5, 0.5))
        assert robot.nearest_ahead() == pytest.approx(2.95, abs=0.12), gap
        assert robot.clearing[:, 0].max(initial=0) < 3
        assert robot.floor.height == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("roll", [0, 8])
def test_the_mount_is_measured(roll):
    robot = Robot(camera_roll_deg=90 * round(roll / 90)).see(HALL, roll=roll)
    height, pitch, turn = (
        float(word.strip(" m°")) for word in floor_in_words(robot.floor).values()
    )
    assert (height, pitch) == (pytest.approx(0.5, abs=0.015), pytest.approx(10, abs=0.5))
    assert abs((turn - roll + 180) % 360 - 180) < 0.5
    assert len(robot.within(3.5)) == 0


def test_until_a_floor_is_seen_everything_is_an_obstacle():
    robot = Robot().see(HALL, roll=180)
    assert robot.floor is None and len(robot.within(3.5)) > 3000
    assert set(floor_in_words(None).values()) == {"no floor seen"}


def test_the_least_height_is_a_setting():
    box = standing(2.2, 5, (0.2, 0.3, 0.12), GREY)
    assert len(Robot().see(HALL, box).within(3.5)) > 20
    assert len(Robot(obstacle_min_height=0.16).see(HALL, box).within(3.5)) == 0


def test_thinning_keeps_a_rope_and_a_leg():
    rope, leg = Box(Pose((2.5, 5, 0.6)), (0.01, 1.2, 0.015), GREY), (0.02, 0.02, 0.45)
    room = replace(HALL, size=(4.5, 10.0, 4.0))
    near = Robot().see(room, rope, standing(3, 5.5, leg, GREY)).within(3.5)
    along = np.sort(near[np.abs(near[:, 0] - 2.5) < 0.1, 1])
    assert np.diff([4.4, *along, 5.6]).max() < 0.1
    assert (np.abs(near[:, :2] - (3, 5.5)).max(1) < 0.1).sum() > 5


TALL = replace(HALL, camera=Pose((1.0, 5.0, 1.2), pitch=25))
TABLE = Box(Pose((3.2, 5.0, 0.72)), (1.4, 2.0, 0.04), GREY)
AT_THE_TABLE = {"position": (2.4, 5.0, 1.2)}


@pytest.mark.parametrize(("side", "light", "kept"), [(3, 6, 0), (3, 30, 9), (8, 6, 64)])
def test_a_small_patch_is_no_obstacle_if_it_is_as_faint_as_noise(side, light, kept):
    distance = np.full((20, 20), np.nan, np.float32)
    distance[5 : 5 + side, 5 : 5 + side] = 1.0
    pairs = tuple(np.full((3, 20, 20), light, np.complex64).view(np.float32))
    view = FrameImages(pairs, distance, distance, np.ones((3, 20, 20), np.float32))
    picks = thin(view, DrivingRules((0.0, 1.0, 0.0), np.inf, 0.05, 4.5, 0.9, 1445.0))
    assert np.isfinite(picks.obstacle.value).sum() == kept


def test_a_table_that_fills_the_view_is_not_the_floor():
    robot = Robot().settle(TALL, TABLE).settle(TALL, TABLE, **AT_THE_TABLE)
    assert robot.floor.height == pytest.approx(1.2, abs=0.02) and robot.nearest_ahead() < 2.9


def test_a_table_that_was_seen_first_gives_way_to_the_floor_in_front_of_it():
    robot = Robot().settle(TALL, TABLE, **AT_THE_TABLE)
    assert robot.floor.height == pytest.approx(0.46, abs=0.02)
    assert robot.see(TALL, TABLE).floor.height == pytest.approx(1.2, abs=0.02)


def test_glimpses_of_the_floor_do_not_lead_its_height_astray():
    robot = Robot().settle(HALL)
    for height in (0.54, 0.58, 0.62):
        v = light_of(replace(HALL, camera=replace(EYE, position=(1, 5, height))))
        v[:, :180] = 0
        robot.see(HALL, v=v)
    assert robot.see(HALL).floor.height == pytest.approx(0.5, abs=0.01)


def test_the_robots_deck_is_not_the_floor():
    deck = standing(1.2, 5.0, (0.7, 0.6, 0.3), Material(0.1))
    assert Robot().see(HALL, deck, pitch=15).floor.height == pytest.approx(0.5, abs=0.02)


def test_a_low_camera_that_looks_down_at_a_white_floor_is_not_blocked_by_it():
    room = replace(HALL, floor=WHITE, camera=Pose((1.0, 5.0, 0.28), pitch=45))
    assert KINECT.saturates(light_of(room)).mean() > 0.1
    robot = Robot().see(room)
    assert robot.floor and len(robot.obstacles) == 0


def test_a_drop_stays_marked_up_to_its_edge():
    """At last only the landing is in view, and it must not be taken for the floor."""
    room = replace(HALL, size=(6.0, 10.0, 4.0), boxes=(standing(1.5, 5, (3, 10, 0.6), GREY),))
    robot = Robot().settle(room, position=(1.0, 5, 1.1))
    for x in (1.0, 1.5, 2.0, 2.5, 2.8):
        robot.see(room, position=(x, 5, 1.1))
        blind_until = x + 0.5 / np.tan(np.radians(40))
        assert robot.nearest_ahead() == pytest.approx(max(3, blind_until), abs=0.1)
        np.testing.assert_allclose(robot.within(5.5)[:, 2], 0.75, atol=0.04)
        assert robot.clearing[:, 2].min() > 0.57


def test_a_stairwell_of_which_only_the_far_wall_shows_is_a_drop():
    well = replace(HALL, size=(4.0, 10.0, 4.0), boxes=(standing(1.4, 5, (2.8, 10, 2), GREY),))
    assert Robot().see(well, position=(1, 5, 2.5)).nearest_ahead() == pytest.approx(2.8, abs=0.1)


def test_a_reflection_in_a_glossy_floor_is_not_a_drop():
    room = replace(HALL, size=(4.0, 10.0, 4.0))
    mirror = replace(room, size=(4.0, 10.0, 8.0), camera=replace(EYE, position=(1, 5, 4.5)))
    real, reflected = light_of(room), light_of(mirror)
    robot = Robot().settle(room)
    # In a band before the wall, the floor shows nothing but the wall's mirror image.
    real[:, 100:120] = np.where(np.isclose(real, reflected), real, 0.4 * reflected)[:, 100:120]
    assert len(robot.see(room, v=real).within(3.7)) == 0
    real[:, 100:120] = reflected[:, 100:120]
    assert len(robot.see(room, v=real).within(3.7)) > 100


def test_a_polished_floor_with_all_its_multipath_is_free():
    room = Scene((4.0, 10.0, 2.6), GREY, Material(0.2, gloss=0.35, roughness=0.04), EYE)
    v = render(room, CAMERA, FREQUENCIES_HZ, 64, stride=4).v
    assert len(Robot().see(room, v=v).lethal) <= 2


@pytest.mark.parametrize("y", [5.0, 6.3])
def test_a_safety_vest_is_where_its_wearer_is(y):
    """Its stripes saturate. At the side they leave the view, as a thing at arm's length would."""
    room = replace(HALL, boxes=person(3, y, vest=True), camera=Pose((1.0, 5.0, 0.8)))
    v = render(room, CAMERA, FREQUENCIES_HZ, 1, stride=16, mixed_pixels=True).v
    assert KINECT.saturates(v).sum() > 50
    assert len(Robot().see(room, v=v).within(2.6)) == 0


def test_a_saturated_pole_is_near_though_all_around_it_is_far():
    robot = Robot().see(HALL, standing(1.35, 5, (0.05, 0.05, 2), WHITE))
    assert robot.nearest_ahead() == pytest.approx(1.33, abs=0.15)


def test_rays_end_at_the_range_or_where_a_dark_thing_would_have_shown():
    def reach(v):
        ends = Robot().see(HALL, v=v, pitch=0).clearing - EYE.position
        return np.linalg.norm(ends[np.hypot(*ends[:, 1:].T) < 0.2 * ends[:, 0]], axis=1)

    assert np.quantile(reach(wall(CAMERA, 5.5, 0.9).v), [0.05, 1]) == pytest.approx(4.5, abs=0.01)
    assert 2.5 < np.median(reach(0 * wall(CAMERA, 1, 1).v)) < 3.0
    assert len(reach(np.nan * wall(CAMERA, 1, 1).v)) == 0
