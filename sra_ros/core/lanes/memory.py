"""The arrays of a traced function. They are indexed like NumPy's, with three differences.

An index may be a vector. A negative index reaches back from a view, not from its end. A slice with
constant bounds that is followed by more indices gives a tuple: `block[:6, x]` is six values.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from llvmlite import ir

from sra_ros.core.lanes.scopes import refuse
from sra_ros.core.lanes.value import (
    FLAG,
    INDEX,
    LANES,
    WORD,
    Holder,
    Ramp,
    Value,
    call,
    converted,
    is_vector,
    lanes_of,
    masked,
    shuffled,
    trace,
    vector_of,
)
from sra_ros.support.arrays import LINE_BYTES

BYTE = ir.IntType(8)
_MOST_STACK_BYTES = 16 * 1024
"""Of one `local`. The caller's thread may have a small stack."""
_AHEAD_BYTES = 4096
"""A processor's own prefetching stops at the end of each page."""
_FROM_THE_END = "a negative index does not count from a traced array's end. Add its length"


@dataclass(frozen=True, eq=False)
class Memory(Holder):
    """A contiguous array, or a view of its last axes."""

    pointer: Any
    dtype: "np.dtype[Any]"
    shape: tuple[Any, ...]
    whole_size: Any
    offset: Any = 0
    origin: Any = 0
    """How far `pointer` has moved into the whole array."""

    @property
    def size(self) -> Any:
        return math.prod(self.shape)

    @property
    def kind(self) -> Any:
        return _kind(self.dtype)

    def reshape(self, *shape: Any) -> "Memory":
        """Its first elements, if the shape is smaller."""
        return replace(self, shape=shape)

    def ravel(self) -> "Memory":
        return self.reshape(self.size)

    def __iter__(self) -> Iterator[Any]:
        return (self[n] for n in range(self.shape[0]))

    def __getitem__(self, key: Any) -> Any:
        views = self.views(key)
        if isinstance(views, tuple):
            return tuple(view if view.shape else view.load() for view in views)
        return views if views.shape else views.load()

    def __setitem__(self, key: Any, values: Any) -> None:
        views = self.views(key)
        if not isinstance(views, tuple):
            views, values = [views], [values]
        for view, value in zip(views, values, strict=True):
            view.store(value)

    def views(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) else (key,)
        if isinstance(first, slice):
            if first.step is not None:
                refuse("a slice of a traced array takes no step. Multiply the index instead")
            start = 0 if first.start is None else first.start
            stop = self.shape[0] if first.stop is None else first.stop
            if first.start is None and _is_negative(stop):
                refuse(_FROM_THE_END)
            if rest:
                return tuple(self.views((n, *rest)) for n in range(start, stop))
            return replace(self.views(start), shape=(stop - start, *self.shape[1:]))
        if _is_negative(first) and isinstance(self.offset, int) and self.offset == 0:
            refuse(_FROM_THE_END)
        if is_vector(first) and not isinstance(first, Ramp) and not is_vector(self.offset):
            # Then gathers from several planes share their indices.
            pointer = trace.builder.gep(self.pointer, [converted(self.offset, INDEX)])
            moved = replace(self, pointer=pointer, origin=self.origin + self.offset)
            view = replace(moved, shape=self.shape[1:], offset=first * math.prod(self.shape[1:]))
            return view.views(tuple(rest)) if rest else view
        offset = self.offset + first * math.prod(self.shape[1:])
        view = replace(self, shape=self.shape[1:], offset=offset)
        return view.views(tuple(rest)) if rest else view

    def load(self) -> Value:
        builder, offset, lanes = trace.builder, self.offset, lanes_of(self.offset)
        if lanes == 1:
            return self.widened(builder.load(self.address(offset)))
        if self.has_stride(1):
            return self.widened(builder.load(self.address(offset.first, lanes), align=1))
        if self.has_stride(2):
            a, b = (
                builder.load(self.address(offset.first + n, lanes), align=1) for n in (0, lanes - 1)
            )
            return self.widened(shuffled(a, b, [2 * n + (2 * n >= lanes) for n in range(lanes)]))
        # Lane by lane, which beats the gather instruction on most processors that have one.
        code = vector_of(self.kind, lanes)(ir.Undefined)
        for lane, at in enumerate(self.offsets()):
            code = builder.insert_element(code, builder.load(self.address(at)), WORD(lane))
        return self.widened(code)

    def store(self, value: Any) -> None:
        if self.shape:
            refuse("only single elements can be assigned. Fill a row in a loop over `across`")
        builder, offset, lanes = trace.builder, self.offset, lanes_of(self.offset)
        if self.dtype.itemsize < 4:
            value = Value(converted(value, WORD))
        code = converted(value, self.kind, lanes)
        if lanes_of(value) > lanes:
            refuse("this element holds one number, not one for each pixel. Use a `Tally`")
        if lanes == 1:
            builder.store(code, self.address(offset))
        elif self.has_stride(1):
            address = self.address(offset.first, lanes)
            code = masked(code, lambda: builder.load(address, align=1), trace.mask)
            builder.store(code, address, align=1)
        else:
            for lane, at in enumerate(self.offsets()):
                new, address = builder.extract_element(code, WORD(lane)), self.address(at)
                if trace.mask is not None:
                    counts = builder.extract_element(trace.mask.code, WORD(lane))
                    new = builder.select(counts, new, builder.load(address))
                builder.store(new, address)

    def widened(self, code: Any) -> Value:
        if self.dtype.itemsize >= 4:
            return Value(code)
        extend = trace.builder.sext if self.dtype.kind == "i" else trace.builder.zext
        return Value(extend(code, vector_of(WORD, lanes_of(Value(code)))))

    def has_stride(self, stride: int) -> bool:
        offset = self.offset
        return (
            isinstance(offset, Ramp) and isinstance(offset.stride, int) and offset.stride == stride
        )

    def offsets(self) -> list[Any]:
        """Each lane's."""
        offset = self.offset
        if isinstance(offset, Ramp):
            return [offset.first + lane * offset.stride for lane in range(offset.lanes)]
        lanes = range(lanes_of(offset))
        return [Value(trace.builder.extract_element(offset.code, WORD(lane))) for lane in lanes]

    def address(self, offset: Any, count: int = 1) -> Any:
        """Of one element, or of a vector of `count`."""
        at = Value(converted(offset, INDEX))
        if trace.require:
            trace.require((self.origin + at >= 0) & (self.origin + at + count <= self.whole_size))
        address = trace.builder.gep(self.pointer, [at.code])
        if trace.fetches_ahead and count >= LANES and isinstance(self.whole_size, Value):
            for line in range(0, count * self.dtype.itemsize, LINE_BYTES):
                fetch(address, _AHEAD_BYTES + line)
        return as_pointer(address, ir.VectorType(self.kind, count)) if count > 1 else address


