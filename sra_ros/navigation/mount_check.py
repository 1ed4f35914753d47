"""Whether the floor in view bears out what the transforms say of the camera."""

import math

import numpy as np

from sra_ros.navigation.floor import Floor, floor_in_words
from sra_ros.navigation.thinning import View
from sra_ros.support.arrays import Floats

_SAME_TILT, _SAME_HEIGHT = math.cos(math.radians(4)), 0.06
_PATIENCE_S = 3.0
_LONGEST_DETOUR = 3.0
"""Metres that a robot may drive with only a ramp, a table or a landing in view."""
_LOOKS_UP_DEG = -20.0
"""A camera that looks higher sees no floor, and could take a wall for one."""


class MountCheck:
    def __init__(self) -> None:
        self._agreed_at: Floats | None = None
        self._doubted_since_ns: int | None = None

    def complaint(self, view: View, told: Floor, position: Floats) -> str:
        """Empty unless they keep disagreeing. `position` is the robot's."""
        if any(_is_same(plane, told) for plane in view.planes):
            self._agreed_at, self._doubted_since_ns = position, None
            return ""
        agreed_at = self._agreed_at
        is_excused = (
            agreed_at is not None and np.linalg.norm(position - agreed_at) < _LONGEST_DETOUR
        )
        if is_excused or told.pitch_deg < _LOOKS_UP_DEG or (seen := view.floor()) is None:
            self._doubted_since_ns = None
            return ""
        if self._doubted_since_ns is None:
            self._doubted_since_ns = view.stamp_ns
        if view.stamp_ns - self._doubted_since_ns < _PATIENCE_S * 1e9:
            return ""
        return (
            f"The floor in view disagrees with tf, so obstacles cannot be trusted. By tf: "
            f"{_listed(told)}. In view: {_listed(seen)}. Check the camera's joint in the URDF, "
            "and base_frame; or the robot faces a step, a ramp or a table"
        )


def _is_same(plane: Floor, told: Floor) -> bool:
    is_parallel = bool(plane.down @ told.down > _SAME_TILT)
    return is_parallel and abs(plane.height - told.height) < _SAME_HEIGHT


def _listed(floor: Floor) -> str:
    return ", ".join(f"{name} {size}" for name, size in floor_in_words(floor).items())
