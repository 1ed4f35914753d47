"""What a frame undergoes, in plain NumPy. Read it from `stages` down.

This is the definition, and the place to try a new rule. `Engine` inherits it, and replaces the
methods that touch many pixels with kernels. A test holds each kernel to its method here.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from operator import mul

import numpy as np

from sra_ros.core import constants as c
from sra_ros.core.best_path import make_search
from sra_ros.core.brightness import fall_off, lighting
from sra_ros.core.frequencies import resolved_range
from sra_ros.core.images import (
    DIRECTIONS,
    LINE,
    LINE_REACH,
    RING,
    between_nodes,
    bumps,
    chi_squared_median,
    dot,
    energy,
    gaussian,
    last_known,
    neighbour,
    to_complex,
    to_parts,
)
from sra_ros.core.model import specular, wavenumbers
from sra_ros.core.plain_room import plain_room
from sra_ros.core.result import Reason, Result
from sra_ros.core.settings import Settings
from sra_ros.core.stage_types import (
    Conditions,
    Correction,
    Depth,
    Disturbance,
    ForeignLight,
    Hints,
    Noise,
    Problem,
    Samples,
)
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.core.table.grid import LEVEL_NOISE
from sra_ros.core.table.plain import read_cells
from sra_ros.core.table.table import Part, Table
from sra_ros.support.arrays import Array, Complexes, Floats, Mask

f32 = np.float32
_SMALLEST_IMAGE = 32  # pixels on a side, to show anything as a whole
_FITTED = np.s_[..., 1::2, 1::2]  # the tiles that foreign light is fitted to
# For each shape of near light: which of the distances it has, and its mean over the image.
_NEAR_KINDS = [n for n, degree in enumerate(c.NEAR_DEGREES) for _ in range((degree + 1) ** 2)]
_NEAR_MEANS = [(c.NEAR_DEGREES[n] + 1) ** -2 for n in _NEAR_KINDS]


class Specification:
    def __init__(self, settings: Settings, table: Table) -> None:
        self.settings, self.table, self.hz = settings, table, settings.frequencies_hz
        self.unit, variance = lighting(settings).unit, float(np.mean(np.square(settings.sigmas)))
        self.stated = variance / self.unit**2, settings.shot_noise / self.unit
        self.reach = min(resolved_range(self.hz), max(12.0, settings.max_range))

    def stages(self, v: Complexes, hints: Hints, after: Callable[[str], object]) -> Correction:
        """`v` is (frequencies, H, W). `after` hears the name of each stage as it ends."""
        settings, shape = self.settings, v.shape[1:]
        has_neighbours = settings.use_neighbors and len(v[0]) > 1
        is_surveyed = settings.is_guarded and min(shape) >= max(_SMALLEST_IMAGE, max(shape) / 16)
        rays = _assumed_rays(shape) if hints.rays is None else hints.rays

        disturbance = self.estimate_disturbance(v, hints.averaged, is_surveyed)
        after("estimate disturbance")
        samples = self.denoise(
            self.restore(v, disturbance), disturbance.noise, rays, has_neighbours
        )
        after("denoise")
        foreign = self.fit_foreign_light(samples, hints.other_camera, is_surveyed)
        samples = self.remove(samples, foreign)
        after("remove foreign light")
        depth = self.look_up(samples.light, samples.variance)
        after("look up")
        if settings.is_guarded:
            depth, variance = self.weigh_light(depth, samples, foreign)
        if is_surveyed:
            depth = self.look_again(depth, samples, variance)
        after("recheck early returns")
        planes = self.find_planes(depth, samples) if has_neighbours else np.empty((0, 3), f32)
        # Two frequencies cannot tell whether a pixel agrees with a plane.
        if settings.method != "paper" and len(v) > 2:
            if hints.rays is not None:
                depth = self.mend_floors(depth, samples, planes)
            depth = self.confirm(depth, samples.rays, planes)
        after("use planes")
        depth = self.fill_in(depth, samples, shape)
        if has_neighbours:
            depth = self.doubt_mid_air(self.confirm_lines(depth))
        result = self.classify(depth)
        after("classify")
        found = disturbance, foreign, hints
        survey = partial(self._conditions, *found) if is_surveyed else Conditions
        noise = self.unit**2 * disturbance.noise.dark, self.unit * disturbance.noise.shot
        planes = planes[:0] if hints.rays is None else planes  # an assumed lens tells no angles
        return Correction(result, survey, depth.distance, planes, noise)

    # --- 1. Noise, damage and motion, from the frame itself ---

    def estimate_disturbance(
        self, v: Complexes, averaged: Floats | float, is_surveyed: bool
    ) -> Disturbance:
        _, height, width = v.shape
        if is_surveyed:
            columns, band = _spread(width, min(c.PAIRS, width // 4)), c.NOISE_ROWS
            pairs, alike = self.compare_neighbours(v, columns)
            pairs[0] *= averaged.take(columns, 1) if isinstance(averaged, np.ndarray) else averaged
            dark, shot, dim, factor = self.fit_noise(pairs)
            damaged, motion = self.find_damage(alike), self.find_motion(v)
        else:
            (dark, shot), dim, factor, band = self.stated, 0.0, np.ones((1, 1), f32), height
            damaged, motion = np.zeros(height, bool), (0.0, 0.0)
        factor = factor.take(_spread(factor.shape[1], (width + 1) // 2), axis=1)
        if isinstance(averaged, np.ndarray):
            factor, band = self.lower_noise(factor, band, averaged), 2
        else:
            factor *= 1 / averaged
        return Disturbance(Noise(dark, shot, factor, band, dim), damaged, motion)

    def compare_neighbours(self, v: Complexes, columns: Array) -> tuple[Floats, Floats]:
        """Each pair's variance and amplitude, as (2, rows, columns); and how alike each row's are.

        Neighbours may differ in brightness and in distance. What else they differ in is noise.
        How alike they are is judged at the worst frequency, where the others clearly hold light.
        """
        a, b = (v[..., columns - n] / f32(self.unit) for n in (1, 0))
        gap, total, omega = b - a, a + b, wavenumbers(self.hz)[:, None, None]
        rest = energy(gap) - c.CAMERA_FLAWS**2 / 4 * energy(total)
        for change in (total, 1j * omega * total):
            rest -= dot(gap, change) ** 2 / energy(change)
        light = np.sqrt(energy(total) / len(v)) / 2
        alike = np.nan_to_num(2 * (a * b.conj()).real / (abs(a) ** 2 + abs(b) ** 2)) * (a != b)
        is_lit = (alike.sum(0) - alike.min(0) > c.ALIKE * (len(v) - 1)) & (light < c.HUGE)
        prior = len(columns) / 4  # undecided pairs, since noise makes a few seem lit
        worst = ((alike * is_lit).sum(2).min(0) + prior * c.UNDECIDED) / (is_lit.sum(1) + prior)
        pairs = np.where(light < c.HUGE, (np.fmax(rest / 2, 0), light), 0)
        return pairs.astype(f32), worst.astype(f32)

    def find_damage(self, alike: Floats) -> Mask:
        """Rows that lack one frequency. Multipath can cancel one too, but not from row to row."""
        damaged = alike < c.UNLIKE
        if damaged.any():
            beside = np.concatenate([[1], alike, [1]])
            for start, stop in np.flatnonzero(np.diff(beside < c.UNLIKE)).reshape(-1, 2):
                is_abrupt = max(beside[start], beside[stop + 1]) > c.MOSTLY_ALIKE
                damaged[start:stop] = is_abrupt and alike[start:stop].mean() < c.UNLIKE / 2
        return damaged

    def fit_noise(self, pairs: Floats) -> tuple[float, float, float, Floats]:
        """A line through the darker and the brighter half, and each place's factor on it."""
        bands = pairs[:, : pairs.shape[1] // c.NOISE_ROWS * c.NOISE_ROWS]
        places = np.median(bands.reshape(2, -1, c.NOISE_ROWS, pairs.shape[2]), 2)
        variance, light = places
        variance /= chi_squared_median(2 * len(self.hz) - 2)
        is_dim = light <= np.median(light)
        halves = is_dim, ~is_dim | (light == light.max())
        (low, dim), (high, bright) = (np.median(places[:, half], 1).tolist() for half in halves)
        shot = min((high - low) / (bright - dim + 1e-6), high / (bright + 1e-6))
        shot = max(shot, self.stated[1])
        dark = max(low - shot * dim, self.stated[0])
        factor = np.maximum(variance / (dark + shot * light), self.stated[0] / dark)
        factor = np.exp(self.blurred(np.log(factor)[None], c.NOISE_BLUR, c.NOISE_BLUR)[0])
        return dark, shot, dim, factor

    def lower_noise(self, factor: Floats, band: int, averaged: Floats) -> Floats:
        """For each node: by the fewest measurements that a pixel of its square is the mean of."""
        for axis, length in enumerate(averaged.shape):
            averaged = np.minimum.reduceat(averaged, np.arange(0, length, 2), axis)
        return factor.take(2 * np.arange(len(averaged)) // band, 0, mode="clip") / averaged

    def find_motion(self, v: Complexes) -> tuple[float, float]:
        """The shift at the bottom of the mismatch's bowl, if it gains a whole patch's worth."""
        step, side = max(round(min(v.shape[1:]) / 212), 1), c.PATCH + 2 * c.MOST_SHIFT
        cost = self.mismatch(v, _patch_corners(v.shape[1:], side * step), step)
        y, x = divmod(int(cost[1:-1, 1:-1].argmin()), len(cost) - 2)
        (nw, n, ne), (w, middle, e), (sw, s, se) = cost[y : y + 3, x : x + 3].tolist()
        # The halves keep the answer at rest along a lone straight edge, where nothing can be told.
        yy, xx, xy = n + s - 2 * middle + 0.5, w + e - 2 * middle + 0.5, (nw + se - ne - sw) / 4
        slopes = xy * (e - w) - xx * (s - n), xy * (s - n) - yy * (e - w)
        dy, dx = (min(max(slope / max(2 * (xx * yy - xy * xy), 0.5), -1), 1) for slope in slopes)
        bottom = middle + (dy * (s - n) + dx * (e - w)) / 4
        if cost[c.MOST_SHIFT, c.MOST_SHIFT] - bottom < 1:
            return 0.0, 0.0
        return step * (y + dy + 1 - c.MOST_SHIFT), step * (x + dx + 1 - c.MOST_SHIFT)

    def mismatch(self, v: Complexes, corners: Array, step: int) -> Floats:
        """Between patches of the first frequency and the last, for each shift."""
        at, shifts = step * np.arange(c.PATCH + 2 * c.MOST_SHIFT)[:, None], 2 * c.MOST_SHIFT + 1
        patches = abs(v[[0, -1]][:, corners[0] + at[:, None], corners[1] + at]) / self.unit
        first, last = np.sqrt(np.minimum(np.nan_to_num(patches), c.SATURATION))
        a, cost = first[c.MOST_SHIFT :, c.MOST_SHIFT :][: c.PATCH, : c.PATCH], []
        for y, x in np.ndindex(shifts, shifts):
            b = last[y : y + c.PATCH, x : x + c.PATCH]
            shared = np.maximum(((a - a.mean((0, 1))) * b).mean((0, 1)), 0)
            unexplained = 1 - shared**2 / (a.var((0, 1)) + 0.01) / (b.var((0, 1)) + 0.01)
            cost.append(unexplained / (0.5 + unexplained))  # a hopeless patch has no say
        return np.asarray(np.reshape(cost, (shifts, shifts, -1)).sum(2))

    def restore(self, v: Complexes, disturbance: Disturbance) -> Complexes:
        """Blank the damaged rows, and move each frequency to the middle of the exposure."""
        if disturbance.damaged_rows.any():
            v = np.where(disturbance.damaged_rows[:, None], np.complex64(np.nan), v)
        if any(disturbance.motion):
            v = self.shifted(v, np.outer(np.linspace(-0.5, 0.5, len(v)), disturbance.motion))
        return v

    def shifted(self, v: Complexes, shifts: Floats) -> Complexes:
        """Bilinear. The rim is repeated, and a saturated sample stays infinite."""
        planes = []
        for plane, shift in zip(v.view(f32).reshape(*v.shape, 2), shifts, strict=True):
            for axis, pixels in enumerate(shift if shift.any() else ()):
                at = np.arange(plane.shape[axis]) + math.floor(pixels)
                share = f32(np.clip(pixels % 1, 1e-3, 0.999))
                near, far = (plane.take(at + n, axis, mode="clip") for n in (0, 1))
                plane = (1 - share) * near + share * far
            planes.append(plane)
        return np.array(planes).view(np.complex64)[..., 0]

    # --- 2. Fewer and quieter pixels ---

    def denoise(self, v: Complexes, noise: Noise, rays: Floats, has_neighbours: bool) -> Samples:
        """Smooth once, and the nodes that are still noisy a second time."""
        light, (y, x) = to_parts(v) / f32(self.unit), np.indices(v.shape[1:], np.int32)
        factor = noise.factor[np.minimum(y // noise.band, len(noise.factor) - 1), x // 2]
        variance = factor * (noise.dark + noise.shot * np.sqrt(energy(light) / len(v)))
        variance[(abs(light) > c.HUGE).any(0)] = np.inf

        expected = between_nodes(light[:, ::2, ::2], y.shape)
        expected *= np.clip(dot(light, expected) / energy(expected), 1 / c.BRIGHTER, c.BRIGHTER)
        limit = _allowance(light, variance, has_neighbours)[y // 2 * 2, x // 2 * 2]
        is_detail = ~(energy(light - expected) < limit) & ((y | x) % 2 == 1)

        light, variance = _smoothed(light, variance, has_neighbours)
        nodes, before = light[:, ::2, ::2], variance[::2, ::2]
        again, quieter = _smoothed(nodes, before, has_neighbours)
        is_noisy = before > LEVEL_NOISE[1] ** 2 * energy(nodes)
        nodes[:] = np.where(is_noisy, again, nodes)
        before[:] = np.where(is_noisy, np.minimum(c.OVERLAP * quieter, before), before)
        ys, xs = (np.r_[at[::2, ::2].ravel(), at[is_detail]] for at in np.indices(y.shape, "i4"))
        return Samples(light[:, ys, xs], variance[ys, xs], rays[:, ys, xs], ys, xs, quieter.shape)

    # --- 3. Light from no surface ---

    def fit_foreign_light(self, samples: Samples, other: float, is_surveyed: bool) -> ForeignLight:
        """Weights for its shapes, such that the frame without them looks like a plain room."""
        ones, other = np.array([1, 0] * len(self.hz), f32), c.MOST_OTHER * other
        if not is_surveyed:
            nothing = np.zeros((len(ones), 2, 2), f32)
            return ForeignLight(nothing, nothing, 1 << 30, 0 * ones, ones)
        tile = max(round(math.sqrt(math.prod(samples.grid)) / c.TILES), 1)
        light, variance, saturated = self.tiles(samples, tile)
        spreads = seen = self.spread_by_lens(light)
        if saturated.any():
            unseen = self.spread_by_lens(self.saturated_light(light, saturated))
            spreads = np.concatenate([seen, unseen])
        (near, some_near), some = _near_light(self.hz, *variance.shape), _FITTED
        shapes = _flat(np.concatenate([spreads[some], some_near]), 2)
        fit = _problem(_flat(light[some]), variance[some].ravel(), shapes, len(spreads), other)
        weights, unexplained = self.fit_weights(fit)

        stray, cover = weights[: len(spreads)].tolist(), weights[len(spreads) : len(shapes)]
        left = [
            c.FALSE_IMAGE * weight if n % len(seen) > len(c.HALOS) else weight + c.USUAL_STRAY
            for n, weight in enumerate(stray)
        ]
        maps = self.product(np.array([stray, left], f32), _flat(spreads))
        share, counts = sum(stray[: len(seen)]), sum(map(mul, cover.tolist(), _NEAR_MEANS))
        if counts:
            maps += self.product(cover[None], _flat(near))
        found, possible = maps.reshape(2, *light.shape)
        foreign = ForeignLight(found, possible, tile, 0 * ones, ones, 0.0, share, counts)
        if not other:
            return foreign
        # The last of the common terms is the room's own multipath, which the table expects.
        added, common = np.split(weights[len(shapes) : -1], [len(ones)])
        turned = ones + common.clip(-other, other) @ plain_room(self.hz).directions[:-1]
        doubt = min(unexplained + c.SIGNAL_ALLOWANCE, other / 2)
        return foreign._replace(added=added, turned=turned, doubt=doubt)

    def tiles(self, samples: Samples, tile: int) -> tuple[Floats, Floats, Floats]:
        """The nodes' mean light, its variance, and the saturated share. Bad nodes add no light."""
        (height, width), nodes = samples.grid, math.prod(samples.grid)
        light, variance = samples.light[:, :nodes], samples.variance[:nodes]
        is_good = variance < np.inf
        facts = np.vstack([light, variance / 4, variance == np.inf])
        facts[:-2, ~is_good], facts[-2, ~is_good] = 0, c.SATURATION**2
        rows, columns = height // tile, width // tile
        facts = facts.reshape(-1, height, width)[:, : rows * tile, : columns * tile]
        means = facts.reshape(-1, rows, tile, columns, tile).mean((2, 4))
        return means[:-2], means[-2], means[-1]

    def saturated_light(self, light: Floats, saturated: Floats) -> Floats:
        """A guess, at the distance of the brightest light around it."""
        halo, at = c.HALOS[0] * math.sqrt(saturated.size), saturated > 0
        around = self.blurred(light * np.sqrt(energy(light)), halo, halo)[:, at]
        around = to_parts(np.exp(1j * np.angle(to_complex(around))))
        white = c.WHITE / np.maximum(self.best_distance(around), 0.01) ** 2
        counts = np.where(2 * white > c.SATURATION, white.clip(c.SATURATION), c.RETROREFLECTOR)
        guess = np.zeros_like(light)
        guess[:, at] = around * saturated[at] * np.minimum(counts, c.RETROREFLECTOR)
        return guess

    def spread_by_lens(self, light: Floats) -> Floats:
        """All of the light as each halo, as an even veil, as a ghost and as a streak."""
        side, shapes = math.sqrt(light[0].size), np.empty((len(c.HALOS) + 3, *light.shape), f32)
        for n, halo in enumerate(c.HALOS):
            shapes[n] = self.blurred(light, halo * side, halo * side)
        shapes[-3] = _flat(light).sum(1)[:, None, None] / light[0].size
        shapes[-2, :, ::-1, ::-1] = (shapes[0] + shapes[1]) / 2
        shapes[-1] = self.blurred(light, c.STREAK[0] * side, c.STREAK[1] * side)
        return shapes

    def fit_weights(self, fit: Problem) -> tuple[Floats, float]:
        """Robust least squares. Also gives the share of the light that another camera may leave."""
        weights, (lens, near, count) = np.zeros_like(fit.high), fit.ends
        for turn in range(c.ROUNDS):
            effects, scales = self.linearise(fit, weights)
            if turn == 0:
                untouched = effects[-1]
            step, rest, typical = self.best_step(fit, effects, weights)
            weights += step
            # A pane before half of the view tempts the fit to spread its misfit over the rest.
            most = self.gain(untouched, rest)
            gains = [min(g, most) for g in self.gains(fit, effects, scales, weights, rest, typical)]
            is_settled = (abs(step) <= c.SETTLED * fit.high)[:count].all()
            if is_settled or (max(gains) < c.LEAST_GAIN / 2 and count == near):
                break
        for kind, gain in zip((np.s_[:lens], np.s_[lens:near]), gains, strict=True):
            weights[kind] *= min(max(gain / c.LEAST_GAIN - 1, 0), 1)
        if count == near:
            return weights, 0.0
        narrow = (rest / np.maximum(scales, 1e-6))[: len(rest) // 2]
        return weights, math.sqrt(np.median(energy(narrow)))

    def linearise(self, fit: Problem, weights: Floats) -> tuple[Floats, Floats]:
        """Each tile's misfit to one return, in deviations of a plain room.

        Returns what a unit of each weight takes from it, followed by the misfit itself; and how
        many deviations the tile's whole strength is.
        """
        shapes, common = fit.shapes, weights[fit.ends[2] :]
        light = fit.light - np.tensordot(weights[: len(shapes)], shapes, 1)
        if fit.ends[2] > len(shapes):
            added = weights[len(shapes) : fit.ends[2], None]
            amplitudes = _amplitudes(light - added * _amplitudes(light))
            light -= added * amplitudes
            shapes = np.concatenate([shapes, np.eye(len(light), dtype=f32)[..., None] * amplitudes])
        plain, back = plain_room(self.hz), specular(self.hz, -self.best_distance(light))
        moved = np.array([to_parts(to_complex(each) * back) for each in (*shapes, light)])
        strength = moved[-1, ::2].mean(0)
        deviations = np.sqrt(fit.variance + plain.variances[:, None] * strength**2)
        effects, scales = plain.directions @ moved / deviations, strength / deviations
        shared = np.eye(len(common), dtype=f32)[..., None] * scales
        misfit = effects[-1:] - common[:, None] * scales
        return np.concatenate([effects[:-1], shared, misfit]), scales

    def best_distance(self, light: Floats) -> Floats:
        """Of the one sharp return that explains each measurement best."""
        step, best = make_search(self.hz, self.reach).step, np.zeros(light.shape[1])
        for offsets in (np.arange(step / 2, self.reach, step), np.linspace(-step, step, 401)):
            back = to_parts(to_complex(light) * specular(self.hz, -best))
            best += offsets[(back.T @ to_parts(specular(self.hz, offsets))).argmax(1)]
        return best.astype(f32)

    def best_step(
        self, fit: Problem, effects: Floats, weights: Floats
    ) -> tuple[Floats, Floats, float]:
        """With the misfit that it leaves, and the typical tile's χ² before it.

        One weight moves at a time. Each stays in bounds, and is drawn to zero a priori.
        """
        chi, free = energy(effects[-1]), effects.shape[1]
        typical = max(float(np.median(chi)), free)
        # A tile with multipath has little say.
        trust = (1 + chi / typical) ** -1.5 / (c.ALIKE_TILES * max(typical / 4 / free, 1))
        system = _flat(effects * trust) @ _flat(effects).T
        step, prior = np.zeros_like(weights), 4 / fit.high**2
        for j in [*range(len(weights))] * c.SWEEPS:
            force = system[j, -1] - system[j, :-1] @ step - prior[j] * (weights[j] + step[j])
            wanted = weights[j] + step[j] + force / (system[j, j] + prior[j])
            step[j] = min(max(wanted, fit.low[j]), fit.high[j]) - weights[j]
        return step, effects[-1] - np.tensordot(step, effects[:-1], 1), typical

    def gains(
        self,
        fit: Problem,
        effects: Floats,
        scales: Floats,
        weights: Floats,
        rest: Floats,
        typical: float,
    ) -> Sequence[float]:
        """What the lens's shapes explain, and the near ones, that no common multipath could."""
        gains = []
        for kind in (np.s_[: fit.ends[0]], np.s_[fit.ends[0] : fit.ends[1]]):
            without = rest + np.tensordot(weights[kind], effects[kind], 1)
            pull = scales * (1 + energy(without) / typical) ** f32(-1.5)
            without -= scales * ((pull * without).sum(1) / ((pull * scales).sum(1) + 1e-9))[:, None]
            gains.append(self.gain(without, rest))
        return gains

    def gain(self, before: Floats, after: Floats) -> float:
        """The mean fall in the logarithm of the tiles' misfit."""
        ratios = (energy(before) + len(after)) / (energy(after) + len(after))
        return float(np.log(ratios).sum()) / ratios.size

    def blurred(self, images: Floats, down: float, across: float) -> Floats:
        _, rows, columns = images.shape
        return np.asarray(
            gaussian(rows, down).transposed @ images @ gaussian(columns, across).weights
        )

    def product(self, a: Floats, b: Floats) -> Floats:
        return np.asarray(a @ b)

    def remove(self, samples: Samples, foreign: ForeignLight) -> Samples:
        """The errors of doing so count as noise."""
        found, (_, rows, columns) = foreign.found, foreign.found.shape
        y, x = ((at / 2 + 0.5) / foreign.tile - 0.5 for at in (samples.y, samples.x))
        y, x = y.clip(0, rows - 1.001), x.clip(0, columns - 1.001)
        top, left, down, across = y.astype(int), x.astype(int), f32(y % 1), f32(x % 1)
        upper, lower = (
            (1 - across) * found[:, row, left] + across * found[:, row, left + 1]
            for row in (top, top + 1)
        )
        stray = (1 - down) * upper + down * lower
        v, added, turned = map(to_complex, (samples.light - stray, foreign.added, foreign.turned))
        if foreign.doubt:
            v = (v - added[:, None] * abs(v - added[:, None] * abs(v))) / turned[:, None]
        # A share of the amplitude in two of a measurement's numbers, spread over all of them.
        errors = c.REMOVAL_ERROR**2 * energy(stray) + foreign.doubt**2 / 4 * np.fmin(
            energy(v), 1e30
        )
        return samples._replace(light=to_parts(v), variance=samples.variance + errors / len(v))

    # --- 4. The table ---

    def look_up(self, light: Floats, variance: Floats) -> Depth:
        """Four or five frequencies have two tables. Where these differ, the surer one counts."""
        first, *others = (self.read_table(light, variance, part) for part in self.table.parts)
        for second in others:
            a, b, span = first.confidence, second.confidence, self.table.parts[1].layout.span
            gap = np.nan_to_num((second.distance - first.distance + span / 2) % span - span / 2)
            doubts, surer = (1.02 - a, 1.02 - b), np.maximum(a, b)
            alone = a * doubts[1], b * doubts[0]
            share = np.maximum(*alone) / (alone[0] + alone[1] + doubts[0] * doubts[1])
            agree = abs(gap) <= TOLERANCE
            distance = first.distance + gap * np.where(agree, doubts[0] / np.add(*doubts), b > a)
            confidence = np.where(agree, surer, np.minimum(share, surer)) * (first.reason == 0)
            first = Depth(distance, confidence, first.reason)
        return first

    def read_table(self, light: Floats, variance: Floats, part: Part) -> Depth:
        """The likelier of a cell's two candidates, given that near surfaces are the more common."""
        v = to_complex(light)[[self.hz.index(hz) for hz in part.layout.channels]]
        noise = variance / np.maximum(energy(v), 1e-12)
        centres, distances, hits, masses = read_cells(part, v, noise)
        least = np.where(centres <= self.settings.max_range, *c.FAR_WEIGHTS)
        weights = np.maximum((c.INDOORS / np.maximum(centres, c.INDOORS)) ** 4, least)
        total = (weights * masses).sum(0) + c.OTHERS_WEIGHT * np.maximum(1 - masses.sum(0), 0)
        hits = weights * hits
        depth = np.where(hits[0] >= hits[1], *distances), np.minimum(hits.max(0) / total, 1)
        faults = variance == np.inf, np.isnan(noise), noise > c.DARKEST**2
        return _refused(*depth, np.select(faults, (Reason.SATURATED, Reason.NO_DATA, Reason.DARK)))

    # --- 5. First returns that need not be surfaces ---

    def weigh_light(
        self, depth: Depth, samples: Samples, foreign: ForeignLight
    ) -> tuple[Depth, Floats]:
        """Refuse what is too weak for a surface. Also gives the variance for a second look."""
        light, m, (_, rows, columns) = samples.light, len(self.hz), foreign.possible.shape
        y, x = (at // 2 // foreign.tile for at in (samples.y, samples.x))
        possible = foreign.possible[:, y.clip(0, rows - 1), x.clip(0, columns - 1)]
        first = to_parts(specular(self.hz, np.nan_to_num(depth.distance)))
        level, stray = np.sqrt(energy(light) / m), dot(possible, first) / m
        lit = fall_off(samples.rays[2])
        wrapped = c.FAINTEST * lit / (1 + depth.distance / c.WRAP) ** 2
        black = c.BLACKER_THAN_BLACK * lit / depth.distance.clip(c.NEAR_METRES[-1]) ** 2

        is_lit = depth.reason == Reason.VALID
        is_foreign = is_lit & (level < stray)
        # Stray light adds to a wrapped wall's, and does not fall off towards the corners.
        is_faint = is_lit & (level < wrapped + stray.clip(black, black / lit))
        reason = np.select((is_foreign, is_faint), (Reason.FOREIGN_LIGHT, Reason.TOO_FAINT))
        extra = np.maximum(stray, black) ** 2
        is_mixed = is_lit & (reason == 0) & (dot(light, first) / m < c.DOMINANT * level)
        is_mixed &= extra > (2 * LEVEL_NOISE[0]) ** 2 * energy(light)
        raised = np.minimum(samples.variance + extra, LEVEL_NOISE[-1] ** 2 * energy(light))
        confidence = depth.confidence * (reason == 0)
        if self.settings.invalidation_threshold == 0:
            reason[is_lit] = Reason.VALID
        judged = _refused(depth.distance, confidence, np.where(reason, reason, depth.reason))
        return judged, np.where(is_mixed, raised, 0).astype(f32)

    def look_again(self, depth: Depth, samples: Samples, variance: Floats) -> Depth:
        """A first return stands if it survives as much noise as there could be foreign light."""
        at = self.flat_nonzero(variance > samples.variance)
        again = self.look_up(samples.light.take(at, axis=1), variance[at])
        is_later = again.distance > depth.distance[at] + c.LATER
        depth.distance[at[is_later]] = again.distance[is_later]
        depth.confidence[at[is_later]] = again.confidence[is_later]
        return depth

    def flat_nonzero(self, mask: Mask) -> Array:
        return np.flatnonzero(mask)

    # --- 6. Large planes ---

    def find_planes(self, depth: Depth, samples: Samples) -> Floats:
        """Each small triangle of a sparse sample proposes one. The best supported is refined."""
        at = plane_sample(samples.grid)
        lengths = np.where(depth.confidence[at] > c.LIKELY, depth.distance[at], np.nan)
        points, planes = (samples.rays[:, at] * lengths).astype(float), []
        points, lengths = _flat(points), lengths.ravel()
        for _ in range(c.MOST_PLANES):
            grid = points.reshape(3, *at.shape)
            a, b, d = grid[:, :-2:2, :-2:2], grid[:, 2::2, :-2:2], grid[:, 1:-1:2, 2::2]
            normals = np.cross(b - a, d - a, axis=0)
            guesses = _flat(normals / dot(normals, a)).T
            plane = guesses[(abs(1 - guesses @ points) * lengths < c.ON_PLANE).sum(1).argmax()]
            for gap in c.ON_PLANE * np.array([2.4, 1.6, 1, 1]):
                # Errors lie along the rays, so far points tell the plane best.
                weights = lengths * np.fmax(1 - (lengths / gap * (1 - plane @ points)) ** 2, 0) ** 2
                used, weights = points[:, weights > 0], weights[weights > 0]
                plane = np.linalg.solve(used * weights @ used.T + 1e-6 * np.eye(3), used @ weights)
            is_taken = abs(1 - plane @ points) * lengths < 1.6 * c.ON_PLANE
            if is_taken.mean() < c.LEAST_PLANE:
                break
            planes.append(plane)
            points[:, is_taken] = np.nan
        return np.array(planes, f32).reshape(-1, 3)

    def mend_floors(self, depth: Depth, samples: Samples, planes: Floats) -> Depth:
        """Just before an obstacle, its reflection is too little late to be told from the floor's
        own light. The floor seems to dip there, and to rise again at the obstacle's foot."""
        for plane in planes:
            normal = plane.tolist()
            if sum(map(mul, normal, self.settings.down)) > c.STEEPEST * math.hypot(*normal):
                dips = self.find_dips(depth, samples, plane)
                depth = self.raise_dips(depth, samples, plane, dips)
        return depth

    def find_dips(self, depth: Depth, samples: Samples, plane: Floats) -> Mask:
        """Short runs of nodes, up the image, that begin on the floor and end on or above it.

        A real drop differs: at its edge the light jumps, because the floor's own light ends.
        """
        turns = round(self.settings.camera_roll_deg / 90)

        def upright(facts: Floats) -> Floats:
            nodes = facts[..., : math.prod(samples.grid)].reshape(*facts.shape[:-1], *samples.grid)
            return np.rot90(nodes, -turns, (-2, -1))

        floor, light = upright(1 / (plane @ samples.rays)), upright(samples.light)
        gap, pair = (
            upright(depth.distance) - floor,
            neighbour(light, 1, 0) + neighbour(light, -1, 0),
        )
        bend = energy(pair) - dot(pair, light) ** 2 / energy(light)
        allowed = c.JUMP**2 * energy(light) + 4 * c.NOISE_ALLOWANCE * upright(samples.variance)
        is_on = (floor > 0) & (gap > c.FLOOR_BAND[0]) & (gap <= c.FLOOR_BAND[1])
        is_above = (floor <= 0) | ((gap <= c.FLOOR_BAND[0]) & (upright(depth.confidence) >= c.SURE))
        stops = is_on | is_above
        start = last_known(np.where(is_on, floor, np.nan)[::-1], (stops | (bend > allowed))[::-1])
        end = last_known(np.where(floor > 0, floor, np.nan), stops)
        return np.ascontiguousarray(np.rot90(~stops & (end - start[::-1] < c.LONGEST_DIP), turns))

    def raise_dips(self, depth: Depth, samples: Samples, plane: Floats, dips: Mask) -> Depth:
        """If shallow, and if the light has cancelled as two returns' would. The rest is doubted."""
        floor = 1 / (plane @ samples.rays)
        gap, powers = depth.distance - floor, abs(to_complex(samples.light)) ** 2
        is_sunk = dips[samples.y // 2, samples.x // 2] & (gap > c.FLOOR_BAND[1]) & (floor > 0)
        weak, omega = c.WEAKEST_FLOOR, wavenumbers(max(self.hz))
        kept = 1 - 2 * weak * (1 - weak) * (1 - np.cos(np.minimum(omega * gap / (1 - weak), np.pi)))
        kept *= (1 - 3 * c.CAMERA_FLAWS) ** 2
        moves = is_sunk & (powers.min(0) < kept * powers[np.argmin(self.hz)])
        moves &= gap < c.DEEPEST_DIP * math.hypot(*plane) * floor
        odds = np.where(is_sunk & ~moves & (gap > -c.FLOOR_BAND[0]), 1 / c.ODDS, 1)
        return Depth(np.where(moves, floor, depth.distance), _times(odds, depth), depth.reason)

    def confirm(self, depth: Depth, rays: Floats, planes: Floats) -> Depth:
        """A wrong distance would hardly land in a large plane."""
        is_on = (abs(depth.distance * (planes @ rays) - 1) < c.ON_PLANE * (planes @ rays)).any(0)
        return depth._replace(confidence=_times(np.where(is_on, c.ODDS, 1), depth))

    # --- 7. The image ---

    def fill_in(self, depth: Depth, samples: Samples, shape: tuple[int, ...]) -> Depth:
        """A pixel that is no sample takes the mean of the nodes around it, if they agree."""
        nodes = math.prod(samples.grid)
        image = depth.mapped(lambda facts: facts[:nodes].reshape(samples.grid))
        for axis, at in enumerate(map(np.arange, shape)):
            a, b = (
                image.mapped(partial(np.take, indices=n // 2, axis=axis, mode="clip"))
                for n in (at, at + 1)
            )
            agree = abs(a.distance - b.distance) < c.SLOPE[0] + c.SLOPE[1] * a.distance
            surer = np.where(a.confidence > b.confidence, a.distance, b.distance)
            distance = np.where(agree, (a.distance + b.distance) / 2, surer)
            confidence = agree * (a.confidence + b.confidence) / 2
            image = _refused(distance, confidence, np.maximum(a.reason, b.reason))
        for plane, facts in zip(image, depth, strict=True):
            plane[samples.y[nodes:], samples.x[nodes:]] = facts[nodes:]
        return image

    def confirm_lines(self, depth: Depth) -> Depth:
        """A rope runs on in some direction. Noise makes only blobs, as wide as the smoothing."""
        centre, inner = depth.distance, (slice(LINE_REACH, -LINE_REACH),) * 2
        a, b = (np.array([neighbour(centre, n * y, n * x) for y, x in RING]) for n in (1, -1))
        # To both sides of a thin thing lies one surface, or open space.
        is_edge = (abs(a - b) > c.LATER) & (np.minimum(a, b) < c.INDOORS)
        is_thin = (~(is_edge | (np.fmin(a, b) < centre + c.LATER))).sum(0) >= c.CLEAR_PAIRS
        along = np.array([[neighbour(centre, n * y, n * x) for n in LINE] for y, x in RING])
        witnesses = (abs(along - centre) < TOLERANCE).sum(1).max(0)
        odds = c.ODDS ** np.clip(witnesses - 1.0, 0, 2)  # one is found by chance
        odds = np.where(is_thin & (depth.confidence < c.SURE), odds, 1)
        depth.confidence[inner] = _times(odds, depth)[inner]
        return depth

    def doubt_mid_air(self, depth: Depth) -> Depth:
        """Two surfaces in one pixel may be too close to tell apart, and give a point between."""
        centre, confidence = depth.distance, depth.confidence.copy()
        around = np.where(depth.reason == Reason.SATURATED, 0, centre)  # which counts as near
        for y, x in ((0, 1), (1, 0)):
            is_off = (centre - neighbour(around, y, x)) * (neighbour(around, -y, -x) - centre) > 0
            for n in (1, -1):
                near = neighbour(around, n * y, n * x)
                slope = near - neighbour(centre, 2 * n * y, 2 * n * x)
                is_off &= abs(centre - near) > c.OFF_SURFACE
                is_off &= ~(abs(centre - near - slope) <= c.OFF_SURFACE + abs(slope) / 2)
            confidence[is_off] = 0
        depth.confidence[2:-2, 2:-2] = confidence[2:-2, 2:-2]
        return depth

    def classify(self, depth: Depth) -> Result:
        settings, (distance, confidence, reason) = self.settings, depth
        faults = {
            Reason.AMBIGUOUS: confidence < settings.invalidation_threshold,
            Reason.TOO_NEAR: distance < settings.min_range,
            Reason.TOO_FAR: distance > settings.max_range,
        }
        reason = np.where(reason, reason, np.select([*faults.values()], [*faults])).astype(np.uint8)
        return Result(np.where(reason, f32(np.nan), distance), reason == 0, confidence, reason)

    def _conditions(self, found: Disturbance, foreign: ForeignLight, hints: Hints) -> Conditions:
        noise, factors = found.noise, np.sort(found.noise.factor[:, ::16], None)
        noisiest = float(factors[factors.size * 9 // 10])
        return Conditions(
            self.unit * math.sqrt((noise.dark + noise.shot * noise.dim) * noisiest),
            foreign.stray_share,
            self.unit * foreign.near_counts,
            math.hypot(*found.motion),
            hints.other_camera,
        )


def _problem(light: Floats, variance: Floats, shapes: Floats, lens: int, other: float) -> Problem:
    parts, near = len(light), len(shapes)
    high = [c.MOST_STRAY] * lens + [c.MOST_NEAR[n] for n in _NEAR_KINDS]
    high += [other] * (parts if other else 0)
    ends = lens, near, len(high)
    high += [other + c.COMMON if other else 3 * c.COMMON] * (parts - 3) + [3 * c.COMMON]
    low = [0.0] * near + [-most for most in high[near:]]
    return Problem(light, variance, shapes, ends, np.array(low, f32), np.array(high, f32))


def _amplitudes(light: Floats) -> Floats:
    return np.asarray(abs(to_complex(light)).repeat(2, 0))


def _allowance(light: Floats, variance: Floats, has_neighbours: bool) -> Floats:
    """The energy by which a pixel may differ from its neighbours' mean."""
    return has_neighbours * (c.NOISE_ALLOWANCE * variance + c.SIGNAL_ALLOWANCE**2 * energy(light))


def _smoothed(light: Floats, variance: Floats, has_neighbours: bool) -> tuple[Floats, Floats]:
    """Average each pixel with the pairs of opposite neighbours whose mean agrees with it.

    A pair's mean is unbiased on a slope, and disagrees across an edge or beside a rope.
    """
    total, count = np.zeros_like(light), np.ones_like(variance)
    for y, x in DIRECTIONS:
        gap = (neighbour(light, y, x) + neighbour(light, -y, -x)) / 2 - light
        agrees = energy(gap) < _allowance(light, variance, has_neighbours)
        total, count = total + np.where(agrees, 2 * gap, 0), count + f32(2) * agrees
    return light + total / count, variance / count


def _refused(distance: Floats, confidence: Floats, reason: Array) -> Depth:
    distance, confidence = np.where(reason, np.nan, distance), np.where(reason, 0, confidence)
    return Depth(distance.astype(f32), confidence.astype(f32), reason.astype(np.uint8))


def _times(odds: Floats, depth: Depth) -> Floats:
    """The confidence, with its odds multiplied."""
    return (odds * depth.confidence / (1 + (odds - 1) * depth.confidence)).astype(f32)


def _flat(array: Floats, kept: int = 1) -> Floats:
    return np.ascontiguousarray(array).reshape(*array.shape[:kept], -1)


@lru_cache(maxsize=16)
def _spread(length: int, count: int) -> Array:
    """Indices, evenly spaced."""
    return ((np.arange(count) + 0.5) * length / count).astype(np.int32)


@lru_cache(maxsize=4)
def plane_sample(grid: tuple[int, int]) -> Array:
    """Indices of nodes, (PLANE_POINTS, PLANE_POINTS)."""
    y, x = (_spread(length, c.PLANE_POINTS) for length in grid)
    return np.asarray(y[:, None] * grid[1] + x)


@lru_cache(maxsize=4)
def _patch_corners(shape: tuple[int, ...], side: int) -> Array:
    tops, lefts = (np.linspace(0, n - side, k) for n, k in zip(shape, c.PATCHES, strict=True))
    return _flat(np.array(np.meshgrid(tops, lefts, indexing="ij"))).astype(np.int32)


@lru_cache(maxsize=4)
def _near_light(frequencies_hz: tuple[float, ...], rows: int, columns: int) -> tuple[Floats, ...]:
    """A return from each near distance, in each smooth shape: on all tiles, and on the fitted."""
    y, x = np.mgrid[0 : 1 : rows * 1j, 0 : 1 : columns * 1j]
    returns = to_parts(specular(frequencies_hz, c.NEAR_METRES)).T[..., None, None]
    shapes = ([a * b for a in bumps(y, n) for b in bumps(x, n)] for n in c.NEAR_DEGREES)
    near = np.array([v * s for v, own in zip(returns, shapes, strict=True) for s in own], f32)
    return near, near[_FITTED].copy()


@lru_cache(maxsize=2)
def _assumed_rays(shape: tuple[int, ...]) -> Floats:
    """Those of a Kinect's 70° lens. Unrelated pixels all look straight ahead."""
    y, x = np.indices(shape) - (np.reshape(shape, (2, 1, 1)) - 1) / 2
    rays = np.array([x, y, np.full(shape, 0.714 * max(shape) if min(shape) > 1 else 1e12)])
    return np.asarray(rays / np.linalg.norm(rays, axis=0), f32)
