"""Reading and writing numbers that are interleaved or packed, and fetching memory ahead."""

from collections.abc import Collection
from typing import Any, cast

from llvmlite import ir

from sra_ros.core.lanes.memory import fetch
from sra_ros.core.lanes.value import (
    INDEX,
    LANES,
    WORD,
    Ramp,
    Value,
    converted,
    lanes_of,
    shuffled,
    trace,
)
from sra_ros.support.arrays import LINE_BYTES


def several(array: Any, index: int, count: int) -> tuple[Any, ...]:
    """Two or four neighbouring elements from `index` on, such as a complex number's parts."""
    view, builder, lanes = array.views(index), trace.builder, lanes_of(index)
    if lanes == 1:
        return tuple(array[index + n] for n in range(count))
    if count == 2 and view.has_stride(2):
        both = builder.load(view.address(view.offset.first, 2 * lanes), align=1)
    else:
        parts = [builder.load(view.address(at, count), align=1) for at in view.offsets()]
        if count == 4:
            return tuple(map(Value, _transposed(*(_joined(parts[n::4]) for n in range(4)))))
        both = _joined(parts)
    return tuple(view.widened(shuffled(both, both, [*range(n, 2 * lanes, 2)])) for n in (0, 1))


def put_several(array: Any, index: int, values: Collection[Any]) -> None:
    """The inverse of `several`. Pairs are slow unless they follow one another without a gap."""
    view, builder, lanes = array.views(index), trace.builder, lanes_of(index)
    if lanes == 1 or trace.mask is not None or (len(values) == 2 and not view.has_stride(2)):
        for n, value in enumerate(values):
            array[index + n] = value
        return
    codes = [converted(value, view.kind, lanes) for value in values]
    if len(codes) == 2:
        both = shuffled(codes[0], codes[1], [n // 2 + n % 2 * lanes for n in range(2 * lanes)])
        builder.store(both, view.address(view.offset.first, 2 * lanes), align=1)
        return
    turned = _transposed(*codes)
    for lane, at in enumerate(view.offsets()):
        four = shuffled(turned[lane % 4], turned[lane % 4], [lane // 4 * 4 + n for n in range(4)])
        builder.store(four, view.address(at, 4), align=1)


def packed_fields(data: Any, index: int, bits: int) -> Any:
    """A vector of little-endian fields, each at the top of its word. This reads 16 bytes."""
    view = data.views(index)
    raw = trace.builder.load(view.address(view.offset, 16), align=1)
    firsts = [lane * bits for lane in range(LANES)]
    spread = shuffled(raw, raw, [first // 8 + n for first in firsts for n in range(4)])
    words = ir.VectorType(WORD, LANES)
    shifts = ir.Constant(words, [32 - bits - first % 8 for first in firsts])
    return Value(trace.builder.bitcast(spread, words)) << Value(shifts)


def fetch_ahead() -> None:
    """From here on, the vectors of the kernel's arguments prefetch what follows them.

    That helps a kernel that waits for memory, and slows one that computes.
    """
    trace.fetches_ahead = True


def prefetch(array: Any, index: int) -> None:
    """Begin to load the cache line of the first lane. The index may lie outside the array."""
    offset = array.views(index).offset
    at = converted(offset.first if isinstance(offset, Ramp) else offset, INDEX)
    fetch(trace.builder.gep(array.pointer, [at]))


def prefetch_part(row: Any, x: int, count: int) -> None:
    """Spread the loading of a row of constant size over a loop across `count` other things."""
    per_round = -(-row.size * lanes_of(x) // count)
    for line in range(0, per_round, LINE_BYTES // row.dtype.itemsize):
        prefetch(row, cast(Ramp, x).first * row.size // count + line)


def _joined(parts: list[Any]) -> Any:
    if len(parts) == 1:
        return parts[0]
    a, b = _joined(parts[: len(parts) // 2]), _joined(parts[len(parts) // 2 :])
    return shuffled(a, b, [*range(2 * a.type.count)])


def _transposed(a: Any, b: Any, c: Any, d: Any) -> list[Any]:
    """As a 4 × 4 matrix, in each group of four lanes by itself, which needs only cheap shuffles."""
    count = a.type.count

    def mixed(x: Any, y: Any, *order: int) -> Any:
        return shuffled(x, y, [group + n for group in range(0, count, 4) for n in order])

    halves = [
        [mixed(*two, n, count + n, n + 1, count + n + 1) for two in ((a, b), (c, d))]
        for n in (0, 2)
    ]
    return [mixed(x, y, n, n + 1, count + n, count + n + 1) for x, y in halves for n in (0, 2)]
