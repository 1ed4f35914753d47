"""The floor as one frame shows it: for a robot without transforms, and to check those of others."""

import math
from typing import NamedTuple

import numpy as np

from sra_ros.core.result import Correction
from sra_ros.support.arrays import Floats, Mask

_STEEPEST = math.cos(math.radians(65))  # the most that a camera is pitched against its floor
_ON_PLANE = 0.03  # metres
_HALF_TRACK = 0.3  # metres to each side of the camera: where the robot is about to drive
_BODY_LENGTH = 0.6  # metres ahead of the camera, within which the robot's own deck ends
_SAMPLES, _FEWEST = 1000, 6


class Floor(NamedTuple):
    down: Floats
    """Of length 1, in the optical frame."""
    height: float
    """Of the camera, in metres."""

    @classmethod
    def under(cls, mount: Floats) -> "Floor":
        """The plane z = 0 of the frame that `mount` takes optical points to."""
        return cls(-mount[2, :3], float(mount[2, 3]))

    @property
    def mount(self) -> Floats:
        """4 × 4: from the optical frame to one on the floor below it, with x ahead and z up."""
        left = np.cross([0, 0, 1], self.down)
        left = left / size if (size := np.linalg.norm(left)) > 1e-6 else np.array([-1, 0, 0])
        mount = np.eye(4)
        mount[:3, :3], mount[2, 3] = [np.cross(self.down, left), left, -self.down], self.height
        return mount

    @property
    def pitch_deg(self) -> float:
        """Downwards, as in REP 103."""
        return math.degrees(math.atan2(self.down[2], math.hypot(*self.down[:2])))

    @property
    def roll_deg(self) -> float:
        """Clockwise from behind, as in REP 103."""
        return math.degrees(math.atan2(self.down[0], self.down[1]))


def floor_in_words(floor: Floor | None) -> dict[str, str]:
    names = "camera height", "camera pitch", "camera roll"
    if floor is None:
        return dict.fromkeys(names, "no floor seen")
    pitch, roll = (round(angle, 1) + 0.0 for angle in (floor.pitch_deg, floor.roll_deg))
    words = f"{floor.height:.3f} m", f"{pitch:.1f}°", f"{roll:.1f}°"
    return dict(zip(names, words, strict=True))


def large_planes(correction: Correction) -> list[Floor]:
    """Each as if it were the floor."""
    return [Floor(n / size, 1 / size) for n in correction.planes if (size := math.hypot(*n))]


def underfoot(
    planes: list[Floor], down: tuple[float, ...], rays: Floats, distance: Floats
) -> Floor | None:
    """The level plane that a robot would drive onto first: the one that is lowest in the view.

    `down` is gravity if the camera is not pitched. `rays` is (3, pixels).
    """
    step = distance.size // _SAMPLES | 1  # odd, or it might keep to a few columns
    rays, points = rays[:, ::step], rays[:, ::step] * distance[::step]
    level = [plane for plane in planes if plane.down @ down > _STEEPEST]
    held = [(plane, on) for plane in level if (on := _in_track(plane, points)).any()]
    if len(held) < 2:
        return held[0][0] if held else None
    descent = held[0][0].down @ rays
    is_low = descent >= np.quantile(descent[np.any([on for _, on in held], axis=0)], 0.8)
    return max(held, key=lambda each: np.count_nonzero(each[1] & is_low))[0]


def _in_track(plane: Floor, points: Floats) -> Mask:
    """Which points lie on the plane, in the robot's way. None do if it is the robot's deck."""
    ahead, left, up = plane.mount[:3, :3] @ points
    on = (np.abs(up + plane.height) < _ON_PLANE) & (np.abs(left) < _HALF_TRACK)
    count = np.count_nonzero(on)
    is_long = np.count_nonzero(ahead[on] > _BODY_LENGTH) >= max(count / 4, _FEWEST)
    # A camera that looks steeply down sees no farther than a deck reaches, but sees little else.
    return np.asarray(on & (is_long or count > len(on) / 2))
