"""The floor's plane, from a sparse sample of the pixels whose distance is likely.

A plane is three numbers n, such that it meets the ray r at the distance 1 / (n · r).
"""

import math
from functools import lru_cache

import numpy as np

from sra_ros.support.arrays import Array, Floats

_ROWS, _COLUMNS = 40, 16
_LIKELY = 0.7
_STEEPEST = math.cos(math.radians(65))  # between the image's down and the floor's
_ON_PLANE = 0.015  # metres, at right angles to it
_LEAST_TRIANGLES = 4
_MOST_PLANES, _MOST_GUESSES, _TRIED = 2, 48, 4
_GAPS = (0.2, 0.12, 0.08, 0.05)  # metres along the ray that count, in each round of the fit
_RIDGE = 1e-6 * np.eye(3)
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def find_planes(rays: Floats, distance: Floats, confidence: Floats) -> Floats:
    """(planes, 3): surfaces that face up, such as a floor or a table. The largest is first."""
    (rows, columns), triangles = _sample(*rays.shape[1:])
    lengths = np.where(confidence[rows, columns] > _LIKELY, distance[rows, columns], np.nan)
    points = rays[:, rows, columns] * lengths.astype(float)
    corners = points.T[triangles]
    u, v = corners[1] - corners[0], corners[2] - corners[0]
    normals = u[:, _NEXT] * v[:, _LAST] - u[:, _LAST] * v[:, _NEXT]
    with np.errstate(all="ignore"):
        guesses = normals / (normals * corners[0]).sum(1, keepdims=True)
        facing = np.flatnonzero(_faces_up(guesses))
    # A plane cuts a wall along a line, which holds none of these triangles.
    guesses, corners = guesses[facing[:: len(facing) // _MOST_GUESSES + 1]], corners[:, facing]
    near = _near(guesses, corners.reshape(-1, 3).T, _ON_PLANE)
    holds = np.asarray(near.reshape(len(guesses), 3, len(facing)).all(1))
    points = points[:, np.isfinite(points[0])]
    planes: list[Floats] = []
    while (
        len(planes) < _MOST_PLANES and (support := holds.sum(1)).max(initial=0) >= _LEAST_TRIANGLES
    ):
        best = np.argsort(-support, kind="stable")[:_TRIED]
        planes.append(_refined(guesses[best], points))
        holds[:, holds[best[0]] | _near(planes[-1][None], corners[0].T, 3 * _ON_PLANE)[0]] = False
        points = points[:, ~_near(planes[-1][None], points, 3 * _ON_PLANE)[0]]
    found = np.array(planes, np.float32).reshape(-1, 3)
    return np.asarray(found[_faces_up(found)])


@lru_cache(maxsize=4)
def _sample(height: int, width: int) -> tuple[tuple[Array, Array], Array]:
    """The rows and columns of the sample, and small triangles in it."""
    rows, columns = np.indices((_ROWS, _COLUMNS)).reshape(2, -1) + 0.5
    corners = np.arange(_ROWS * _COLUMNS).reshape(_ROWS, _COLUMNS)[:-1, :-2:2].ravel()
    triangles = corners + np.array([[0], [2], [_COLUMNS + 1]])
    return (
        (rows * height / _ROWS).astype(int),
        (columns * width / _COLUMNS).astype(int),
    ), triangles


def _size(planes: Floats) -> Floats:
    return np.asarray(np.sqrt((planes * planes).sum(1)))


def _faces_up(planes: Floats) -> Array:
    return np.asarray(planes[:, 1] > _STEEPEST * _size(planes))


def _near(planes: Floats, points: Floats, metres: float) -> Array:
    """(planes, points)"""
    return np.asarray(np.abs(1 - planes @ points) < metres * _size(planes)[:, None])


def _refined(planes: Floats, points: Floats) -> Floats:
    """The best of several fits. Errors lie along the rays, so far points tell the height best."""
    lengths, products = _size(points.T), (points[:, None] * points).reshape(9, -1).T
    for width in _GAPS:
        weights = lengths * np.maximum(1 - (lengths / width * (1 - planes @ points)) ** 2, 0) ** 2
        system = (weights @ products).reshape(-1, 3, 3) + _RIDGE
        planes = np.linalg.solve(system, (weights @ points.T)[..., None])[..., 0]
    return np.asarray(planes[weights.sum(1).argmax()])
