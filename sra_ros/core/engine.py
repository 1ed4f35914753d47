"""Measurements in, distances out: the table, and the stages around it."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core.floor.plane import find_planes
from sra_ros.core.foreign.resampling import moved_back
from sra_ros.core.frozen import has_frozen_plane
from sra_ros.core.measurement import as_measurement
from sra_ros.core.preparation import Conditions, Preparation
from sra_ros.core.result import Result, empty_result
from sra_ros.core.settings import Settings
from sra_ros.core.stages.canvas import Canvas, margin_for
from sra_ros.core.stages.sequence import stages
from sra_ros.core.stages.uncorrected import uncorrected_distance
from sra_ros.core.table.table import Table
from sra_ros.core.table_cache import load_table
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.threads import in_bands


class Hints(NamedTuple):
    """What the measurement alone does not tell."""

    expect_rival: bool = False
    """Whether the phase steps showed a second camera's light."""
    rays: Floats | None = None
    """Each pixel's direction, float32 (3, H, W), of length 1."""
    averaged: Floats | float = 1.0
    """How many measurements each pixel is the mean of: one number, or float32 (H, W)."""


class Correction(NamedTuple):
    result: Result
    conditions: Conditions
    estimate: Floats
    """The likeliest distance, however doubtful or out of range. NaN without a surface's light."""
    planes: Floats
    """Large planes, (count, 3), the largest first. Plane n meets the ray r at 1 / (n · r)."""


class Engine:
    """Keeps nothing from one frame to the next. Construction loads or builds the table."""

    def __init__(self, settings: Settings, table: Table | None = None) -> None:
        self._settings = settings
        self._table = table or load_table(settings)  # other engines share it while it is held
        self._preparation = Preparation(self._table, settings)
        self._canvas = Canvas(0, 0, 0)
        self._canvas_lock = threading.Lock()

    def correct(
        self, v: ArrayLike, hints: Hints, after: Callable[[str], object] = str
    ) -> Correction:
        """`after` hears the name of each stage as it ends, which is how they are timed."""
        image, shape = self._as_image(v)
        margin = margin_for(*shape) if self._settings.use_neighbors and len(shape) == 2 else 0
        if margin and has_frozen_plane(image[:, ::margin, ::margin]):
            image = self._as_image(np.full_like(image, np.nan))[0]
        result = empty_result(shape)
        tasks, conditions = self._preparation.tasks(image, margin > 0, hints.expect_rival)
        after("foreign light")
        with self._canvas_lock:
            canvas = self._canvas = self._canvas.resized(image.shape[1], image.shape[2], margin)
            for name, stage, count in stages(tasks, self._settings, hints.rays, canvas, result):
                in_bands(stage, count, self._settings.threads)
                after(name)
            found = canvas.image(canvas.spare[0] if margin else canvas.estimate[0])
            estimate = found[:, : canvas.width].reshape(shape).copy()
        planes = np.empty((0, 3), np.float32)
        if margin and hints.rays is not None:
            planes = find_planes(hints.rays, estimate, result.confidence)
        return Correction(result, conditions, estimate, planes)

    def warm_up(self) -> None:
        """Compile or load every kernel that some frame may need."""
        shape = len(self._settings.frequencies_hz), 32, 64
        noise = np.random.default_rng(0).normal(0, 9 * max(self._settings.sigmas), shape)
        rays = np.ones((3, 32, 32), np.float32)
        self.correct(noise.astype(np.float32).view(np.complex64), Hints(rays=rays))
        moved_back(self._as_image(noise.view(complex))[0][0].view(np.float32), 1.0, 1.0)

    def uncorrected(self, v: ArrayLike) -> Floats:
        image, shape = self._as_image(v)
        return uncorrected_distance(image, self._settings).reshape(shape)

    def _as_image(self, v: ArrayLike) -> tuple[Complexes, tuple[int, ...]]:
        """`v` as complex64 (m, H, W), without a copy where possible, and the shape of `v[0]`."""
        array = as_measurement(v, len(self._settings.frequencies_hz))
        image = array.reshape(len(array), *(1, 1, *array.shape[1:])[-2:])
        image.flags.writeable = False  # else read-only input would compile every kernel again
        return image, array.shape[1:]
