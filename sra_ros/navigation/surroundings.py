"""A frame's cells, placed around the robot and over its ground."""

import math
from typing import NamedTuple

import numpy as np

from sra_ros.navigation.ground import follow_ground
from sra_ros.navigation.settings import RobotSettings
from sra_ros.navigation.thinning import Cells
from sra_ros.support.arrays import Array, Floats, Mask

BLACK = 0.03
"""The albedo of black paint or cloth."""
_HEIGHT_ERROR = 0.01
"""Metres. What may be as high as `obstacle_min_height` counts."""
_BODY_MARGIN = 0.02
"""Metres by which a point of the robot's body may lie outside its box."""


class Surroundings(NamedTuple):
    """Arrays over the cells. Directions and places are in the base frame."""

    cells: Cells
    mount: Floats
    """4 × 4: from the optical frame to the base frame."""
    eye: Floats
    rays: Floats
    bearing: Floats
    outward: Floats
    """The length of a ray's level part."""
    height: Floats
    """Above the ground. NaN without a distance."""
    step: Floats
    """The least height that is no longer ground, with the doubt of where the ground is."""
    to_ground: Floats
    """Along the ray. Very far for one that does not descend."""
    is_body: Mask
    ground: Floats
    """(3, count): places at which it was followed."""

    def along(self, at: Array, distance: Floats) -> Floats:
        """Points on the rays of some cells."""
        return np.asarray(self.eye + self.rays.take(at, 1) * distance)

    def is_ahead(self, points: Floats) -> Mask:
        """Whether each lies between the view's left and right border, at whatever height."""
        first, last = self.bearing.min(), self.bearing.max()
        x, y, _ = points - self.eye
        return np.asarray((np.arctan2(y, x) - first) % math.tau < last - first)

    @property
    def free(self) -> Floats:
        """How far each ray is known to be free, and above the ground."""
        cells = self.cells
        # Anything nearer than this, even a black thing, would have sent more light than came.
        unlit = np.sqrt(BLACK * cells.white * cells.fall_off / cells.light)
        return np.minimum(np.where(cells.distance > 0, cells.distance, unlit), self.to_ground)


def place(cells: Cells, mount: Floats, known: Floats, robot: RobotSettings) -> Surroundings:
    """`known` is the last frame's ground."""
    eye, rays = mount[:3, 3:].astype(np.float32), mount[:3, :3].astype(np.float32) @ cells.rays
    bearing, outward = _bearings(rays, mount), np.sqrt(rays[0] ** 2 + rays[1] ** 2)
    # A ray without a distance asks for the ground where it would meet a level floor.
    has_distance = cells.distance > 0
    distance = np.where(has_distance, cells.distance, eye[2] / np.fmax(-rays[2], 1e-6))
    z = eye[2] + rays[2] * distance
    is_body = np.zeros(len(z), bool)
    if robot.robot_body:
        is_body = is_in_body(eye + rays * cells.distance, robot)
    is_usable = has_distance & cells.is_valid & ~is_body
    foot, reach = eye * [[1], [1], [0]], outward * distance
    ground = follow_ground(bearing, reach, z, is_usable, known - foot, robot.max_slope_deg)
    height, rise = z - ground.level, np.minimum(rays[2] - ground.slope * outward, -1e-6)
    to_ground = np.maximum(distance - height / rise, 0)
    step = max(robot.obstacle_min_height - _HEIGHT_ERROR, _HEIGHT_ERROR) + ground.doubt
    height[~has_distance] = np.nan
    return Surroundings(
        cells,
        mount,
        eye,
        rays,
        bearing,
        outward,
        height,
        step,
        to_ground,
        is_body,
        ground.followed + foot,
    )


def is_in_body(points: Floats, robot: RobotSettings) -> Mask:
    is_inside = np.zeros(points.shape[1], bool)
    for box in np.reshape(robot.robot_body, (-1, 3, 2)).astype(np.float32):
        low, high = box[:, :1] - _BODY_MARGIN, box[:, 1:] + _BODY_MARGIN
        is_inside |= ((points > low) & (points < high)).all(0)
    return is_inside


def _bearings(rays: Floats, mount: Floats) -> Floats:
    """Within half a turn of the view's middle, so a camera that looks backwards has no seam."""
    middle = math.atan2(mount[1, 2], mount[0, 2])
    x, y = math.cos(middle), math.sin(middle)
    aside = np.arctan2(x * rays[1] - y * rays[0], x * rays[0] + y * rays[1])
    return np.asarray(np.fmax(aside, -4) + middle)
