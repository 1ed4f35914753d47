"""Loops and branches of a traced function.

Python runs a loop's body once, to write it down. So what one round hands to the next, or to the
code after the loop, must be a `Variable`, a `Tally` or an array: `scopes` refuses anything else.
Python's own loops are unrolled.
"""

import contextlib
import operator
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar, cast

from llvmlite import ir

from sra_ros.core.lanes.scopes import Scope, refuse
from sra_ros.core.lanes.value import (
    FLAG,
    INDEX,
    LANES,
    WORD,
    Holder,
    Ramp,
    Value,
    alike,
    converted,
    element,
    is_vector,
    kind_of,
    lanes_of,
    masked,
    shuffled,
    trace,
)

Number = TypeVar("Number", bound=float)


class Variable(Holder, Generic[Number]):
    """It has the type of its first value, for each pixel if it is made in a loop across them."""

    def __init__(self, first: Number) -> None:
        (code,) = alike(first, lanes=trace.lanes)
        with trace.builder.goto_entry_block():
            self._slot = trace.builder.alloca(code.type)
        self._kind, self._lanes = element(code.type), lanes_of(Value(code))
        self._mask, self._is_read_across = trace.mask, False
        trace.builder.store(code, self._slot)

    @property
    def value(self) -> Number:
        self._is_read_across = trace.lanes > 1
        return cast(Number, Value(trace.builder.load(self._slot)))

    @value.setter
    def value(self, new: Number) -> None:
        code, kind = converted(new, self._kind, self._lanes), kind_of(new)
        if self._kind in (FLAG, WORD, INDEX) and kind not in (FLAG, WORD, INDEX):
            refuse("this `Variable` would drop a fraction. Begin it with a float, or use `whole`")
        if self._kind == FLAG and kind != FLAG:
            refuse("this `Variable` holds only a flag. Begin it with a number")
        would_count_vectors = self._lanes == 1 and trace.lanes > 1 and self._is_read_across
        if would_count_vectors or lanes_of(new) > self._lanes:
            refuse("this `Variable` holds one number, not one for each pixel. Use a `Tally`")
        mask = None if trace.mask is self._mask else trace.mask
        trace.builder.store(masked(code, lambda: trace.builder.load(self._slot), mask), self._slot)


class Tally(Holder):
    """Combines floats across pixels. `neutral` is the one that changes nothing."""

    def __init__(self, combine: Callable[[Any, Any], Any] = operator.add, neutral: float = 0.0):
        self._combine, self._neutral = combine, alike(float(neutral), lanes=LANES)[0]
        self._lanes: Variable[Any] = Variable(Value(self._neutral))
        self._width = trace.lanes

    def add(self, x: float) -> None:
        lanes = trace.lanes if trace.lanes > self._width else lanes_of(x)
        code = converted(x, element(self._neutral.type), lanes)
        if lanes == 1:
            code = trace.builder.insert_element(self._neutral, code, WORD(0))
        with _width(lanes, trace.mask if lanes > 1 else None):
            self._lanes.value = self._combine(self._lanes.value, Value(code))

    @property
    def value(self) -> float:
        lanes, step = self._lanes.value, LANES
        while step := step // 2:
            turned = shuffled(lanes.code, lanes.code, [n ^ step for n in range(LANES)])
            lanes = self._combine(lanes, Value(turned))
        return cast(float, pick(lanes, 0))


def each(start: int, stop: int | None = None, step: int = 1) -> Iterator[int]:
    """Like `range`. A negative step must be a constant."""
    start, stop = (0, start) if stop is None else (start, stop)
    builder = trace.builder
    with _width(1):
        counter: Variable[Any] = Variable(Value(converted(start, INDEX)))
    test, body, after = (builder.append_basic_block(name) for name in ("test", "body", "after"))
    builder.branch(test)
    builder.position_at_end(test)
    scope, at = Scope("loop"), counter.value
    goes_on = at > stop if isinstance(step, int) and step < 0 else at < stop
    builder.cbranch(goes_on.code, body, after)
    builder.position_at_end(body)
    trace.exits.append(after)
    yield at
    with _width(1):
        counter.value = at + step
    builder.branch(test).set_metadata("llvm.loop", _as_written(builder.module))
    if scope.close():
        # A second round, in code that never runs, shows whether it reads what the first one left.
        builder.position_at_end(builder.append_basic_block("unreachable"))
        scope = Scope("loop")
        yield counter.value
        scope.close()
        builder.unreachable()
    trace.exits.pop()
    builder.position_at_end(after)


