"""A scene as arrays in the camera's optical frame, and rays through it.

Three-vectors are tuples, which compiled code keeps in registers.
"""

import math
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from sra_ros.navigation.floor import Floor
from sra_ros.sim.scenes import Box, Pose, Scene, Vector
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import inline, kernel

_BOX = np.dtype([("centre", "f8", 3), ("axes", "f8", (3, 3)), ("half", "f8", 3)])
_FACE = np.dtype(
    [(name, "f8", 3) for name in ("centre", "normal", "along", "across")]
    + [(name, "f8") for name in ("half_along", "half_across", "albedo", "gloss", "roughness")]
    + [("tile", "f8"), ("retroreflection", "f8")]
)
_FLOOR = 4  # faces are numbered -x, +x, -y, +y, -z, +z
_OPTICAL_AXES = np.array([[0.0, -1, 0], [0, 0, -1], [1, 0, 0]])  # right, down, ahead
_ORIGIN = (0.0, 0.0, 0.0)
_CLEARANCE = 1e-6  # keeps a ray from hitting the surface that it leaves

Face = Any
"""One record of `World.faces`."""


@inline
def vector(row: Floats) -> Vector:
    return row[0], row[1], row[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def moved(a: Vector, direction: Vector, step: float) -> Vector:
    return a[0] + direction[0] * step, a[1] + direction[1] * step, a[2] + direction[2] * step


@kernel
def unit(a: Vector) -> Vector:
    return scaled(a, 1 / math.sqrt(dot(a, a)))


@kernel
def towards(start: Vector, end: Vector) -> tuple[Vector, float]:
    """The direction and the distance."""
    offset = moved(end, start, -1.0)
    distance = math.sqrt(dot(offset, offset))
    return scaled(offset, 1 / distance), distance


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


class World(NamedTuple):
    boxes: Array
    """The first is the room, seen from inside."""
    faces: Array
    """Six for each box."""
    mirrors: Array
    """The indices of the glossy faces that are turned to the light."""
    light: Vector


def build_world(scene: Scene, light: Vector) -> World:
    length, width, height = scene.size
    room = Box(Pose((length / 2, width / 2, height / 2)), scene.size, scene.walls)
    to_camera = _OPTICAL_AXES @ own_axes(scene.camera)
    boxes, faces = [], []
    for box in (room, *scene.boxes):
        centre = to_camera @ np.subtract(box.centre.position, scene.camera.position)
        axes, half = own_axes(box.centre) @ to_camera.T, np.divide(box.size, 2)
        boxes.append((centre, axes, half))
        for side in range(6):
            axis, along, across = np.roll(range(3), -(side // 2))
            outward = axes[axis] * (1 if side % 2 else -1)
            finish = scene.floor if box is room and side == _FLOOR else box.material
            place = (centre + outward * half[axis], -outward if box is room else outward)
            extent = (axes[along], axes[across], half[along], half[across])
            faces.append((*place, *extent, *astuple(finish)))
    table = np.array(faces, _FACE)
    lit = np.sum((light - table["centre"]) * table["normal"], axis=1) > 0
    return World(np.array(boxes, _BOX), table, np.flatnonzero(lit & (table["gloss"] > 0)), light)


def ground_below(scene: Scene) -> Floor:
    """What the camera stands on: the floor, or the top of a box."""
    x, y, z = down = _OPTICAL_AXES @ own_axes(scene.camera) @ (0, 0, -1)
    return Floor(down, first_hit(build_world(scene, _ORIGIN).boxes, _ORIGIN, (x, y, z))[0])


def own_axes(pose: Pose) -> Floats:
    """Rows: where the pose's own x, y and z point."""
    axes = np.eye(3)
    for degrees, first, second in ((pose.yaw, 0, 1), (pose.pitch, 2, 0), (pose.roll, 1, 2)):
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        axes[[first, second]] = np.array([[cos, sin], [-sin, cos]]) @ axes[[first, second]]
    return axes


@inline
def _crossing(box: Any, origin: Vector, direction: Vector, leaving: bool) -> tuple[float, int]:
    """How far off, and through which side, a ray enters or leaves a box."""
    offset = moved(origin, vector(box.centre), -1.0)
    near, far, entry, way_out = -math.inf, math.inf, 0, 0
    for axis in range(3):
        normal = (box.axes[axis, 0], box.axes[axis, 1], box.axes[axis, 2])
        slowness = 1 / (dot(direction, normal) + 1e-12)  # never quite parallel
        middle, reach = -dot(offset, normal) * slowness, box.half[axis] * abs(slowness)
        if middle - reach > near:
            near, entry = middle - reach, 2 * axis + (slowness < 0)
        if middle + reach < far:
            far, way_out = middle + reach, 2 * axis + (slowness > 0)
    if leaving:
        return far, way_out
    return (near if _CLEARANCE < near <= far else math.inf), entry


@kernel
def first_hit(boxes: Array, origin: Vector, direction: Vector) -> tuple[float, int]:
    """The distance to the first face along a ray, and that face's index."""
    distance, face = _crossing(boxes[0], origin, direction, True)
    for index in range(1, len(boxes)):
        reach, side = _crossing(boxes[index], origin, direction, False)
        if reach < distance:
            distance, face = reach, 6 * index + side
    return distance, face


@kernel
def is_clear(boxes: Array, origin: Vector, direction: Vector, distance: float) -> bool:
    return first_hit(boxes, origin, direction)[0] > distance - _CLEARANCE
