"""What a frame undergoes. Read it from `Engine.stages`."""

import math
from collections.abc import Callable
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core.best_path import uncorrected_distance
from sra_ros.core.images import floats
from sra_ros.core.result import Conditions, Correction, Reason, Result
from sra_ros.core.settings import Settings
from sra_ros.core.stages.coarse_level import look_wider_in_place
from sra_ros.core.stages.common import Form, Setup, empty_depth
from sra_ros.core.stages.denoise import denoise
from sra_ros.core.stages.early_returns import look_again_in_place, weigh_light_in_place
from sra_ros.core.stages.edges import confirm_lines_in_place, doubt_mid_air_in_place
from sra_ros.core.stages.floors import mend_floors_in_place
from sra_ros.core.stages.foreign_light.removal import (
    find_foreign_light,
    no_foreign_light,
    remove_in_place,
)
from sra_ros.core.stages.image import classify, fill_in
from sra_ros.core.stages.interreflections import remove_interreflections_in_place
from sra_ros.core.stages.look_up import look_up
from sra_ros.core.stages.lost_frequency import blank_lost_frequency_in_place, find_losses
from sra_ros.core.stages.motion import find_motion, undo_motion
from sra_ros.core.stages.noise import estimate_noise
from sra_ros.core.stages.planes import confirm_planes_in_place, find_planes
from sra_ros.core.stages.tiles import average_tiles
from sra_ros.core.table.table import Table
from sra_ros.core.table_cache import load_table
from sra_ros.support.arrays import Complexes, Floats, Mask
from sra_ros.support.errors import InputError, check_pixel_count

FAST: Form = attrgetter("fast")
PLAIN: Form = attrgetter("plain")

_SHORTEST_SIDE, _NARROWEST = 32, 1 / 16
"""Pixels, and a share of the longer side. A smaller image shows nothing as a whole."""
_ASSUMED_FOCAL_LENGTH = 0.714
"""In widths of the image: a Kinect's 70° lens."""


class Hints(NamedTuple):
    """What the measurement alone does not tell."""

    other_camera: float = 0.0
    """Another camera's light, as a share of ours, as the phase steps show it."""
    rays: Floats | None = None
    """Each pixel's direction, float32 (3, H, W), of length 1."""
    averaged: Floats | float = 1.0
    """How many measurements each pixel is the mean of: one number, or float32 (H, W)."""
    is_kinect: bool = False
    """Whether it surely is from a Kinect. A camera with the same frequencies may light evenly."""


