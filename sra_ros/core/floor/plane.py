"""The floor's plane, from a sparse sample of the pixels whose distance is likely.

A plane is three numbers n, such that it meets the ray r at the distance 1 / (n · r).
"""

import math
from functools import lru_cache

import numpy as np

from sra_ros.support.arrays import Array, Floats

_SIDE = 32  # samples down and across
_LIKELY = 0.7
_STEEPEST = math.cos(math.radians(65))  # between the image's down and the floor's
_ON_PLANE = 0.015  # metres, at right angles to it
_LEAST_TRIANGLES = 4
_MOST_PLANES, _MOST_GUESSES = 2, 48
_GAPS = (0.12, 0.08, 0.05, 0.04)  # metres along the ray that count, in each round of the fit


def find_planes(rays: Floats, distance: Floats, confidence: Floats) -> Floats:
    """(planes, 3): surfaces that face up, such as the floor and a table's top."""
    at, triangles = _sample(*rays.shape[1:])
    distances, directions = distance[at], rays[:, at[0], at[1]].T
    points = directions * np.where(confidence[at] > _LIKELY, distances, np.nan)[:, None]
    a, b, c = points[triangles]
    normals = np.cross(b - a, c - a)
    with np.errstate(all="ignore"):
        guesses = normals / np.einsum("nc,nc->n", normals, a)[:, None]
        guesses = guesses[_faces_up(guesses)]
    guesses = guesses[:: len(guesses) // _MOST_GUESSES + 1]
    planes = []
    for _ in range(_MOST_PLANES if len(guesses) else 0):
        # A plane cuts a wall along a line, which fills no triangle.
        on = np.abs(_heights(guesses, points)) < _ON_PLANE
        support = (on[:, triangles[0]] & on[:, triangles[1]] & on[:, triangles[2]]).sum(1)
        if support.max() < _LEAST_TRIANGLES:
            break
        plane = _refined(guesses[support.argmax()], points[np.isfinite(points[:, 0])])
        if _faces_up(plane):
            planes.append(plane)
        points[np.abs(_heights(plane[None], points)[0]) < 3 * _ON_PLANE] = np.nan
    return np.array(planes, np.float32).reshape(-1, 3)


@lru_cache(maxsize=4)
def _sample(height: int, width: int) -> tuple[tuple[Array, Array], Array]:
    """The rows and columns of the sample, and small triangles in it."""
    rows, columns = (np.indices((_SIDE, _SIDE)).reshape(2, -1) + 0.5) / _SIDE
    corners = np.arange(_SIDE**2).reshape(_SIDE, _SIDE)[:-1, 1:-4:3].ravel()
    triangles = corners + np.array([[0], [4], [_SIDE + 2]])
    return ((rows * height).astype(int), (columns * width).astype(int)), triangles


def _faces_up(planes: Floats) -> Array:
    return np.asarray(planes[..., 1] > _STEEPEST * np.linalg.norm(planes, axis=-1))


def _heights(planes: Floats, points: Floats) -> Floats:
    """(planes, points)"""
    return np.asarray((1 - planes @ points.T) / np.linalg.norm(planes, axis=1, keepdims=True))


def _refined(plane: Floats, points: Floats) -> Floats:
    """Errors lie along the rays, so a far point tells the floor's height better than a near one."""
    lengths = np.linalg.norm(points, axis=1)
    for width in _GAPS:
        gaps = lengths * (1 - points @ plane)
        weighted = points.T * lengths * np.maximum(1 - (gaps / width) ** 2, 0) ** 2
        plane = np.linalg.solve(weighted @ points + 1e-6 * np.eye(3), weighted.sum(1, float))
    return plane