def local(*shape: int, dtype: type = np.float32) -> Any:
    """An array of this call's own, which is zero when the kernel begins."""
    builder, kind, size = trace.builder, _kind(np.dtype(dtype)), math.prod(shape)
    size_bytes = size * np.dtype(dtype).itemsize
    if size_bytes > _MOST_STACK_BYTES:
        with builder.goto_block(trace.prologue):
            start = call("calloc", BYTE.as_pointer(), INDEX(size_bytes + LINE_BYTES), INDEX(1))
            trace.allocated.append(start)
            gap = builder.and_(builder.neg(builder.ptrtoint(start, INDEX)), INDEX(LINE_BYTES - 1))
            pointer = as_pointer(builder.gep(start, [gap]), kind)
    else:
        with builder.goto_entry_block():
            pointer = builder.alloca(kind, size)
            pointer.align = LINE_BYTES
            arguments = BYTE(0), INDEX(size_bytes), FLAG(0)
            call("llvm.memset.p0i8.i64", ir.VoidType(), as_pointer(pointer, BYTE), *arguments)
    return Memory(pointer, np.dtype(dtype), shape, size)


def fetch(address: Any, offset_bytes: int = 0) -> None:
    """Begin to load a cache line. It may lie outside any array."""
    line = trace.builder.gep(as_pointer(address, BYTE), [INDEX(offset_bytes)])
    call("llvm.prefetch.p0i8", ir.VoidType(), line, WORD(0), WORD(2), WORD(1))


def _is_negative(index: Any) -> bool:
    return isinstance(index, int) and index < 0


def _kind(dtype: "np.dtype[Any]") -> Any:
    if dtype.kind == "f":
        return ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    return ir.IntType(8 * dtype.itemsize)


def as_pointer(pointer: Any, kind: Any) -> Any:
    return trace.builder.bitcast(pointer, kind.as_pointer())
