"""Which of a frame's planes is the floor, and where the floor is while it is out of view."""

import math
from typing import NamedTuple

import numpy as np

from sra_ros.core.constants import STEEPEST
from sra_ros.core.stage_types import Correction
from sra_ros.pipeline.driving.cells import LIKELY
from sra_ros.support.arrays import Floats, Mask

# A camera keeps its height while the robot brakes, turns its head or takes a ramp.
_SAME_HEIGHT, _SAME_TILT = 0.05, math.cos(math.radians(15))
_ON_PLANE = 0.03  # metres
_HALF_TRACK = 0.3  # metres to each side of the camera: where the robot is about to drive
_BODY_LENGTH = 0.6  # metres ahead of the camera, within which the robot's own deck ends
_LOWEST_TABLE = 0.3  # metres
_SAMPLES, _FEWEST = 1000, 6
_WELL_SEEN = 0.2  # of the view
_SETTLED = 3  # frames that must agree, because one frame may show a false plane


class FloorPose(NamedTuple):
    down: Floats
    """Of length 1, in the optical frame."""
    height: float
    """Of the camera, in metres."""

    @property
    def axes(self) -> Floats:
        """Rows: ahead, right and down, in the optical frame."""
        x, y, z = self.down.tolist()
        level = math.hypot(x, y)
        ahead, right = (-x * z / level, -y * z / level, level), (y / level, -x / level, 0)
        return np.array([ahead, right, self.down], np.float32)

    @property
    def pitch_deg(self) -> float:
        """Downwards, as in REP 103."""
        return math.degrees(math.atan2(self.down[2], math.hypot(*self.down[:2])))

    @property
    def roll_deg(self) -> float:
        """Clockwise from behind, as in REP 103."""
        return math.degrees(math.atan2(self.down[0], self.down[1]))


def floor_in_words(floor: FloorPose | None) -> dict[str, str]:
    names = "camera height", "camera pitch", "camera roll"
    if floor is None:
        return dict.fromkeys(names, "no floor seen")
    pitch, roll = (round(angle, 1) + 0.0 for angle in (floor.pitch_deg, floor.roll_deg))
    words = f"{floor.height:.3f} m", f"{pitch:.1f}°", f"{roll:.1f}°"
    return dict(zip(names, words, strict=True))


class FloorTracker:
    """A table ahead is higher than the floor and a landing lower, so neither takes its place."""

    def __init__(self, down: tuple[float, float, float]) -> None:
        self._down = np.array(down)
        self._floor: FloorPose | None = None
        self._well_seen: FloorPose | None = None
        self._sightings = 0

    def update(self, correction: Correction, rays: Floats) -> FloorPose | None:
        planes = [
            FloorPose(n / size, 1 / size) for n in correction.planes if (size := math.hypot(*n))
        ]
        planes = [plane for plane in planes if plane.down @ self._down > STEEPEST]
        if not planes:
            return self._floor
        known, points = self._well_seen, _sample(correction, rays)
        floor = same = known and next((it for it in planes if _continues(it, known)), None)
        if self._sightings < _SETTLED:
            floor = _underfoot(planes, points) or same
        elif same:
            # What was taken for the floor is a table, if a floor shows in front of it.
            lower = [it for it in planes if it.height > same.height + _LOWEST_TABLE]
            if lower and np.count_nonzero(_in_track(same, points)) >= _FEWEST:
                floor = _underfoot([same, *lower], points) or same
        if floor:
            self._floor, self._sightings = floor, self._sightings + 1 if floor is same else 1
            # A strip of floor at a wall's foot tells its height badly. Such errors must not add up.
            is_on = np.abs(points @ floor.down - floor.height) < _ON_PLANE
            if floor is not same or np.count_nonzero(is_on) > _WELL_SEEN * len(points):
                self._well_seen = floor
        return self._floor


def _continues(plane: FloorPose, known: FloorPose) -> bool:
    is_parallel = bool(plane.down @ known.down > _SAME_TILT)
    return is_parallel and abs(plane.height - known.height) < _SAME_HEIGHT


def _sample(correction: Correction, rays: Floats) -> Floats:
    """(count, 3), NaN where a distance is not likely."""
    step = max(1, int(math.sqrt(correction.estimate.size / _SAMPLES)))
    some = np.s_[..., step // 2 :: step, step // 2 :: step]
    is_likely = correction.result.confidence[some] >= LIKELY
    points = rays[some] * np.where(is_likely, correction.estimate[some], np.nan)
    return np.asarray(points.reshape(3, -1).T)


def _in_track(plane: FloorPose, points: Floats) -> Mask:
    """Which points lie on the plane, in the robot's way."""
    _, right, down = plane.axes @ points.T
    return np.asarray((np.abs(down - plane.height) < _ON_PLANE) & (np.abs(right) < _HALF_TRACK))


def _underfoot(planes: list[FloorPose], points: Floats) -> FloorPose | None:
    """The plane that the robot would drive onto first: the one that is lowest in the view."""
    held = [(plane, _in_track(plane, points)) for plane in planes]
    held = [(plane, on) for plane, on in held if _is_ground(plane, points, on)]
    if len(held) < 2:
        return held[0][0] if held else None
    descent = points @ held[0][0].down / np.linalg.norm(points, axis=1)
    is_low = descent >= np.quantile(descent[np.any([on for _, on in held], axis=0)], 0.8)
    return max(held, key=lambda each: np.count_nonzero(each[1] & is_low))[0]


def _is_ground(plane: FloorPose, points: Floats, on: Mask) -> bool:
    """Not the robot's deck. A camera that looks steeply down sees no farther, but little else."""
    ahead = points[on] @ plane.axes[0]
    is_long = np.count_nonzero(ahead > _BODY_LENGTH) >= max(len(ahead) / 4, _FEWEST)
    return bool(is_long or len(ahead) > len(points) / 2)
