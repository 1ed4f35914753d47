"""The two clouds for a costmap: what to mark, and the ends of the rays along which to clear."""

import math
from functools import cached_property

import numpy as np

from sra_ros.core.brightness import one_count
from sra_ros.core.constants import WHITE
from sra_ros.core.settings import Settings
from sra_ros.core.stage_types import Correction
from sra_ros.pipeline.driving.cells import DrivingRules, FrameImages, thin
from sra_ros.pipeline.driving.drops import mark_drops
from sra_ros.pipeline.driving.floor import FloorPose
from sra_ros.pipeline.driving.saturated import place_saturated
from sra_ros.pipeline.geometry import Geometry
from sra_ros.support.arrays import Complexes, Floats

# Metres by which a ray stops short: as much as a distance may be off.
_MARGIN = 0.1


class DrivingClouds:
    """Each is float32 (count, 3) in the optical frame, and is computed when it is first read."""

    def __init__(
        self,
        v: Complexes,
        correction: Correction,
        geometry: Geometry,
        floor: FloorPose | None,
        settings: Settings,
        min_height: float,
    ) -> None:
        self._geometry, self._floor = geometry, floor
        self._rules = DrivingRules(
            tuple(floor.down.tolist() if floor else settings.down),
            floor.height if floor else math.inf,
            min_height,
            settings.max_range,
            settings.invalidation_threshold,
            WHITE * one_count(settings),
        )
        pairs = tuple(v.view(np.float32))
        self._view = FrameImages(
            pairs, correction.estimate, correction.result.confidence, geometry.rays
        )
        self._cells = thin(self._view, self._rules)

    @cached_property
    def obstacles(self) -> Floats:
        standing = place_saturated(self._cells, self._view, self._rules)
        points = self._geometry.points_at(*standing)
        if self._floor is None:
            return points
        drops = mark_drops(self._cells, self._view, self._rules, self._floor, self._geometry.camera)
        return np.concatenate([points, drops])

    @cached_property
    def clearing(self) -> Floats:
        free, pixel = self._cells.free
        reach = np.minimum(free - _MARGIN, self._rules.max_range)
        return self._geometry.points_at(np.where(free < np.inf, reach, np.float32(0)), pixel)
