"""The specification at frame rate: its methods that touch many pixels are replaced by kernels.

A kernel may change its input in place, where no later stage reads it.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core import constants as c
from sra_ros.core.best_path import best_distances, make_search, uncorrected_distance
from sra_ros.core.images import gaussian
from sra_ros.core.kernels import common, denoise, disturbance, foreign_light, image, look_up
from sra_ros.core.kernels import planes as plane_kernels
from sra_ros.core.kernels.fit import Work, fit_weights
from sra_ros.core.measurement import as_measurement
from sra_ros.core.plain_room import plain_room
from sra_ros.core.result import Result
from sra_ros.core.settings import Settings
from sra_ros.core.specification import Specification, plane_sample
from sra_ros.core.stage_types import (
    Conditions,
    Correction,
    Depth,
    ForeignLight,
    Hints,
    Noise,
    Problem,
    Samples,
)
from sra_ros.core.table.table import Part, Table
from sra_ros.core.table_cache import load_table
from sra_ros.support.arrays import Array, Complexes, Floats, Mask
from sra_ros.support.threads import in_bands

_floats = partial(np.empty, dtype=np.float32)


class Engine(Specification):
    """Keeps nothing from one frame to the next. Construction loads or builds the table."""

    def __init__(self, settings: Settings, table: Table | None = None) -> None:
        super().__init__(settings, table or load_table(settings))
        self._search = make_search(self.hz, self.reach)
        self._rates, self._scale = self._search.rates, 1 / self.unit
        self._in_bands = partial(in_bands, threads=settings.threads)

    def correct(
        self, v: ArrayLike, hints: Hints, after: Callable[[str], object] = str
    ) -> Correction:
        """An image (m, H, W), or unrelated pixels (m, N). `after` is how the stages are timed."""
        frame, shape = self._as_image(v)
        if not frame.size:
            distance, confidence, reason = _empty_depth(shape)
            result = Result(distance, reason == 0, confidence, reason)
            return Correction(result, Conditions, distance, _floats((0, 3)))
        with np.errstate(all="ignore"):  # bad pixels are NaN or infinite
            found = self.stages(frame, hints, after)
        result = Result(*(plane.reshape(shape) for plane in vars(found.result).values()))
        return found._replace(result=result, estimate=found.estimate.reshape(shape))

    def uncorrected(self, v: ArrayLike) -> Floats:
        frame, shape = self._as_image(v)
        return uncorrected_distance(frame, self.settings).reshape(shape)

    def warm_up(self) -> None:
        """Compile or load every kernel that some frame may need."""
        v, rays = np.ones((len(self.hz), 32, 32), np.complex64), np.ones((3, 32, 32), np.float32)
        samples = self.denoise(v, Noise(1.0, 0.0, np.ones((1, 16), np.float32), 32), rays, True)
        depth = self.look_up(samples.light, samples.variance)
        self.mend_floors(depth, samples, np.array([self.settings.down], np.float32))
        self.shifted(v, np.ones((len(v), 2)))
        self.saturated_light(np.ones((2 * len(v), 32, 32), np.float32), rays[0])
        self.correct(v, Hints(other_camera=0.1))

    def _as_image(self, v: ArrayLike) -> tuple[Complexes, tuple[int, ...]]:
        """`v` as complex64 (m, H, W), without a copy where possible, and the shape of `v[0]`."""
        array = as_measurement(v, len(self.hz))
        return array.reshape(len(array), *(1, 1, *array.shape[1:])[-2:]), array.shape[1:]

    def compare_neighbours(self, v: Complexes, columns: Array) -> tuple[Floats, Floats]:
        out, alike = _floats((2, v.shape[1], len(columns))), _floats(v.shape[1])
        disturbance.compare_neighbours(_frame(v), self._scale, self._rates, columns, out, alike)
        return out, alike

    def fit_noise(self, pairs: Floats) -> tuple[float, float, float, Floats]:
        shape = pairs.shape[1] // c.NOISE_ROWS, pairs.shape[2]
        blurs = gaussian(shape[0], c.NOISE_BLUR), gaussian(shape[1], c.NOISE_BLUR)
        work, factor = _floats((4, *shape)), _floats(shape)
        return *disturbance.fit_noise(pairs, self._rates, self.stated, blurs, work, factor), factor

    def lower_noise(self, factor: Floats, band: int, averaged: Floats) -> Floats:
        out = _floats(((len(averaged) + 1) // 2, factor.shape[1]))
        disturbance.lower_noise(factor, band, averaged, out)
        return out

    def mismatch(self, v: Complexes, corners: Array, step: int) -> Floats:
        cost = _floats((2 * c.MOST_SHIFT + 1,) * 2)
        disturbance.mismatch(_frame(v), self._scale, corners, step, cost)
        return cost

    def shifted(self, v: Complexes, shifts: Floats) -> Complexes:
        out = np.empty_like(v)
        for plane, shift, moved in zip(_frame(v), shifts.tolist(), out.view("f4"), strict=True):
            if any(shift):
                disturbance.shift_plane(plane, shift[0], shift[1], moved)
            else:
                moved[:] = plane
        return out

    def denoise(self, v: Complexes, noise: Noise, rays: Floats, has_neighbours: bool) -> Samples:
        frame = denoise.NoisyFrame(_frame(v), self._scale, self._rates, noise, has_neighbours)
        return denoise.denoise(frame, _read_only(rays), self.settings.threads)

    def tiles(self, samples: Samples, tile: int) -> tuple[Floats, Floats, Floats]:
        facts, (rows, columns) = len(samples.light) + 2, samples.grid
        out = _floats((facts, rows // tile, columns // tile))
        foreign_light.tiles(samples, self._rates, tile, _floats((facts, columns)), out)
        return out[:-2], out[-2], out[-1]

    def spread_by_lens(self, light: Floats) -> Floats:
        out, size = _floats((len(c.HALOS) + 3, *light.shape)), light.shape[1:]
        foreign_light.spread_by_lens(light, foreign_light.lens_blurs(*size), _floats(size), out)
        return out

    def fit_weights(self, fit: Problem) -> tuple[Floats, float]:
        (parts, tiles), terms = fit.light.shape, len(fit.high) + 1
        shapes = (2, parts, tiles), (terms, parts - 2, tiles), (3, parts - 2, tiles), (3, tiles)
        work = Work(*map(_floats, (*shapes, (terms + 1, terms))))
        weights = np.zeros(len(fit.high), np.float32)
        return weights, fit_weights(fit, plain_room(self.hz), self._search, work, weights)

    def best_distance(self, light: Floats) -> Floats:
        out = _floats(light.shape[1])
        best_distances(light, self._search, out)
        return out

    def blurred(self, images: Floats, down: float, across: float) -> Floats:
        (_, rows, columns), out = images.shape, _floats(images.shape)
        blurs = gaussian(rows, down), gaussian(columns, across)
        common.blur_each(np.ascontiguousarray(images), *blurs, _floats((rows, columns)), out)
        return out

    def product(self, a: Floats, b: Floats) -> Floats:
        out = _floats((len(a), b.shape[1]))
        foreign_light.multiply(a, b, out)
        return out

    def remove(self, samples: Samples, foreign: ForeignLight) -> Samples:
        if foreign.doubt or foreign.found.any():
            work = partial(foreign_light.remove, samples, foreign, self._rates)
            self._in_bands(work, len(samples.y))
        return samples

    def read_table(self, light: Floats, variance: Floats, part: Part) -> Depth:
        layout, depth, words = part.layout, _empty_depth(variance.shape), part.words.reshape(-1)
        limits = float(layout.span), float(self.settings.max_range)
        channels = tuple(self.hz.index(hz) for hz in layout.channels)
        reader = look_up.Reader(layout.fold, layout.grid, *limits, channels, _read_only(words))
        self._in_bands(partial(look_up.read_table, light, variance, reader, depth), len(variance))
        return depth

    def weigh_light(
        self, depth: Depth, samples: Samples, foreign: ForeignLight
    ) -> tuple[Depth, Floats]:
        variance, keeps_all = _floats(len(samples.y)), self.settings.invalidation_threshold == 0
        rest = self._rates, keeps_all, _floats(foreign.possible[0].size), variance
        work = partial(look_up.weigh_light, depth, samples, foreign, *rest)
        self._in_bands(work, len(variance))
        return depth, variance

    def flat_nonzero(self, mask: Mask) -> Array:
        return common.flat_nonzero(mask)

    def find_planes(self, depth: Depth, samples: Samples) -> Floats:
        out, at = _floats((c.MOST_PLANES, 3)), plane_sample(samples.grid).ravel()
        return out[: plane_kernels.find_planes(depth, samples.rays, at, out)]

    def find_dips(self, depth: Depth, samples: Samples, plane: Floats) -> Mask:
        dips, turns = np.empty(samples.grid, bool), round(self.settings.camera_roll_deg / 90)
        upright, (rows, columns) = plane_kernels.upright_nodes(samples.grid, turns)
        ends = _floats((rows + 2, columns))
        plane_kernels.find_dips(depth, samples, self._rates, plane, upright, ends, dips.ravel())
        return dips

    def raise_dips(self, depth: Depth, samples: Samples, plane: Floats, dips: Mask) -> Depth:
        plane_kernels.raise_dips(
            depth, samples, self._rates, self.hz.index(min(self.hz)), plane, dips
        )
        return depth

    def confirm(self, depth: Depth, rays: Floats, planes: Floats) -> Depth:
        plane_kernels.confirm(depth, rays, planes)
        return depth

    def fill_in(self, depth: Depth, samples: Samples, shape: tuple[int, ...]) -> Depth:
        out = _empty_depth(shape)
        self._in_bands(partial(image.fill_in, depth, samples.grid[1], out), samples.grid[0])
        image.put_details(depth, samples, out)
        return out

    def confirm_lines(self, depth: Depth) -> Depth:
        self._in_bands(partial(image.confirm_lines, depth), len(depth.distance))
        return depth

    def doubt_mid_air(self, depth: Depth) -> Depth:
        self._in_bands(partial(image.doubt_mid_air, depth), len(depth.distance))
        return depth

    def classify(self, depth: Depth) -> Result:
        settings, shape = self.settings, depth.distance.shape
        limits = settings.invalidation_threshold, settings.min_range, settings.max_range
        distance, valid, flat = _floats(shape), np.empty(shape, bool), depth.mapped(np.ravel)
        work = partial(
            image.classify, flat, (*map(float, limits),), distance.ravel(), valid.ravel()
        )
        self._in_bands(work, math.prod(shape))
        return Result(distance, valid, depth.confidence, depth.reason)


def _empty_depth(shape: tuple[int, ...]) -> Depth:
    return Depth(_floats(shape), _floats(shape), np.empty(shape, np.uint8))


def _frame(v: Complexes) -> Floats:
    return _read_only(v.view(np.float32))


def _read_only(array: Array) -> Array:
    """Or input that happens to be so would compile a kernel again."""
    view = array.view()
    view.flags.writeable = False
    return view