class Engine:
    """Keeps nothing from one frame to the next. Construction loads or builds the table."""

    def __init__(self, settings: Settings, table: Table | None = None, form: Form = FAST) -> None:
        self.settings, self.table = settings, table or load_table(settings)
        self._setup = Setup(settings, self.table, form)

    def stages(self, v: Complexes, hints: Hints, after: Callable[[str], object]) -> Correction:
        """`v` is (frequencies, H, W). `after` hears the name of each stage as it ends."""
        setup, settings, shape = self._setup.for_image(v[0].size), self.settings, v.shape[1:]
        has_neighbours = settings.use_neighbors and shape[0] > 1
        is_image = min(shape) >= max(_SHORTEST_SIDE, _NARROWEST * max(shape))
        is_surveyed = settings.is_guarded and is_image
        rays = _assumed_rays(shape) if hints.rays is None else hints.rays
        lamp = setup.lighting._replace(is_kinect=hints.is_kinect)

        noise, damaged = estimate_noise(setup, v, hints.averaged, is_surveyed)
        motion = find_motion(setup, v) if is_surveyed else (0.0, 0.0)
        v = np.where(damaged[:, None], np.complex64(np.nan), v) if damaged.any() else v
        v = undo_motion(setup, v, motion)
        after("estimate disturbance")
        samples = denoise(setup, v, noise, rays, has_neighbours)
        if is_surveyed:
            blank_lost_frequency_in_place(setup, samples)
        after("denoise")
        if is_surveyed:
            tiles = average_tiles(setup, samples)
            foreign = find_foreign_light(setup, tiles, hints.other_camera)
            remove_in_place(setup, samples, foreign)
        else:
            foreign = no_foreign_light(samples)
        after("remove foreign light")
        depth = look_up(setup, samples.light, samples.variance)
        depth.reason[samples.is_saturated] = Reason.SATURATED
        after("look up")
        if settings.is_guarded:
            suspects = weigh_light_in_place(setup, depth, samples, foreign, lamp)
        if is_surveyed:
            look_again_in_place(setup, depth, samples, *suspects)
        after("recheck early returns")
        if is_surveyed and has_neighbours:
            look_wider_in_place(setup, depth, samples, tiles, foreign, lamp, hints.rays is not None)
        after("look wider")
        planes = find_planes(setup, depth, samples) if has_neighbours else floats(0, 3)
        # Two frequencies cannot tell whether a pixel agrees with a plane.
        if settings.method != "paper" and len(v) > 2:
            if hints.rays is not None:
                mend_floors_in_place(setup, depth, samples, planes)
            confirm_planes_in_place(setup, depth, samples, planes)
        after("use planes")
        if settings.remove_interreflections:
            remove_interreflections_in_place(setup, depth, samples)
            after("remove interreflections")
        image = fill_in(setup, depth, samples, shape)
        if has_neighbours:
            confirm_lines_in_place(setup, image)
            doubt_mid_air_in_place(setup, image)
        result = classify(setup, image)
        after("classify")

        unit, conditions = setup.lighting.unit, Conditions()
        if is_surveyed:
            light = unit * noise.worst_deviation(), foreign.stray_share, unit * foreign.near_counts
            conditions = Conditions(*light, math.hypot(*motion), hints.other_camera)
        planes = planes[:0] if hints.rays is None else planes  # an assumed lens tells no angles
        variance = unit**2 * noise.dark, unit * noise.shot
        return Correction(result, conditions, image.distance, planes, variance)

    def correct(
        self, v: ArrayLike, hints: Hints, after: Callable[[str], object] = str
    ) -> Correction:
        """An image (m, H, W), or unrelated pixels (m, N). `after` is how the stages are timed."""
        frame, shape = self._as_image(v)
        if not frame.size:
            distance, confidence, reason = empty_depth(shape)
            result = Result(distance, reason == 0, confidence, reason)
            return Correction(result, Conditions(), distance, floats(0, 3))
        if self.settings.remove_interreflections and hints.rays is None:
            raise InputError("remove_interreflections needs an image (m, H, W), and its lens")
        with np.errstate(all="ignore"):  # bad pixels are NaN or infinite
            found = self.stages(frame, hints, after)
        if len(shape) == 2:
            return found
        result = Result(*(plane.reshape(shape) for plane in vars(found.result).values()))
        return found._replace(result=result, estimate=found.estimate.reshape(shape))

    def uncorrected(self, v: ArrayLike) -> Floats:
        frame, shape = self._as_image(v)
        return uncorrected_distance(frame, self.settings).reshape(shape)

    def warm_up(self) -> None:
        """Compile or load every kernel that some frame may need."""
        setup, shape = self._setup, (_SHORTEST_SIDE,) * 2
        v, rays = np.ones((len(setup.hz), *shape), np.complex64), _assumed_rays(shape)
        noise, _ = estimate_noise(setup, v, np.ones(shape, np.float32), False)
        samples = denoise(setup, undo_motion(setup, v, (1.0, 1.0)), noise, rays, True)
        find_losses(setup, samples)
        depth = look_up(setup, samples.light, samples.variance)
        mend_floors_in_place(setup, depth, samples, np.array([self.settings.down] * 2, np.float32))
        v[:, 0, 0] = np.inf
        self.correct(v, Hints(0.1, rays))

    def _as_image(self, v: ArrayLike) -> tuple[Complexes, tuple[int, ...]]:
        """`v` as complex64 (m, H, W), without a copy where possible, and the shape of `v[0]`."""
        array = as_measurement(v, len(self.settings.frequencies_hz))
        return array.reshape(len(array), *(1, 1, *array.shape[1:])[-2:]), array.shape[1:]


@lru_cache(maxsize=2)
def _assumed_rays(shape: tuple[int, ...]) -> Floats:
    """Unrelated pixels all look straight ahead."""
    y, x = (np.indices(shape) - (np.reshape(shape, (2, 1, 1)) - 1) / 2) * (min(shape) > 1)
    rays = np.array([x, y, np.full(shape, _ASSUMED_FOCAL_LENGTH * max(shape))])
    return np.asarray(rays / np.linalg.norm(rays, axis=0), np.float32)


def as_measurement(v: ArrayLike, m: int) -> Complexes:
    """`v` at `m` frequencies as contiguous complex64, with NaN where it is masked."""
    try:
        array = np.asarray(v)
    except ValueError as error:
        raise InputError(f"v is not an array: {error}") from None
    if array.dtype.kind != "c":
        raise InputError(f"v must be complex, not {array.dtype}")
    if not 1 <= array.ndim <= 3 or len(array) != m:
        raise InputError(
            f"v has shape {array.shape}, but {m} frequencies need ({m}, H, W) or ({m}, N)"
        )
    check_pixel_count(array[0].size, "v")
    if (mask := _mask_of(v)) is not None:
        array = np.where(mask, np.nan, array)
    if array.dtype == np.complex64 and array.flags.c_contiguous and array.flags.aligned:
        return array
    with np.errstate(over="ignore"):
        return array.astype(np.complex64, "C")


def _mask_of(v: object) -> "Mask | None":
    """NumPy drops the masks of arrays in a list. None if there is no such array."""
    if isinstance(v, np.ma.MaskedArray):
        return np.ma.getmaskarray(v)
    if not isinstance(v, list | tuple):
        return None
    masks = [_mask_of(item) for item in v]
    if all(mask is None for mask in masks):
        return None
    return np.array(np.broadcast_arrays(*(False if mask is None else mask for mask in masks)))
