"""The arrays of a traced function. They are indexed like NumPy's, with three differences.

An index may be a vector. A negative index reaches back from a view, not from its end. A slice with
constant bounds that is followed by more indices gives a tuple: `block[:6, x]` is six values.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from llvmlite import ir

from sra_ros.support.arrays import LINE_BYTES
from sra_ros.support.lanes.value import (
    FLAG,
    INDEX,
    LANES,
    WORD,
    Ramp,
    Value,
    call,
    converted,
    lanes_of,
    shuffled,
    trace,
    vector_of,
)

_BYTE = ir.IntType(8)


@dataclass(frozen=True, eq=False)
class Memory:
    """A contiguous array, or a view of its last axes."""

    pointer: Any
    dtype: "np.dtype[Any]"
    shape: tuple[Any, ...]
    whole_size: Any
    offset: Any = 0

    @property
    def size(self) -> Any:
        return math.prod(self.shape)

    def reshape(self, *shape: Any) -> "Memory":
        """Its first elements, if the shape is smaller."""
        return replace(self, shape=shape)

    def ravel(self) -> "Memory":
        return self.reshape(self.size)

    def __iter__(self) -> Iterator[Any]:
        return (self[n] for n in range(self.shape[0]))

    def __getitem__(self, key: Any) -> Any:
        return _mapped(lambda view: view if view.shape else _load(view), self._views(key))

    def __setitem__(self, key: Any, values: Any) -> None:
        views = self._views(key)
        for view, value in (
            zip(views, values, strict=True) if type(views) is tuple else [(views, values)]
        ):
            _store(view, value)

    def _views(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) else (key,)
        if isinstance(first, slice):
            start = 0 if first.start is None else first.start
            stop = self.shape[0] if first.stop is None else first.stop
            if rest:
                return tuple(self._views((n, *rest)) for n in range(start, stop))
            return replace(self._views(start), shape=(stop - start, *self.shape[1:]))
        offset = self.offset + first * math.prod(self.shape[1:])
        view = replace(self, shape=self.shape[1:], offset=offset)
        return view._views(tuple(rest)) if rest else view


def _mapped(function: Any, views: Any) -> Any:
    return tuple(map(function, views)) if type(views) is tuple else function(views)


def local(*shape: int, dtype: type = np.float32) -> Any:
    """An array on the stack, which is zero when the kernel begins."""
    builder, kind, size = trace.builder, _kind(np.dtype(dtype)), math.prod(shape)
    with builder.goto_entry_block():
        pointer = builder.alloca(kind, size)
        pointer.align = LINE_BYTES
        arguments = _BYTE(0), INDEX(size * np.dtype(dtype).itemsize), FLAG(0)
        call("llvm.memset.p0i8.i64", ir.VoidType(), _as(pointer, _BYTE), *arguments)
    return Memory(pointer, np.dtype(dtype), shape, size)


def several(array: Any, index: int, count: int) -> tuple[Any, ...]:
    """Two or four neighbouring elements from `index` on, such as a complex number's parts."""
    view, builder, lanes = array._views(index), trace.builder, lanes_of(index)
    if lanes == 1:
        return tuple(array[index + n] for n in range(count))
    if count == 2 and _has_stride(view, 2):
        both = builder.load(_address(view, view.offset.first, 2 * lanes), align=1)
    else:
        parts = [builder.load(_address(view, at, count), align=1) for at in _offsets(view)]
        if count == 4:
            return tuple(map(Value, _transposed(*(_joined(parts[n::4]) for n in range(4)))))
        both = _joined(parts)
    return tuple(_widened(view, shuffled(both, both, [*range(n, 2 * lanes, 2)])) for n in (0, 1))


