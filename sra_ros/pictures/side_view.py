"""A vertical slice of a cloud, turned so that its floor is level."""

import math
from dataclasses import dataclass

import numpy as np

from sra_ros.support.arrays import Complexes, Floats

_TRIALS = 300
_STEEPEST = math.radians(44)  # a camera that looks further down would take a wall for the floor
_THICKNESS = 0.03
_LEAST_SHARE = 0.1
_LEAST_DROP = 0.05


@dataclass(frozen=True)
class Level:
    """Turns and lifts a slice about the camera."""

    turn: complex = 1
    height: float = 0.0
    """Of the camera above the floor; 0 when no floor was found."""

    def __call__(self, points: Floats) -> Complexes:
        """Optical x, y, z as `ahead + i·up`, without the holes."""
        flat = points[np.isfinite(points[..., :3]).all(-1)]
        return np.asarray((flat[:, 2] - 1j * flat[:, 1]) * self.turn + 1j * self.height)


def find_level(points: Floats) -> Level:
    """Takes the fullest nearly level line below the camera for the floor."""
    profile = Level()(points)
    if len(profile) < 2:
        return Level()
    rng = np.random.default_rng(0)
    profile = rng.choice(profile, 2000)
    first, second = rng.choice(profile, (2, _TRIALS))
    pitch = np.angle((second - first) ** 2) / 2
    heights = -(first * np.exp(-1j * pitch)).imag
    above = np.outer(np.exp(-1j * pitch), profile).imag + heights[:, None]
    on_line = np.abs(above) < _THICKNESS
    on_line[(np.abs(pitch) > _STEEPEST) | (heights < _LEAST_DROP) | (first == second)] = False
    best = on_line[on_line.sum(1).argmax()]
    floor = profile[best]
    if best.mean() < _LEAST_SHARE or np.ptp(floor.real) < 10 * _THICKNESS:
        return Level()
    turn = np.exp(-0.5j * np.angle(np.mean((floor - floor.mean()) ** 2)))  # the principal axis
    return Level(complex(turn), -float(np.mean(floor * turn).imag))
