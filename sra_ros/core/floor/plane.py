"""The floor's plane, from a sparse sample of the pixels whose distance is likely.

A plane is three numbers n, such that it meets the ray r at the distance 1 / (n · r).
"""

import math
from typing import cast

import numpy as np

from sra_ros.core.six import Three, dot, energy, plus, scaled
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Tally, Variable, across_padded, each, leave_if, padded, when
from sra_ros.support.lanes.maths import double, greatest, root, where, whole
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.ranks import place_of_greatest
from sra_ros.support.lanes.tracing import vector_kernel

_ROWS, _COLUMNS = 40, 16
_POINTS, _TRIANGLES = _ROWS * _COLUMNS, padded(_ROWS * _COLUMNS // 2)
_LIKELY = 0.7
_STEEPEST = math.cos(math.radians(65))  # between the image's down and the floor's
_ON_PLANE = 0.015  # metres, at right angles to it
_LEAST_TRIANGLES = 4
_MOST_PLANES, _MOST_GUESSES, _TRIED = 2, 48, 4
_GAPS = (0.2, 0.12, 0.08, 0.05)  # metres along the ray that count, in each round of the fit
_RIDGE = 1e-6


def find_planes(rays: Floats, distance: Floats, confidence: Floats) -> Floats:
    """(planes, 3): surfaces that face up, such as a floor or a table. The largest is first."""
    planes = np.empty((_MOST_PLANES, 3), np.float32)
    return planes[: _find_planes(rays, distance, confidence, planes)]


@vector_kernel
def _find_planes(rays: Floats, distance: Floats, confidence: Floats, out: Floats) -> int:
    points, found = _sample(rays, distance, confidence), Variable(0)
    corners, guesses, count = _level_triangles(points)
    step, supports = count // _MOST_GUESSES + 1, local(_MOST_GUESSES)
    supports = supports[: (count + step - 1) // step]
    for _ in each(_MOST_PLANES):
        # A plane cuts a wall along a line, which holds none of these triangles.
        for guess in each(supports.size):
            held = Tally()
            for i in across_padded(count):
                held.add(_holds(guesses[:, guess * step], corners, i))
            supports[guess] = held.value
        first = place_of_greatest(supports)
        leave_if(supports[first] < _LEAST_TRIANGLES)
        plane = _best_refined(guesses, supports, step, points)
        for i in across_padded(count):
            is_taken = _holds(guesses[:, first * step], corners, i)
            is_taken |= _is_near(plane, corners[0, :, i], 3 * _ON_PLANE)
            corners[0, 0, i] = where(is_taken, math.nan, corners[0, 0, i])
        for i in across_padded(_POINTS):
            is_taken = _is_near(plane, points[:, i], 3 * _ON_PLANE)
            points[0, i] = where(is_taken, math.nan, points[0, i])
        for axis, part in enumerate(plane):
            out[found.value, axis] = part
        found.value += _faces_up(plane)
    return found.value


def _sample(rays: Floats, distance: Floats, confidence: Floats) -> Floats:
    """(3, points), NaN where the distance is not likely."""
    points, (_, height, width) = local(3, _POINTS), rays.shape
    for row in each(_ROWS):
        for column in across_padded(_COLUMNS):
            y, x = whole((row + 0.5) * height / _ROWS), whole((column + 0.5) * width / _COLUMNS)
            length = where(confidence[y, x] > _LIKELY, distance[y, x], math.nan)
            points[:, row * _COLUMNS + column] = scaled(rays[:3, y, x], length)
    return cast(Floats, points)


def _level_triangles(points: Floats) -> tuple[Floats, Floats, int]:
    """The corners of the sample's small triangles that face up, their planes, and their number."""
    corners, planes, count = local(3, 3, _TRIANGLES), local(3, _TRIANGLES), Variable(0)
    for row in each(_ROWS - 1):
        for i in each(row * _COLUMNS, (row + 1) * _COLUMNS - 2, 2):
            a, b, c = (points[:, i + n] for n in (0, 2, _COLUMNS + 1))
            normal = _cross(plus(b, a, -1), plus(c, a, -1))
            plane = scaled(normal, 1 / dot(normal, a))
            with when(_faces_up(plane)):
                for n, corner in enumerate((a, b, c)):
                    corners[n, :, count.value] = corner
                planes[:, count.value] = plane
                count.value += 1
    return corners, planes, count.value


def _best_refined(guesses: Floats, supports: Floats, step: int, points: Floats) -> Three:
    """The best of several fits. Errors lie along the rays, so far points tell the height best."""
    planes, merits, gaps = local(3, _TRIED), local(_TRIED), local(len(_GAPS))
    for n, gap in enumerate(_GAPS):
        gaps[n] = gap
    for trial in each(_TRIED):
        guess = place_of_greatest(supports)
        planes[:, trial], supports[guess] = guesses[:, guess * step], -1
        for n in each(len(_GAPS)):
            planes[:, trial], merits[trial] = _refined(planes[:, trial], gaps[n], points)
    return tuple(planes[:, place_of_greatest(merits)])


def _refined(plane: Three, gap: float, points: Floats) -> tuple[Three, float]:
    """One round of weighted least squares, and the sum of its weights."""
    pairs = [(j, k) for j in range(4) for k in range(j, 4)]
    sums = {pair: Tally() for pair in pairs}
    for i in across_padded(_POINTS):
        point = points[:, i]
        length = root(energy(point))
        weight = length * greatest(1 - (length / gap * (1 - dot(plane, point))) ** 2, 0.0) ** 2
        terms = where(weight > 0, (*point, 1.0, weight), (0.0,) * 5)
        for j, k in pairs:
            sums[j, k].add(terms[-1] * terms[j] * terms[k])
    # Cramer's rule loses more digits than float32 has to spare.
    total = {pair: double(tally.value) for pair, tally in sums.items()}
    rows = [
        tuple(total[min(j, k), max(j, k)] + _RIDGE * (j == k) for k in range(3)) for j in range(3)
    ]
    inverse = [_cross(rows[(j + 1) % 3], rows[(j + 2) % 3]) for j in range(3)]
    right = tuple(total[j, 3] for j in range(3))
    return tuple(dot(row, right) / dot(inverse[0], rows[0]) for row in inverse), total[3, 3]


def _cross(a: Three, b: Three) -> Three:
    return tuple(a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1)))


def _faces_up(plane: Three) -> bool:
    return plane[1] > _STEEPEST * root(energy(plane))


def _is_near(plane: Three, point: Three, metres: float) -> bool:
    return abs(1 - dot(plane, point)) < metres * root(energy(plane))


def _holds(plane: Three, corners: Floats, i: int) -> bool:
    a, b, c = (_is_near(plane, corner[:, i], _ON_PLANE) for corner in corners)
    return a & b & c
