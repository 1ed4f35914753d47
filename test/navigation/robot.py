"""A robot in simulated rooms, with its transforms, and a costmap that acts as nav2's would."""

from dataclasses import replace

import numpy as np
from bag_helpers import ROS2, SECOND
from scipy.spatial.transform import Rotation

from sra_ros.core.model import specular
from sra_ros.navigation.navigator import Navigator
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sensors.lenses.camera import kinect2_camera
from sra_ros.sim.geometry import build_world
from sra_ros.sim.render import INTENSITY, direct_light
from sra_ros.sim.scenes import Material, Pose, Scene
from sra_ros.sim.sensor import KINECT, fall_off
from sra_ros.sim.tracer import emitted

CAMERA = kinect2_camera(256)
RAYS = CAMERA.rays().reshape(-1, 3).astype(float)
GREY, WHITE, BLACK = Material(0.5), Material(0.9), Material(0.04)
HALL = Scene((12.0, 10.0, 4.0), GREY, GREY, Pose((1.0, 5.0, 0.5), pitch=10))
PERIOD_NS = SECOND // 5
_OPTICAL = Rotation.from_matrix([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
_VOXEL = np.array([0.05, 0.05, 0.1])
_CORNER = np.array([-0.02, -0.03, 0.0])  # a map's grid is not aligned with the odometry's


def light_of(scene):
    """Without multipath, which is quick."""
    seen = direct_light(build_world(scene, (0.0, 0.0, 0.0)), RAYS)
    strength = INTENSITY * seen.shade * seen.radiance * fall_off(RAYS) / emitted(RAYS).clip(0.1)
    return (strength * specular(FREQUENCIES_HZ, seen.distance)).reshape(3, CAMERA.height, -1)


def turn_of(pose):
    return Rotation.from_euler("ZYX", [pose.yaw, pose.pitch, pose.roll], degrees=True)


def tf_message(stamp_ns, *links):
    """Each link is (parent, child, origin, rotation)."""

    def message(kind, *fields):
        return ROS2.types[kind.replace("/", "/msg/")](*fields)

    def stamped(parent, child, origin, turn):
        time = message("builtin_interfaces/Time", *divmod(stamp_ns, SECOND))
        move = message("geometry_msgs/Vector3", *map(float, origin))
        quaternion = message("geometry_msgs/Quaternion", *turn.as_quat())
        transform = message("geometry_msgs/Transform", move, quaternion)
        header = message("std_msgs/Header", time, parent)
        return message("geometry_msgs/TransformStamped", header, child, transform)

    return message("tf2_msgs/TFMessage", [stamped(*link) for link in links])


def links_of(eye, level=0.0, pitch_error=0.0):
    """Of a robot that stands under its lens, on a floor at `level`. The room's frame is odom."""
    x, y, z = eye.position
    head = turn_of(replace(eye, yaw=0, pitch=eye.pitch + pitch_error)) * _OPTICAL
    heading = Rotation.from_euler("z", eye.yaw, degrees=True)
    return [
        ("base_link", "optical", (0, 0, z - level), head),
        ("odom", "base_link", (x, y, level), heading),
    ]


class Robot:
    """`links` is how many transforms it publishes: none, the mount, or the odometry too."""

    def __init__(self, links=2, level=0.0, pitch_error=0.0, **settings):
        self.config = Config.from_values(settings)
        self.processor, self.navigator = Processor(self.config), Navigator()
        self.links, self.level, self.pitch_error = links, level, pitch_error
        self.stamp_ns, self._rng = 10 * SECOND, np.random.default_rng(0)
        self._voxels = np.zeros((260, 220, 60), bool)

    def see(self, scene, *boxes, v=None, x=None, **pose):
        """`obstacles` and `clearing` are then in the room's frame."""
        eye = replace(scene.camera, **pose)
        eye = eye if x is None else replace(eye, position=(x, *eye.position[1:]))
        v = light_of(replace(scene, camera=eye, boxes=scene.boxes + boxes)) if v is None else v
        self.stamp_ns += PERIOD_NS
        links = links_of(eye, self.level, self.pitch_error)[: self.links]
        self.navigator.transforms.add(tf_message(self.stamp_ns, *links), is_static=False)
        frame = RawFrame.from_complex(KINECT.read_out(v, self._rng))
        capture = Capture(self.stamp_ns, "optical", frame, CAMERA)
        outputs = self.processor.process(capture, ["obstacles"])
        clouds = self.navigator.advance(outputs.view, self.config.robot)
        axes = (turn_of(eye) * _OPTICAL).as_matrix().T
        self.floor, self.fault = outputs.floor, self.navigator.fault
        self.obstacles, self.clearing = (cloud @ axes + eye.position for cloud in clouds)
        self._eye = np.array(eye.position)
        self._update_costmap()
        return self

    def settle(self, scene, *boxes, **pose):
        return [self.see(scene, *boxes, **pose) for _ in range(2)][-1]

    def drive(self, scene, start, end, *boxes, step=0.25):
        for x in (start, *np.linspace(start, end, 1 + round(abs(end - start) / step))):
            self.see(scene, *boxes, x=x)
        return self

    @property
    def lethal(self):
        """The middles of the costmap's marked cells."""
        return (np.argwhere(self._voxels.any(2)) + 0.5) * _VOXEL[:2] + _CORNER[:2]

    def _update_costmap(self):
        if self._voxels.any():
            shares = np.linspace(0, 1, 120, dtype=np.float32)[:, None, None]
            self._set(self._eye + shares * (self.clearing - self._eye), False)
        self._set(self.obstacles[np.linalg.norm(self.obstacles - self._eye, axis=1) < 2.5], True)

    def _set(self, points, value):
        voxels = ((points.reshape(-1, 3) - _CORNER) / _VOXEL).astype(np.intp)
        self._voxels.put(np.ravel_multi_index(voxels.T, self._voxels.shape, "clip"), value)

    def nearest_ahead(self):
        return self.obstacles[np.abs(self.obstacles[:, 1] - 5) < 0.1, 0].min(initial=np.inf)

    def within(self, x):
        return self.obstacles[self.obstacles[:, 0] < x]
