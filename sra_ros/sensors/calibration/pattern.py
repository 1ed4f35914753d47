"""Errors that vary smoothly over the image: polynomials in a pixel's position.

A position is (x, y), each from −1 at the left or top edge of the image to 1 at the opposite one.
The terms are x, y, x², xy, y², x³ and so on. There is no constant, so the centre's value is 0.
"""

import numpy as np

from sra_ros.support.arrays import Array, Floats

MOST_DEGREE = 6
_POWERS = [(total - y, y) for total in range(1, MOST_DEGREE + 1) for y in range(total + 1)]
_EVEN_GRID = (32, 32)
_LEAST_COVER = 0.01


def term_count(degree: int) -> int:
    return degree * (degree + 3) // 2


def pixel_positions(shape: tuple[int, ...]) -> Floats:
    """(2, height, width)."""
    return np.array(np.meshgrid(_centres(shape[1]), _centres(shape[0])))


def polynomial_terms(position: Floats, degree: int) -> Floats:
    """(pixels, 1 + terms) for positions (2, pixels): a constant, then the pattern's terms."""
    x, y = (np.vander(along, degree + 1, increasing=True) for along in position)
    return np.transpose([x[:, i] * y[:, j] for i, j in [(0, 0), *_POWERS[: term_count(degree)]]])


def pattern_image(coefficients: Array, shape: tuple[int, ...]) -> Array:
    """The polynomial at every pixel. Terms that are left off count as 0."""
    square = np.zeros((MOST_DEGREE + 1,) * 2, coefficients.dtype)
    for (i, j), value in zip(_POWERS, coefficients, strict=False):
        square[j, i] = value
    y, x = (np.vander(_centres(length), MOST_DEGREE + 1, increasing=True) for length in shape)
    # einsum, because a matrix product would leave BLAS threads spinning beside the node.
    return np.asarray(np.einsum("yj,jx->yx", y, np.einsum("ji,xi->jx", square, x)))


def covered_degree(position: Floats) -> int:
    """The highest even degree at which a fit to these positions is no guess anywhere."""
    degrees = range(MOST_DEGREE, 0, -2)
    return next((degree for degree in degrees if _cover(position, degree) >= _LEAST_COVER), 0)


def _cover(position: Floats, degree: int) -> float:
    """The least mean square of any polynomial at these positions, over that in the whole image."""
    everywhere = pixel_positions(_EVEN_GRID).reshape(2, -1)
    seen, whole = (polynomial_terms(at, degree) for at in (position, everywhere))
    ratio = np.linalg.solve(whole.T @ whole / len(whole), seen.T @ seen / len(seen))
    return float(np.linalg.eigvals(ratio).real.min())


def _centres(length: int) -> Floats:
    return np.asarray((2 * np.arange(length) + 1) / length - 1, float)