def put_several(array: Any, index: int, values: Iterable[Any]) -> None:
    """The inverse of `several`. Pairs must follow one another without a gap."""
    view, builder, lanes = array._views(index), trace.builder, lanes_of(index)
    if lanes == 1:
        for n, value in enumerate(values):
            array[index + n] = value
        return
    codes = [converted(value, _kind(view.dtype), lanes) for value in values]
    if len(codes) == 2 and _has_stride(view, 2):
        both = shuffled(codes[0], codes[1], [n // 2 + n % 2 * lanes for n in range(2 * lanes)])
        builder.store(both, _address(view, view.offset.first, 2 * lanes), align=1)
        return
    turned = _transposed(*codes)
    for lane, at in enumerate(_offsets(view)):
        four = shuffled(turned[lane % 4], turned[lane % 4], [lane // 4 * 4 + n for n in range(4)])
        builder.store(four, _address(view, at, 4), align=1)


def packed_fields(data: Any, index: int, bits: int) -> Any:
    """A vector of little-endian fields, each at the top of its word. This reads 16 bytes."""
    view = data._views(index)
    raw = trace.builder.load(_address(view, view.offset, 16), align=1)
    firsts = [lane * bits for lane in range(LANES)]
    spread = shuffled(raw, raw, [first // 8 + n for first in firsts for n in range(4)])
    words = ir.VectorType(WORD, LANES)
    shifts = ir.Constant(words, [32 - bits - first % 8 for first in firsts])
    return Value(trace.builder.bitcast(spread, words)) << Value(shifts)


def prefetch(array: Any, index: int) -> None:
    """Begin to load the cache line of the first lane. The index may lie outside the array."""
    offset = array._views(index).offset
    at = converted(offset.first if isinstance(offset, Ramp) else offset, INDEX)
    address = _as(trace.builder.gep(array.pointer, [at]), _BYTE)
    call("llvm.prefetch.p0i8", ir.VoidType(), address, WORD(0), WORD(2), WORD(1))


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


def _load(view: Memory) -> Value:
    builder, offset, lanes = trace.builder, view.offset, lanes_of(view.offset)
    if lanes == 1:
        return _widened(view, builder.load(_address(view, offset)))
    if _has_stride(view, 1):
        return _widened(view, builder.load(_address(view, offset.first, lanes), align=1))
    # Lane by lane, which beats the gather instruction on most processors that have one.
    code = vector_of(_kind(view.dtype), lanes)(ir.Undefined)
    for lane, at in enumerate(_offsets(view)):
        code = builder.insert_element(code, builder.load(_address(view, at)), WORD(lane))
    return _widened(view, code)


def _store(view: Memory, value: Any) -> None:
    builder, offset, lanes = trace.builder, view.offset, lanes_of(view.offset)
    if view.dtype.itemsize < 4:
        value = Value(converted(value, WORD))
    code = converted(value, _kind(view.dtype), lanes)
    if lanes == 1:
        builder.store(code, _address(view, offset))
    elif _has_stride(view, 1):
        builder.store(code, _address(view, offset.first, lanes), align=1)
    else:
        for lane, at in enumerate(_offsets(view)):
            builder.store(builder.extract_element(code, WORD(lane)), _address(view, at))


def _kind(dtype: "np.dtype[Any]") -> Any:
    if dtype.kind == "f":
        return ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    return ir.IntType(8 * dtype.itemsize)


def _widened(view: Memory, code: Any) -> Value:
    if view.dtype.itemsize >= 4:
        return Value(code)
    extend = trace.builder.sext if view.dtype.kind == "i" else trace.builder.zext
    return Value(extend(code, vector_of(WORD, lanes_of(Value(code)))))


def _has_stride(view: Memory, stride: int) -> bool:
    offset = view.offset
    return isinstance(offset, Ramp) and isinstance(offset.stride, int) and offset.stride == stride


def _offsets(view: Memory) -> list[Any]:
    """Each lane's."""
    offset = view.offset
    if isinstance(offset, Ramp):
        return [offset.first + lane * offset.stride for lane in range(offset.lanes)]
    lanes = range(lanes_of(offset))
    return [Value(trace.builder.extract_element(offset.code, WORD(lane))) for lane in lanes]


def _address(view: Memory, offset: Any, count: int = 1) -> Any:
    """Of one element, or of a vector of `count`."""
    at = Value(converted(offset, INDEX))
    if trace.require:
        trace.require((at >= 0) & (at + count <= view.whole_size))
    address = trace.builder.gep(view.pointer, [at.code])
    return _as(address, ir.VectorType(_kind(view.dtype), count)) if count > 1 else address


def _as(pointer: Any, kind: Any) -> Any:
    return trace.builder.bitcast(pointer, kind.as_pointer())
