"""Turning the simulated measurements that fell in and around a cell into its two candidates.

A simulated measurement, or draw, is packed in 64 bits, so that one sort groups them by cell:
24 bits of cell, 16 of true offset from Δ, and 6 for its place along each axis.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from sra_ros.core.lanes.maths import floor, greatest, least, whole
from sra_ros.core.table.canonical import Four
from sra_ros.core.table.cell import TOLERANCE, eliminate, pack
from sra_ros.core.table.grid import AXES
from sra_ros.support.arrays import Array, Floats, aligned_floats
from sra_ros.support.jit import f32, i32, inline, lean, summing, u64

CELL_SHIFT = 16 + 6 * AXES
MOST_PER_CELL = 400
_ENOUGH = 60  # a cell with fewer draws borrows its neighbours'
_MOST_BORROWED = 16  # from each, so that one crowded neighbour cannot outvote the rest
_LANES = 8  # sums run over whole vectors, so the draws are padded with ones that are not free
_ROW = 1024
"""Room for the most draws that a cell can pool. A row of offsets, one for each axis, then:"""
_FREE = (1 + AXES) * _ROW

_REACH = 0.25  # metres from a candidate within which a draw belongs to it
_BIN = 0.08
_MOST_BINS = 4096
_TERMS = 1 + AXES
_STRAYS = 0.02  # draws a cell gets from backscatterings that the prior lacks
_RIDGE = 0.02  # on the slopes, for cells with a handful of draws

_NEIGHBOURS = np.array(
    sorted(product((-1, 0, 1), repeat=AXES), key=lambda step: sum(map(abs, step))), np.int64
)


class Pool(NamedTuple):
    """Working memory for the draws around one cell."""

    rows: Floats
    votes: Floats
    line: Floats
    system: Floats


def new_pool() -> Pool:
    system = np.zeros((_TERMS, _TERMS + 1))
    rows, votes, line = (
        aligned_floats(n, make=np.zeros) for n in (_FREE + _ROW, _MOST_BINS, _TERMS)
    )
    return Pool(rows, votes, line, system)


def encode_draw(offset_share: float, cell: int, place: Four) -> tuple[int, int]:
    """Its low and its high 32 bits."""
    low = offset = whole(offset_share * 65536) & 65535
    for along in place:
        low = low << 6 | least(whole((along + 0.5) * 64), 63)
    return low, cell << 8 | offset >> 8


@lean
def _pool(
    draws: Array, starts: Array, shape: Array, cell: int, span: float, rows: Floats
) -> tuple[int, int]:
    """Fill `rows` with offsets and places. Returns the draws and the cells that it took."""
    rest, d = divmod(cell, shape[3])
    rest, c = divmod(rest, shape[2])
    a, b = divmod(rest, shape[1])
    count = visited = ring = 0
    for n in range(len(_NEIGHBOURS)):
        step = _NEIGHBOURS[n, 0], _NEIGHBOURS[n, 1], _NEIGHBOURS[n, 2], _NEIGHBOURS[n, 3]
        distance = abs(step[0]) + abs(step[1]) + abs(step[2]) + abs(step[3])
        if distance > ring and count >= _ENOUGH:
            break
        ring = distance
        at = a + step[0], b + step[1], c + step[2], d + step[3]
        other, inside = 0, True
        for axis in range(AXES):
            inside &= 0 <= at[axis] < shape[axis]
            other = other * shape[axis] + at[axis]
        if not inside:
            continue
        visited += 1
        held = starts[other + 1] - starts[other]
        taken = min(held, _MOST_BORROWED if ring else MOST_PER_CELL)
        for j in range(taken):
            draw = draws[starts[other] + (j if taken == held else int((j + 0.5) * held / taken))]
            rows[u64(count)] = (f32(draw >> 24 & 65535) + f32(0.5)) * (span * f32(1 / 65536))
            for axis in range(AXES):
                place = (draw >> 6 * (AXES - 1 - axis) & 63) + 64 * step[axis]
                rows[u64((1 + axis) * _ROW + count)] = (f32(place) - f32(31.5)) * f32(1 / 64)
            count += 1
    return count, visited


@lean
def _strongest_mode(rows: Floats, count: int, span: float, votes: Floats) -> float:
    bins = min(int(span / _BIN) + 3, len(votes))
    scale = f32(0.99999 * bins) / span
    for b in range(bins):
        votes[b] = 0
    for i in range(count):
        votes[u64(i32(rows[i] * scale))] += rows[_FREE + i]
    best, most = 0, f32(-1)
    for i in range(count):
        b = int(rows[i] * scale)
        total = votes[b - 1 if b else bins - 1] + votes[b + 1 if b + 1 < bins else 0]
        total += f32(1.2) * votes[b]
        if total > most:
            best, most = b, total
    return (best + 0.5) * span / bins


@inline
def _residual(rows: Floats, i: int, line: Floats, span: float) -> float:
    gap = rows[i] - line[0]
    gap -= span * floor(gap * (f32(1) / span) + f32(0.5))
    for axis in range(AXES):
        gap -= line[1 + axis] * rows[(1 + axis) * _ROW + i]
    return f32(gap)


@summing
def _improve(pool: Pool, count: int, span: float, softness: float) -> None:
    """One step of the line towards the least absolute deviations from the free draws in reach."""
    rows, _, line, system = pool
    n = a = b = c = d = aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = f32(0)
    e = ea = eb = ec = ed = f32(0)
    for i in range(count):
        gap = _residual(rows, i, line, span)
        weight = rows[_FREE + i] * softness / greatest(abs(gap), softness)
        weight = weight if abs(gap) < f32(_REACH) else f32(0)
        p, q, r, s = rows[_ROW + i], rows[2 * _ROW + i], rows[3 * _ROW + i], rows[4 * _ROW + i]
        wp, wq, wr, ws = weight * p, weight * q, weight * r, weight * s
        n, a, b, c, d = n + weight, a + wp, b + wq, c + wr, d + ws
        aa, ab, ac, ad, bb = aa + wp * p, ab + wp * q, ac + wp * r, ad + wp * s, bb + wq * q
        bc, bd, cc, cd, dd = bc + wq * r, bd + wq * s, cc + wr * r, cd + wr * s, dd + ws * s
        e, ea, eb = e + weight * gap, ea + wp * gap, eb + wq * gap
        ec, ed = ec + wr * gap, ed + ws * gap
    sums = (
        (n, a, b, c, d, e),
        (a, aa, ab, ac, ad, ea),
        (b, ab, bb, bc, bd, eb),
        (c, ac, bc, cc, cd, ec),
        (d, ad, bd, cd, dd, ed),
    )
    for row in range(_TERMS):
        for column in range(_TERMS + 1):
            system[row, column] = sums[row][column]
        system[row, row] += _RIDGE if row else 1e-6
        system[row, _TERMS] -= _RIDGE * line[row] if row else 0.0
    eliminate(system, _TERMS, 1)
    for term in range(_TERMS):
        line[term] += system[term, _TERMS]


@summing
def _claim(rows: Floats, count: int, line: Floats, span: float) -> tuple[float, float]:
    """Take the free draws in reach of `line`. Returns how many are hits, and how many in all."""
    hits = mass = f32(0)
    for i in range(count):
        gap, free = abs(_residual(rows, i, line, span)), rows[_FREE + i]
        taken = free if gap < f32(_REACH) else f32(0)
        hits, mass = hits + (free if gap <= f32(TOLERANCE) else f32(0)), mass + taken
        rows[_FREE + i] = free - taken
    return hits, mass


@lean
def fit_cells(
    draws: Array,
    starts: Array,
    shape: Array,
    span: float,
    wavelength: float,
    first: int,
    pool: Pool,
    out: Array,
) -> None:
    """Fill `out`, the cells from `first` on. Those of cell c are `draws[starts[c]:starts[c+1]]`."""
    rows, votes, line, _ = pool
    for cell in range(len(out)):
        count, visited = _pool(draws, starts, shape, first + cell, span, rows)
        padded = (count + _LANES - 1) // _LANES * _LANES
        for i in range(padded):
            rows[_FREE + i] = i < count
        total, left = count + _STRAYS * visited + 0.5, f32(count)
        for word in (0, 2):
            for term in range(_TERMS):
                line[term] = 0
            hits = mass = f32(0)
            if left > 0:
                line[0] = _strongest_mode(rows, count, span, votes)
                for softness in (0.1, 0.03, 0.01, 0.005):
                    _improve(pool, padded, span, f32(softness))
                hits, mass = _claim(rows, padded, line, span)
                left -= mass
            pack(out[cell, word:], line, hits / total, mass / total, span, wavelength)
