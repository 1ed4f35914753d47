"""Lens distortion: where each pixel looks, and where each ray lands.

One form serves all of ROS's models. A point at radius r is scaled by a ratio of polynomials in
r² and then shifted by the tangential terms. For a fisheye, r is the angle from the axis.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import inline, kernel

FISHEYE = "equidistant"
COEFFICIENT_COUNTS = {"plumb_bob": 8, "rational_polynomial": 8, FISHEYE: 4}
"""The most that each model reads. Like OpenCV, we let plumb_bob have the rational terms."""

# Z shrinks to nothing as a ray turns sideways.
_WIDEST_ANGLE = math.radians(89)
_ITERATIONS = 30
_TOLERANCE = 1e-7


class LensForm(NamedTuple):
    above: Floats
    """The numerator's five coefficients, from the constant up."""
    below: Floats
    tangential: Floats
    limit: float
    """The largest radius that the model describes."""


def undistort(columns: Floats, rows: Floats, model: str, distortion: tuple[float, ...]) -> Floats:
    """x/z and y/z, (2, rows, columns), on a grid of normalised pixels; NaN where none fits."""
    points = np.empty((2, len(rows), len(columns)), np.float32)
    _invert_grid(columns, rows, *lens_form(model, distortion), points)
    if model == FISHEYE:
        angle = np.hypot(*points)
        points *= np.sinc(angle / np.pi) / np.cos(angle)
    return points


def distort(x: Floats, y: Floats, model: str, distortion: tuple[float, ...]) -> Floats:
    """The normalised pixels, (2, ...), of the rays with these x/z and y/z; NaN past the fold."""
    above, below, (p1, p2), limit = lens_form(model, distortion)
    if model == FISHEYE:
        angle = np.arctan(np.hypot(x, y))
        x, y = np.stack([x, y]) * np.cos(angle) / np.sinc(angle / np.pi)
    r2 = x * x + y * y
    scale = np.where(r2 < limit**2, polyval(r2, above) / polyval(r2, below), np.nan)
    shift_x = 2 * p1 * x * y + p2 * (r2 + 2 * x * x)
    shift_y = 2 * p2 * x * y + p1 * (r2 + 2 * y * y)
    return np.stack([x * scale + shift_x, y * scale + shift_y])


@lru_cache(maxsize=8)
def lens_form(model: str, distortion: tuple[float, ...]) -> LensForm:
    k = np.zeros(8)
    k[: len(distortion)] = distortion[:8]
    if model == FISHEYE:
        above, below, tangential = np.r_[1, k[:4]], np.r_[1.0, 0, 0, 0, 0], np.zeros(2)
    else:
        above, below, tangential = np.r_[1, k[:2], k[4], 0], np.r_[1, k[5:], 0], k[2:4]
    widest = _WIDEST_ANGLE if model == FISHEYE else math.tan(_WIDEST_ANGLE)
    return LensForm(above, below, tangential, _fold_radius(above, below, widest))


def _fold_radius(above: Floats, below: Floats, widest: float) -> float:
    """Beyond this the model turns back on itself, and would give a pixel a second, false ray."""
    radii = np.geomspace(1e-3, widest, 4096)
    with np.errstate(all="ignore"):
        distorted = radii * polyval(radii**2, above) / polyval(radii**2, below)
        rising = np.diff(distorted) > 0
    return widest if rising.all() else float(radii[rising.argmin()])


@kernel
def _invert_grid(
    columns: Array,
    rows: Array,
    above: Array,
    below: Array,
    tangential: Array,
    limit: float,
    points: Array,
) -> None:
    p1, p2 = tangential[0], tangential[1]
    for row, target_y in enumerate(rows):
        for column, target_x in enumerate(columns):
            points[0, row, column] = points[1, row, column] = np.nan
            x, y, step_x, step_y = 0.0, 0.0, target_x, target_y
            for _ in range(_ITERATIONS):
                # Newton's method, with steps shortened to stay inside the fold.
                if not (x + step_x) ** 2 + (y + step_y) ** 2 < limit**2:
                    share = (limit - math.hypot(x, y)) / (2 * math.hypot(step_x, step_y))
                    step_x, step_y = share * step_x, share * step_y
                x, y = x + step_x, y + step_y
                r2 = x * x + y * y
                scale, slope = _ratio(above, below, r2)
                miss_x = target_x - (x * scale + 2 * p1 * x * y + p2 * (r2 + 2 * x * x))
                miss_y = target_y - (y * scale + 2 * p2 * x * y + p1 * (r2 + 2 * y * y))
                if abs(miss_x) + abs(miss_y) < _TOLERANCE:
                    points[0, row, column], points[1, row, column] = x, y
                    break
                xx = scale + 2 * (slope * x * x + p1 * y + 3 * p2 * x)
                yy = scale + 2 * (slope * y * y + p2 * x + 3 * p1 * y)
                xy = 2 * (slope * x * y + p1 * x + p2 * y)
                step_x = (yy * miss_x - xy * miss_y) / (xx * yy - xy * xy)
                step_y = (xx * miss_y - xy * miss_x) / (xx * yy - xy * xy)


@inline
def _ratio(above: Array, below: Array, r2: float) -> tuple[float, float]:
    """The radial scale, and its derivative with respect to r², by Horner's rule."""
    top = bottom = top_slope = bottom_slope = 0.0
    for power in range(4, -1, -1):
        top, top_slope = top * r2 + above[power], top_slope * r2 + top
        bottom, bottom_slope = bottom * r2 + below[power], bottom_slope * r2 + bottom
    scale = top / bottom
    return scale, (top_slope - scale * bottom_slope) / bottom
