"""What the distances to a wall tell: whether it is one, and how far the camera's range is off.

A tape measures the shortest distance from the lens to the wall. That is the same however the
camera is turned, and it is also the smallest distance in the image.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sra_ros.core.frequencies import unambiguous_range
from sra_ros.core.model import wavenumbers
from sra_ros.sensors.calibration.camera_errors import Calibration
from sra_ros.sensors.calibration.fit import rounded
from sra_ros.sensors.calibration.pattern import (
    MOST_DEGREE,
    covered_degree,
    pattern_image,
    pixel_positions,
    polynomial_terms,
    term_count,
)
from sra_ros.support.arrays import Floats
from sra_ros.support.errors import InputError

_WALL_DEGREE = 4
_CELLS = 8
# Shares of the distance. Rendered walls are within 0.002 of a polynomial, and rooms 0.01 or more.
_MOST_BUMPS = 0.006
_LEAST_SCALE = 0.5  # m, because a range error can bring a wall to 0
_WELL_INSIDE, _SAME_DISTANCE = 0.8, 0.005
_MOST_OFFSET, _MOST_DISAGREEMENT = 0.15, 0.03
_LEAST_BEND = 0.005  # m, root mean square; a wall and its faint multipath bend by less
_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Surface:
    """Some pixels of one recording."""

    distance: Floats
    position: Floats
    """(2, pixels), as in a pattern."""
    rays: Floats | None = None
    """(pixels, 3), if the intrinsics are known."""
    emitter_offset: float = 0.0


def is_wall(surface: Surface) -> bool:
    """Whether most of it is free of edges and corners. No intrinsics are needed."""
    terms = polynomial_terms(surface.position, _WALL_DEGREE)
    residual = surface.distance - terms @ _robust_fit(terms, surface.distance)
    # Within a cell, noise and each pixel's own offset average out.
    column, row = np.floor((surface.position + 1) * _CELLS / 2)
    cell = row * _CELLS + column
    bumps = np.median([abs(np.median(residual[cell == each])) for each in np.unique(cell)])
    return bool(bumps < _MOST_BUMPS * max(float(np.median(surface.distance)), _LEAST_SCALE))


def range_errors(surface: Surface, taped: float) -> Floats:
    """Distance less the true one: at the image's centre, then a pattern of the highest degree.

    Without intrinsics the wall's true shape in the image is unknown, and the pattern is zero.
    """
    degree = covered_degree(surface.position)
    if not (degree and is_wall(surface)):
        raise InputError("a measured distance needs one flat wall that fills the image")
    if surface.rays is None:
        errors = np.array([_nearest(surface, taped, degree) - taped])
    else:
        errors = _less_a_plane(surface, surface.rays, taped, degree)
    return np.pad(errors, (0, 1 + term_count(MOST_DEGREE) - len(errors)))


def _nearest(surface: Surface, taped: float, degree: int) -> float:
    # The inverse of a plane's true distance is much nearer to a polynomial than the distance is.
    shift = surface.distance.min() - taped
    inverse = _robust_fit(
        polynomial_terms(surface.position, degree), 1 / (surface.distance - shift)
    )
    grid = pixel_positions((65, 65)).reshape(2, -1)
    smooth = shift + 1 / np.maximum(polynomial_terms(grid, degree) @ inverse, 1e-3)
    inside = smooth[np.abs(grid).max(0) < _WELL_INSIDE].min()
    if smooth.min() < inside - _SAME_DISTANCE:
        raise InputError(
            "the wall is nearest at the edge of the image, so the point that the tape reached "
            "may be out of view. Face the wall squarely, or give --intrinsics"
        )
    return float(inside)


def _less_a_plane(surface: Surface, rays: Floats, taped: float, degree: int) -> Floats:
    """Gauss-Newton on the wall's tilt. It stands in for x and y, which look just like it."""
    reached = np.isfinite(rays).all(1)  # by the lens model
    rays, distance = rays[reached], surface.distance[reached]
    design = polynomial_terms(surface.position[:, reached], degree)
    normal, emitter = np.array([0.0, 0.0, 1.0]), np.array([surface.emitter_offset, 0, 0])
    for _ in range(_ROUNDS):
        facing = np.maximum(rays @ normal, 0.05)[:, None]
        to_lens = taped * np.linalg.norm(normal) / facing
        half_path = (to_lens[:, 0] + np.linalg.norm(to_lens * rays - emitter, axis=1)) / 2
        design[:, 1:3] = to_lens * (normal[:2] / (normal @ normal) - rays[:, :2] / facing)
        errors = _robust_fit(design, distance - half_path)
        normal[:2] += np.clip(errors[1:3], -0.25, 0.25)
    errors[1:3] = 0
    return errors


def _robust_fit(design: Floats, values: Floats) -> Floats:
    """Least squares with Cauchy weights, so that a picture frame or a socket does not pull it."""
    weight = np.ones(len(values))
    for _ in range(_ROUNDS):
        weighted = design.T * weight
        solution = np.linalg.lstsq(weighted @ design, weighted @ values, rcond=1e-12)[0]
        residual = np.abs(values - design @ solution)
        weight = 1 / (1 + (residual / (3 * np.median(residual) + 1e-4)) ** 2)
    return np.asarray(solution)


def with_range_errors(
    calibration: Calibration,
    surfaces: Sequence[Surface],
    taped: Sequence[float],
    image_size: tuple[int, int],
    accept_large_errors: bool,
) -> Calibration:
    """`taped` holds the shortest distance to each of the first few `surfaces`."""
    period = unambiguous_range(calibration.frequencies_hz)
    each = []
    for surface, distance in zip(surfaces, taped, strict=False):
        wraps = np.round((distance - surface.distance.min()) / period)
        moved = dataclasses.replace(surface, distance=surface.distance + wraps * period)
        each.append(range_errors(moved, distance))
    offsets = np.array(each)[:, 0]
    readings = ", ".join(
        f"{d + offset:.3f} m for {d:g} m" for d, offset in zip(taped, offsets, strict=True)
    )
    if np.ptp(offsets) > _MOST_DISAGREEMENT:
        raise InputError(
            f"the camera reads {readings}, which is not a constant error. Give the measured "
            "distances in the order of the recordings, and check frequencies_hz"
        )
    if abs(offsets.mean()) > _MOST_OFFSET and not accept_large_errors:
        raise InputError(
            f"the camera reads {readings}, and is rarely over {100 * _MOST_OFFSET:g} cm off. The "
            "first measured distance belongs to the first recording, and is in metres. If it is "
            "right, pass --accept-large-errors"
        )
    offset, *bend = np.mean(each, axis=0)
    calibration = dataclasses.replace(calibration, range_offset_m=round(offset, 4))
    if np.sqrt(np.mean(pattern_image(np.array(bend), (32, 32)) ** 2)) < _LEAST_BEND:
        return calibration
    degrees = np.degrees(np.outer(wavenumbers(calibration.frequencies_hz), bend))
    for total, row in zip(degrees, calibration.pattern_phase_deg, strict=False):
        total[: len(row)] += row
    pattern = tuple(rounded(row, 3) for row in degrees)
    return dataclasses.replace(calibration, image_size=image_size, pattern_phase_deg=pattern)
