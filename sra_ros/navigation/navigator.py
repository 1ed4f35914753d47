"""From a frame's cells and the robot's transforms to the two clouds for a costmap."""

from typing import NamedTuple

import numpy as np

from sra_ros.navigation.drops import find_drops
from sra_ros.navigation.floor import Floor
from sra_ros.navigation.marks import SEEN, SURE, Marks, inverse, moved
from sra_ros.navigation.memory import RADIUS, MarkMemory
from sra_ros.navigation.mount_check import MountCheck
from sra_ros.navigation.obstacles import find_obstacles
from sra_ros.navigation.settings import BASE_FRAMES, RobotSettings
from sra_ros.navigation.surroundings import Surroundings, place
from sra_ros.navigation.thinning import MOST_CELLS, View
from sra_ros.navigation.transforms import RESTART_NS, Transform, Transforms
from sra_ros.support.arrays import Floats

WAIT_S = 0.2
"""For a late transform. nav2's own tolerance is about as long."""
UNAIDED = "so the floor is guessed from the image, and nothing is remembered"
_STALE_NS = 100_000_000
"""A transform that lags by more puts nothing into the memory."""
_LOWEST = 0.02
"""Metres above the base. No ray of a costmap passes below its grid, so no mark lies there."""
_MARGIN = 0.1
"""Metres by which a ray stops short of a surface. nav2 takes as much off each ray again."""
_NO_FLOOR = Floor(np.array([0.0, 1.0, 0.0]), 1000.0)
"""So far down that every surface is an obstacle."""


class Clouds(NamedTuple):
    """Each is float32 (count, 3), in the optical frame."""

    obstacles: Floats
    clearing: Floats


class Fault(NamedTuple):
    is_error: bool
    text: str


class _Pose(NamedTuple):
    base_frame: str
    mount: Transform | None
    odometry: Transform | None

    @property
    def late_ns(self) -> int:
        return max((each.late_ns for each in (self.mount, self.odometry) if each), default=0)


class Navigator:
    """Serves one camera. It outlives a change of parameters, and so does what it remembers."""

    def __init__(self) -> None:
        self.transforms = Transforms()
        self.fault: Fault | None = None
        """Why the last clouds are less than they could be."""
        self._memory, self._check, self._floor = MarkMemory(), MountCheck(), _NO_FLOOR
        self._stamp_ns = 0
        self._epoch: object = None

    def lag_s(self, view: View, robot: RobotSettings) -> float | None:
        """How far the transforms are behind the frame. None if they do not lead to the odometry."""
        pose = self._pose(view, robot)
        return pose.late_ns / 1e9 if pose.odometry or pose.late_ns else None

    def forget(self) -> int:
        """The next clouds clear all that was remembered. Returns how many points that was."""
        count = len(self._memory.marks)
        self._memory.clear(self._stamp_ns)
        return count

    @np.errstate(all="ignore")  # what is not known is NaN, and fails every comparison
    def advance(self, view: View, robot: RobotSettings) -> Clouds:
        pose = self._pose(view, robot)
        self._notice_jump(view, pose, robot)
        self.fault = self._find_fault(view, pose, robot)
        memory, base = self._memory, pose.odometry.matrix if pose.odometry else np.eye(4)
        back = inverse(base)
        around = place(view.cells, self._mount(view, pose), moved(memory.ground, back), robot)
        drops, is_drop = find_drops(around)
        marks = find_obstacles(around, robot) + drops
        if pose.odometry:
            if pose.late_ns < _STALE_NS:
                is_near = marks.points[0] ** 2 + marks.points[1] ** 2 < RADIUS**2
                memory.update(view.stamp_ns, marks.only(is_near), around, is_drop, base)
                marks = marks.only(~is_near)
            marks += memory.marks.moved(back)
        marks = marks.only(marks.evidence >= (SURE if pose.odometry else SEEN))
        gone = moved(memory.places_to_clear(view.stamp_ns, MOST_CELLS // 2), back)
        return Clouds(_obstacles(marks, around), _clearing(gone, around))

    def _mount(self, view: View, pose: _Pose) -> Floats:
        if pose.mount:
            return pose.mount.matrix
        self._floor = view.floor() or self._floor
        return self._floor.mount

    def _pose(self, view: View, robot: RobotSettings) -> _Pose:
        names = [robot.base_frame] if robot.base_frame else BASE_FRAMES
        for name in names:
            if mount := self.transforms.look_up(name, view.frame_id, view.stamp_ns):
                odometry = self.transforms.look_up(robot.odom_frame, name, view.stamp_ns)
                return _Pose(name, mount, odometry)
        return _Pose(" or ".join(names), None, None)

    def _notice_jump(self, view: View, pose: _Pose, robot: RobotSettings) -> None:
        epoch = robot.odom_frame, pose.odometry and pose.odometry.jumps
        if epoch != self._epoch or view.stamp_ns < self._stamp_ns - RESTART_NS:
            self._memory, self._check, self._floor = MarkMemory(), MountCheck(), _NO_FLOOR
        self._stamp_ns, self._epoch = view.stamp_ns, epoch

    def _find_fault(self, view: View, pose: _Pose, robot: RobotSettings) -> Fault | None:
        if pose.mount is None:
            missing = f"No transform leads from {view.frame_id} to {pose.base_frame}"
            return Fault(False, f"{missing}, {UNAIDED}")
        position = pose.odometry.matrix[:3, 3] if pose.odometry else np.zeros(3)
        if complaint := self._check.complaint(view, Floor.under(pose.mount.matrix), position):
            return Fault(True, complaint)
        if pose.odometry is None:
            missing = f"No transform leads from {pose.base_frame} to {robot.odom_frame}"
            return Fault(False, f"{missing}, so nothing is remembered")
        if pose.late_ns >= _STALE_NS:
            return Fault(
                False,
                f"The transforms are {pose.late_ns / 1e9:.1f} s away from the frames' stamps, so "
                "nothing new is remembered",
            )
        return None


def _obstacles(marks: Marks, around: Surroundings) -> Floats:
    points = _published(marks.shown, around)
    if len(points) <= MOST_CELLS:
        return points
    return points[np.argpartition((points**2).sum(1), MOST_CELLS)[:MOST_CELLS]]


def _clearing(gone: Floats, around: Surroundings) -> Floats:
    """A costmap still holds the marks that are gone, so a ray goes through each."""
    through = _published(gone, around)
    through *= 1 + _MARGIN / np.maximum(np.linalg.norm(through, axis=1, keepdims=True), 1e-6)
    reach = np.minimum(around.free - _MARGIN, around.cells.max_range)
    at = np.flatnonzero(reach > 0)
    if (room := MOST_CELLS - len(through)) < len(at):
        at = at[np.arange(room) * len(at) // room]
    ends = np.stack(around.cells.rays.take(at, 1) * reach[at], axis=1)
    return np.vstack([ends, through])


def _published(points: Floats, around: Surroundings) -> Floats:
    points = points.astype(np.float32)
    points[2] = np.maximum(points[2], _LOWEST)
    return np.asarray((points - around.eye).T @ around.mount[:3, :3].astype(np.float32))
