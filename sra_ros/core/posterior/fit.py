"""Turning the simulated measurements that fell in and around a cell into its two candidates.

A simulated measurement, or draw, is packed in 64 bits, so that one sort groups them by cell:
24 bits of cell, 16 of true offset from Δ, and 6 for its place along each axis.
"""

from itertools import product

import numpy as np

from sra_ros.core.table.block import BLOCK
from sra_ros.core.table.cell import TOLERANCE, pack
from sra_ros.core.table.grid import AXES
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import inline, kernel
from sra_ros.support.linear import eliminate
from sra_ros.support.scalar import f32, floor, greatest

CELL_SHIFT = 16 + 6 * AXES
MOST_PER_CELL = 400
ENOUGH = 60  # a cell with fewer draws borrows its neighbours'
MOST_BORROWED = 16  # from each, so that one crowded neighbour cannot outvote the rest
_POOL = MOST_PER_CELL + ENOUGH + 32 * MOST_BORROWED

_REACH = 0.25  # metres from a candidate within which a draw belongs to it
_BIN = 0.08
_TERMS = 1 + AXES
_STRAYS = 0.02  # draws a cell gets from backscatterings that the prior lacks

NEIGHBOURS = np.array(
    sorted(product((-1, 0, 1), repeat=AXES), key=lambda step: sum(map(abs, step))), np.int64
)


@inline
def encode_draw(cell: int, offset_share: float, places: Floats, i: int) -> int:
    key = cell << 16 | int(offset_share * 65536) & 65535
    for axis in range(AXES):
        key = key << 6 | min(int((places[axis * BLOCK + i] + 0.5) * 64), 63)
    return key


@kernel
def _pool(
    draws: Array, starts: Array, shape: Array, cell: int, span: float, pool: Floats
) -> tuple[int, int]:
    """Fill `pool` with rows of offset and place. Returns the draws and the cells that it took."""
    at = np.empty(AXES, np.int64)
    rest = cell
    for axis in range(AXES - 1, -1, -1):
        rest, at[axis] = divmod(rest, shape[axis])
    count = visited = ring = 0
    for step in NEIGHBOURS:
        distance = abs(step[0]) + abs(step[1]) + abs(step[2]) + abs(step[3])
        if distance > ring and count >= ENOUGH:
            break
        ring = distance
        other, inside = 0, True
        for axis in range(AXES):
            inside &= 0 <= at[axis] + step[axis] < shape[axis]
            other = other * shape[axis] + at[axis] + step[axis]
        if not inside:
            continue
        visited += 1
        held = starts[other + 1] - starts[other]
        taken = min(held, MOST_BORROWED if ring else MOST_PER_CELL)
        for j in range(taken):
            draw = draws[starts[other] + (2 * j + 1) * held // (2 * taken)]
            pool[0, count] = ((draw >> 24 & 65535) + 0.5) * (span / 65536)
            for axis in range(AXES):
                place = draw >> 6 * (AXES - 1 - axis) & 63
                pool[1 + axis, count] = (place + 0.5) / 64 - 0.5 + step[axis]
            count += 1
    return count, visited


@kernel
def _strongest_mode(offsets: Floats, free: Floats, span: float, votes: Floats) -> float:
    bins = len(votes)
    votes[:] = 0
    for i in range(len(offsets)):
        votes[min(int(offsets[i] * (bins / span)), bins - 1)] += free[i]
    best, most = 0, f32(-1)
    for b in range(bins):
        total = votes[b - 1] + f32(1.2) * votes[b] + votes[b + 1 - bins]
        if total > most:
            best, most = b, total
    return (best + 0.5) * span / bins


@inline
def _residual(pool: Floats, i: int, line: Floats, span: float) -> float:
    gap = pool[0, i] - line[0]
    gap -= span * floor(gap * (f32(1) / span) + f32(0.5))
    for axis in range(AXES):
        gap -= line[1 + axis] * pool[1 + axis, i]
    return f32(gap)


@kernel
def _fit_median(pool: Floats, count: int, free: Floats, span: float, line: Floats) -> None:
    """Move `line` to the least absolute deviations from the free draws within its reach."""
    system = np.empty((_TERMS, _TERMS + 1))
    for softness in (0.1, 0.03, 0.01, 0.005, 0.005):
        system[:] = 0
        for i in range(count):
            gap = _residual(pool, i, line, span)
            if free[i] > 0 and abs(gap) < _REACH:
                weight = softness / greatest(abs(gap), softness)
                terms = (f32(1), pool[1, i], pool[2, i], pool[3, i], pool[4, i], gap)
                for row in range(_TERMS):
                    for column in range(_TERMS + 1):
                        system[row, column] += weight * terms[row] * terms[column]
        system[0, 0] += 1e-6
        for axis in range(1, _TERMS):  # a ridge, for cells with a handful of draws
            system[axis, axis] += 0.02
            system[axis, _TERMS] -= 0.02 * line[axis]
        eliminate(system, _TERMS, 1)
        for term in range(_TERMS):
            line[term] += system[term, _TERMS]


@kernel
def fit_cells(
    draws: Array,
    starts: Array,
    shape: Array,
    span: float,
    wavelength: float,
    first: int,
    out: Array,
) -> None:
    """Fill `out`, the cells from `first` on. Those of cell c are `draws[starts[c]:starts[c+1]]`."""
    pool = np.empty((_TERMS, _POOL), np.float32)
    free = np.empty(_POOL, np.float32)
    votes = np.empty(int(span / _BIN) + 3, np.float32)
    line = np.empty(_TERMS, np.float32)
    for cell in range(len(out)):
        count, visited = _pool(draws, starts, shape, first + cell, span, pool)
        total = count + _STRAYS * visited + 0.5
        free[:count] = 1
        left = count
        for word in (0, 2):
            line[:] = 0
            hits = mass = 0
            if left > 0:
                line[0] = _strongest_mode(pool[0, :count], free, span, votes)
                _fit_median(pool, count, free, span, line)
                for i in range(count):
                    gap = abs(_residual(pool, i, line, span))
                    if free[i] > 0 and gap < _REACH:
                        free[i] = 0
                        mass += 1
                        hits += gap <= TOLERANCE
                left -= mass
            pack(out[cell, word:], line, hits / total, mass / total, span, wavelength)
