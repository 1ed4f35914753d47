"""Loops and branches of a traced function.

Python runs a loop's body once, to write it down. So what one round hands to the next, or to the
code after the loop, must be a `Variable`, a `Tally` or an array. Python's own loops are unrolled.
"""

import contextlib
import operator
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar, cast

from llvmlite import ir

from sra_ros.support.lanes.value import (
    FLAG,
    INDEX,
    LANES,
    WORD,
    Ramp,
    Value,
    alike,
    call,
    converted,
    element,
    is_vector,
    lanes_of,
    shuffled,
    trace,
)

Number = TypeVar("Number", bound=float)


class Variable(Generic[Number]):
    """It has the type of its first value, for each pixel if it is made in a loop across them."""

    def __init__(self, first: Number) -> None:
        (code,) = alike(first, lanes=trace.lanes)
        with trace.builder.goto_entry_block():
            self._slot = trace.builder.alloca(code.type)
        self._kind, self._lanes = element(code.type), lanes_of(Value(code))
        trace.builder.store(code, self._slot)

    @property
    def value(self) -> Number:
        return cast(Number, Value(trace.builder.load(self._slot)))

    @value.setter
    def value(self, new: Number) -> None:
        trace.builder.store(converted(new, self._kind, self._lanes), self._slot)


class Tally:
    """Combines floats across pixels. `neutral` is the one that changes nothing."""

    def __init__(self, combine: Callable[[Any, Any], Any] = operator.add, neutral: float = 0.0):
        self._combine, self._neutral = combine, alike(float(neutral), lanes=LANES)[0]
        self._lanes: Variable[Any] = Variable(Value(self._neutral))

    def add(self, x: float) -> None:
        code = converted(x, element(self._neutral.type))
        if not is_vector(x):
            code = trace.builder.insert_element(self._neutral, code, WORD(0))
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
    at = counter.value
    goes_on = at > stop if isinstance(step, int) and step < 0 else at < stop
    builder.cbranch(goes_on.code, body, after)
    builder.position_at_end(body)
    trace.exits.append(after)
    yield at
    trace.exits.pop()
    counter.value = at + step
    builder.branch(test).set_metadata("llvm.loop", _as_written(builder.module))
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
    yield from across_padded(start, rest, lanes=lanes)
    yield from each(rest, stop)


def leave_if(flag: bool) -> None:
    """Break out of the innermost loop."""
    onward = trace.builder.append_basic_block("onward")
    trace.builder.cbranch(converted(flag, FLAG), trace.exits[-1], onward)
    trace.builder.position_at_end(onward)


@contextlib.contextmanager
def when(flag: bool) -> Iterator[None]:
    """If the flag is set for any pixel, the block runs for all of them."""
    with trace.builder.if_then(converted(_bits(flag) != 0, FLAG)):
        yield


def flagged(flag: bool) -> Iterator[int]:
    """The lanes for which it is set, for use with `pick`."""
    with _width(1):
        left = Variable(_bits(flag))
        for _ in each(lanes_of(flag)):
            bits = left.value
            leave_if(bits == 0)
            left.value = bits & (bits - 1)
            lane: Any = Value(call("llvm.cttz.i32", WORD, converted(bits, WORD), FLAG(1)))
            yield lane


def pick(x: Number, lane: int) -> Number:
    """One lane's number."""
    picked: Any = x
    if isinstance(picked, Ramp):
        picked = picked.first + lane * picked.stride
    elif is_vector(picked):
        picked = Value(trace.builder.extract_element(picked.code, converted(lane, WORD)))
    return cast(Number, picked)


def _bits(flag: Any) -> Any:
    if not is_vector(flag):
        return Value(converted(flag, WORD))
    bits = trace.builder.bitcast(flag.code, ir.IntType(lanes_of(flag)))
    return Value(trace.builder.zext(bits, WORD))


@contextlib.contextmanager
def _width(lanes: int) -> Iterator[None]:
    before, trace.lanes = trace.lanes, lanes
    yield
    trace.lanes = before