def _as_written(module: Any) -> Any:
    """LLVM would spend most of a compilation on unrolling and vectorising our loops once more."""
    hints = [["llvm.loop.unroll.disable"], ["llvm.loop.isvectorized", WORD(1)]]
    operands = [module.add_metadata(hint) for hint in hints]
    node = ir.MDValue(module, [], str(len(module.metadata)))
    node.operands = (node, *operands)
    return node


def padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


def across_padded(start: int, stop: int | None = None, *, lanes: int = LANES) -> Iterator[int]:
    """A range in whole vectors, so the last may run past `stop`."""
    for first in each(*((0, start) if stop is None else (start, stop)), lanes):
        indices: Any = Ramp(first, 1, lanes)
        with _width(lanes):
            yield indices


def across(start: int, stop: int | None = None, *, lanes: int = LANES) -> Iterator[int]:
    """A range in vectors, and what is left of it one by one."""
    start, stop = (0, start) if stop is None else (start, stop)
    rest = start + (stop - start) // lanes * lanes
    for indices in across_padded(start, rest, lanes=lanes):
        trace.exits[-1] = None  # leaving the vectors would not skip the rest
        yield indices
    with _width(1):
        yield from each(rest, stop)


def each_where(flag: bool, index: int) -> Iterator[int]:
    """In a loop across pixels: the `index` of those whose flag is set, one by one."""
    bits = _bits(_narrowed(flag))
    with _width(1):
        left: Variable[Any] = Variable(bits)
        for _ in each(cast(int, Value(trace.builder.ctpop(bits.code)))):
            lane: Any = Value(trace.builder.cttz(left.value.code, FLAG(1)))
            left.value &= left.value - 1
            yield pick(index, lane)


def leave_if(flag: bool) -> None:
    """Break out of the innermost traced loop."""
    if not trace.exits or trace.exits[-1] is None or is_vector(flag):
        refuse("`leave_if` takes one flag, not one for each pixel, and leaves a loop over `each`")
    onward = trace.builder.append_basic_block("onward")
    trace.builder.cbranch(converted(_as_flag(flag), FLAG), trace.exits[-1], onward)
    trace.builder.position_at_end(onward)


@contextlib.contextmanager
def when(flag: bool) -> Iterator[None]:
    """Like `if`. A vector takes the block's time if any of its pixels needs it.

    Assignments count only for those pixels, but arrays are read for all, at valid indices.
    """
    mask = _narrowed(flag) if is_vector(flag) else trace.mask
    is_needed = _bits(mask if is_vector(flag) else flag) != 0
    with trace.builder.if_then(converted(is_needed, FLAG)), _width(trace.lanes, mask):
        scope = Scope("`when`")
        yield
        scope.close()


def pick(x: Number, lane: int) -> Number:
    """One lane's number."""
    picked: Any = x
    if isinstance(picked, Ramp):
        picked = picked.first + lane * picked.stride
    elif is_vector(picked):
        picked = Value(trace.builder.extract_element(picked.code, converted(lane, WORD)))
    return cast(Number, picked)


def _as_flag(x: Any) -> Any:
    return x if kind_of(x) == FLAG else x != 0


def _narrowed(flag: Any) -> Any:
    return _as_flag(flag) if trace.mask is None else _as_flag(flag) & trace.mask


def _bits(flag: Any) -> Any:
    flag = _as_flag(flag)
    if not is_vector(flag):
        return Value(converted(flag, WORD))
    bits = trace.builder.bitcast(flag.code, ir.IntType(lanes_of(flag)))
    return Value(trace.builder.zext(bits, WORD))


@contextlib.contextmanager
def _width(lanes: int, mask: Any = None) -> Iterator[None]:
    before, (trace.lanes, trace.mask) = (trace.lanes, trace.mask), (lanes, mask)
    yield
    trace.lanes, trace.mask = before
