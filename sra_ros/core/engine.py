"""The specification at frame rate: its methods that touch many pixels are replaced by kernels.

A kernel may change its input in place, where no later stage reads it.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core import constants as c
from sra_ros.core.best_path import best_distances, make_search, uncorrected_distance
from sra_ros.core.images import gaussian
from sra_ros.core.kernels import denoise, disturbance, foreign_light, image, look_up
from sra_ros.core.kernels import planes as plane_kernels
from sra_ros.core.measurement import as_measurement
from sra_ros.core.plain_room import plain_room
from sra_ros.core.result import Result
from sra_ros.core.settings import Settings
from sra_ros.core.specification import Specification, plane_sample, trust_of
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
            return Correction(result, Conditions(), distance, _floats((0, 3)))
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
        self.correct(v, Hints(other_camera=0.1))

    def _as_image(self, v: ArrayLike) -> tuple[Complexes, tuple[int, ...]]:
        """`v` as complex64 (m, H, W), without a copy where possible, and the shape of `v[0]`."""
        array = as_measurement(v, len(self.hz))
        return array.reshape(len(array), *(1, 1, *array.shape[1:])[-2:]), array.shape[1:]

    def compare_neighbours(self, v: Complexes, columns: Array) -> tuple[Floats, Floats]:
        out, alike = _floats((2, v.shape[1], len(columns))), _floats(v.shape[1])
        disturbance.compare_neighbours(_frame(v), self._scale, self._rates, columns, out, alike)
        return out, alike

    def band_medians(self, pairs: Floats) -> Floats:
        out = _floats((2, pairs.shape[1] // c.NOISE_ROWS, pairs.shape[2]))
        disturbance.band_medians(pairs, out)
        return out

    def mismatch(self, v: Complexes, corners: Array, step: int) -> Floats:
        cost = _floats((2 * c.MOST_SHIFT + 1, 2 * c.MOST_SHIFT + 1, corners.shape[1]))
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

    def linearise(self, fit: Problem, weights: Floats) -> tuple[Floats, Floats]:
        light, scales = _floats((2, *fit.light.shape)), _floats(fit.light[2:].shape)
        effects, plain = _floats((len(weights) + 1, *scales.shape)), plain_room(self.hz)
        foreign_light.own_light(fit, weights, self._rates, light)
        own = light, self.best_distance(light[0])
        foreign_light.linearise(fit, weights, own, plain, self._rates, effects, scales)
        return effects, scales

    def best_distance(self, light: Floats) -> Floats:
        out = _floats(light.shape[1])
        best_distances(light, self._search, out)
        return out

    def best_step(
        self, fit: Problem, effects: Floats, weights: Floats
    ) -> tuple[Floats, Floats, float]:
        (trust, typical), flat = trust_of(effects[-1]), effects.reshape(len(effects), -1)
        system, step, rest = _floats((len(flat),) * 2), 0 * weights, _floats(effects.shape[1:])
        foreign_light.normal_equations(flat, np.concatenate([trust] * len(rest)), system)
        foreign_light.best_step(fit, system, flat, weights, step, rest.ravel())
        return step, rest, typical

    def gains(
        self,
        fit: Problem,
        effects: Floats,
        scales: Floats,
        weights: Floats,
        rest: Floats,
        typical: float,
    ) -> Sequence[float]:
        out, linear, work = (
            _floats((2, rest.shape[1])),
            (effects, scales, rest),
            _floats(rest.shape),
        )
        foreign_light.misfit_ratios(fit.ends, linear, weights, typical, self._rates, work, out)
        return [total / rest.shape[1] for total in np.log(out).sum(1).tolist()]

    def blurred(self, images: Floats, down: float, across: float) -> Floats:
        (_, rows, columns), out = images.shape, _floats(images.shape)
        blurs = gaussian(rows, down), gaussian(columns, across)
        foreign_light.blur(np.ascontiguousarray(images), *blurs, _floats((rows, columns)), out)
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
        work = partial(
            look_up.weigh_light, depth, samples, foreign, self._rates, keeps_all, variance
        )
        self._in_bands(work, len(variance))
        return depth, variance

    def find_planes(self, depth: Depth, samples: Samples) -> Floats:
        out, at = _floats((c.MOST_PLANES, 3)), plane_sample(samples.grid).ravel()
        return out[: plane_kernels.find_planes(depth, samples.rays, at, out)]

    def find_dips(self, depth: Depth, samples: Samples, plane: Floats) -> Mask:
        dips = np.empty(samples.grid, bool)
        turned = np.rot90(dips, -round(self.settings.camera_roll_deg / 90))
        (down, right), ends = turned.strides, np.full(np.add(turned.shape, (2, 0)), np.nan, "f4")
        is_upright = round(self.settings.camera_roll_deg / 90) % 4 == 0
        first = turned.ctypes.data - dips.ctypes.data
        upright = plane_kernels.Upright(first, down, None if is_upright else right)
        plane_kernels.find_dips(
            depth, samples, self._rates, (*plane,), upright, ends, dips.reshape(-1)
        )
        return dips

    def raise_dips(self, depth: Depth, samples: Samples, plane: Floats, dips: Mask) -> Depth:
        plane_kernels.raise_dips(
            depth, samples, self._rates, self.hz.index(min(self.hz)), (*plane,), dips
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
