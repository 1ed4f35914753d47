"""Filling a table as the paper does: the L1 program at the centre of each cell."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sra_ros.core.frequencies import wavelength
from sra_ros.core.model import wavenumbers
from sra_ros.core.table.canonical import Fold, representative
from sra_ros.core.table.cell import TOLERANCE, pack
from sra_ros.core.table.grid import AXES, LEVEL_NOISE, Grid, coordinate_at, level_shape, make_grid
from sra_ros.core.table.paper.peaks import MOST_PEAKS, find_peaks, weigh_peaks
from sra_ros.core.table.paper.program import Program, diagonal_covariance, distance_grid, solve
from sra_ros.core.table.table import Layout, Recipe
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import kernel
from sra_ros.support.threads import in_steps

_CELLS_PER_STEP = 2048
_MODEL_ERROR_PER_EPSILON = 0.3  # without it, a real camera's flaws pass for nearer surfaces
_SLACK_PER_NOISE = 2.5  # the L1 norm of noise, relative to that of a signal


class _Problem(NamedTuple):
    constraints: Floats
    distances: Floats
    wavenumbers: Floats
    weights: Floats
    epsilon: float
    variance: float
    span: float


def plan(recipe: Recipe, frequencies_hz: tuple[float, ...]) -> Layout:
    """No folding: the program's limited range is what makes its answer unique."""
    span = recipe.distances[1] + 3 * wavelength(frequencies_hz[-1])
    cells = (20, 20, 48, 48) if len(recipe.frequencies_hz) == 3 else (16, 16, 40, 40)
    if len(frequencies_hz) == 2:
        cells = (128, 1, 1, 256)
    return Layout(frequencies_hz, 1, span, cells, (0.5, 0.5, 0.0, 0.0))


def fill(recipe: Recipe, layout: Layout, level: int, words: Array) -> Iterator[float]:
    """Fill one level's cells, yielding each share of the work as it is done."""
    nearest, farthest = recipe.distances
    # The enlarged range: Δ, which is up to one pivot wavelength, has been taken off.
    distances = distance_grid(nearest - float(layout.fold.wavelength), farthest)
    covariance = diagonal_covariance(recipe.noise_of(layout.frequencies_hz))
    program = Program(layout.frequencies_hz, distances, covariance)
    noise = LEVEL_NOISE[level]
    problem = _Problem(
        program.constraints,
        distances,
        wavenumbers(layout.frequencies_hz),
        program.whitening.diagonal().copy(),
        max(recipe.epsilon, _SLACK_PER_NOISE * noise),
        noise**2 + (_MODEL_ERROR_PER_EPSILON * recipe.epsilon) ** 2,
        layout.span,
    )
    grid = make_grid(level_shape(layout.cells, level), layout.bends)

    def step(first: int) -> int:
        out = words[first : first + _CELLS_PER_STEP]
        _fill_cells(problem, layout.fold, grid, first, out)
        return len(out)

    for filled in in_steps(step, range(0, len(words), _CELLS_PER_STEP)):
        yield filled / len(words)


@kernel
def _measurement_at(
    position: Floats, problem: _Problem, fold: Fold, grid: Grid, out: Floats
) -> None:
    at = (
        coordinate_at(position[0], grid.cells[0], grid.bends[0]),
        coordinate_at(position[1], grid.cells[1], grid.bends[1]),
        coordinate_at(position[2], grid.cells[2], grid.bends[2]),
        coordinate_at(position[3], grid.cells[3], grid.bends[3]),
    )
    v = representative(at, fold)
    m = len(problem.wavenumbers)
    for k in range(m):
        out[k], out[m + k] = problem.weights[k] * v[2 * k], problem.weights[k] * v[2 * k + 1]


@kernel
def _describe_cell(cell: int, problem: _Problem, fold: Fold, grid: Grid, targets: Floats) -> None:
    """Row 0: the measurement at the centre. Then its change across the cell, along each axis."""
    position, behind = np.empty(AXES), np.empty(targets.shape[1])
    for axis in range(AXES - 1, -1, -1):
        cell, index = divmod(cell, int(grid.cells[axis]))
        position[axis] = index + 0.5
    _measurement_at(position, problem, fold, grid, targets[0])
    for axis in range(AXES):
        half = 0.05 if grid.cells[axis] > 1 else 0.0
        position[axis] -= half
        _measurement_at(position, problem, fold, grid, behind)
        position[axis] += 2 * half
        _measurement_at(position, problem, fold, grid, targets[1 + axis])
        position[axis] -= half
        for row in range(len(behind)):
            targets[1 + axis, row] = (targets[1 + axis, row] - behind[row]) / 0.1


@kernel
def _fill_cells(problem: _Problem, fold: Fold, grid: Grid, first: int, out: Array) -> None:
    targets = np.empty((1 + AXES, 2 * len(problem.wavenumbers)))
    x, peaks = np.empty(len(problem.distances)), np.empty((MOST_PEAKS, 2))
    lines, probabilities = np.zeros((MOST_PEAKS, 1 + AXES)), np.empty(MOST_PEAKS)
    for cell in range(len(out)):
        _describe_cell(first + cell, problem, fold, grid, targets)
        size = np.abs(targets[0] / problem.weights).sum()
        # A measurement is anywhere in its cell, which acts as more noise on the centre.
        blur = (targets[1:] ** 2).sum() / (12 * AXES)
        probabilities[:] = 0
        for epsilon in (problem.epsilon, 0.1 + 2 * problem.epsilon):
            if solve(problem.constraints, targets[0], epsilon * size, x):
                found = peaks[: find_peaks(x, problem.distances, peaks)]
                variance = problem.variance + blur
                weigh_peaks(
                    targets,
                    problem.wavenumbers,
                    problem.weights,
                    variance,
                    found,
                    lines,
                    probabilities,
                )
                break
        for word in (0, 2):
            best = probabilities.argmax()
            line = lines[best] * (probabilities[best] > 0)
            mass = 0.0
            for peak in range(MOST_PEAKS):  # refitting can bring two peaks to one place
                if abs(lines[peak, 0] - line[0]) <= TOLERANCE:
                    mass += probabilities[peak]
                    probabilities[peak] = 0
            pack(out[cell, word:], line, mass, mass, problem.span, fold.wavelength)
