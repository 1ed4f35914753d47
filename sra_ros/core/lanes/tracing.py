"""Functions that are compiled by running them once, on stand-ins for their arguments.

LLVM's own vectoriser gives up on a loop without a word, and differently on each processor. Here a
loop `for x in across(width)` reads like one over single pixels, and is written down for vectors of
them. Python's helpers, tuples and constants cost nothing, since only the arithmetic is recorded.
Numba supplies the calling convention, the machine code and the cache.
"""

import inspect
import zlib
from collections.abc import Callable, Iterator
from functools import cache, wraps
from itertools import compress, count
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from sra_ros.core.lanes.memory import Memory
from sra_ros.core.lanes.scopes import run_checked
from sra_ros.core.lanes.value import (
    DOUBLE,
    FLAG,
    FLOAT,
    INDEX,
    WORD,
    Value,
    call,
    converted,
    kind_of,
    trace,
)
from sra_ros.support.jit import Function, lean

_TYPES = {
    FLAG: types.boolean,
    WORD: types.int32,
    INDEX: types.int64,
    FLOAT: types.float32,
    DOUBLE: types.float64,
}
_KINDS = {kind: llvm for llvm, kind in _TYPES.items()}
_PLAIN = {np.float32: float, np.float64: float, np.int32: int, np.int64: int, np.bool_: bool}
_NO_TUPLES = {np.ndarray, *_PLAIN, *_PLAIN.values()}


def vector_kernel(function: Function) -> Function:
    """Call it from Python with contiguous arrays, numbers and tuples. Floats become float32."""
    variants: dict[tuple[Any, ...], Any] = {}

    @wraps(function)
    def launch(*arguments: object) -> Any:
        values, lengths = _take_apart(arguments)
        kinds = tuple(map(type, values))
        if not (variant := variants.get((kinds, lengths))):
            is_array = [issubclass(kind, np.ndarray) for kind in kinds]
            is_number = [not issubclass(kind, np.ndarray | tuple | None) for kind in kinds]
            layout = tuple(_PLAIN.get(kind, kind) for kind in kinds), lengths
            variant = _variant(function, layout, sum(is_array)), is_number, is_array
            variants[kinds, lengths] = variant
        compiled, is_number, is_array = variant
        numbers = np.fromiter(compress(values, is_number), float)
        return compiled(numbers, *compress(values, is_array))

    return cast(Function, launch)


def traced(function: Function) -> Function:
    """Lets Numba's own kernels call a helper of traced functions, with single numbers."""
    _register(function)
    return function


def _take_apart(arguments: tuple[Any, ...]) -> tuple[list[Any], tuple[int, ...]]:
    """The tuple, its members, their members and so on; and the length of each tuple among them.

    Numba is handed no tuples. It is slow to tell their types, and up to release 0.60 at least it
    ignores the beginning of a long one, so that it could pick the code for other arrays.
    """
    values, lengths = [arguments], []
    for value in values:
        if type(value) not in _NO_TUPLES and isinstance(value, tuple):  # the first test is quicker
            values += value
            lengths.append(len(value))
    return values, tuple(lengths)


def _put_together(layout: tuple[Any, ...], numbers: Iterator[Any], arrays: Iterator[Any]) -> Any:
    kinds, lengths = map(list, layout)
    values: list[Any] = []
    for kind in kinds:
        if issubclass(kind, np.ndarray):
            values.append(next(arrays))
        elif issubclass(kind, tuple | None):
            values.append(None)
        elif kind is bool:
            values.append(next(numbers) != 0)
        else:
            whole = issubclass(kind, int | np.integer)
            values.append(Value(converted(next(numbers), INDEX if whole else FLOAT)))
    for n, kind in reversed(list(enumerate(kinds))):
        if issubclass(kind, tuple):  # the last tuple's members are at the end
            first = len(values) - lengths.pop()
            values[n], values[first:] = tuple.__new__(kind, values[first:]), []
    return values[0]


@cache
def _variant(function: Callable[..., Any], layout: tuple[Any, ...], arrays: int) -> Any:
    """Numba's function for one layout of the arguments."""

    @wraps(function)
    def body(numbers: Memory, *arrays: Memory) -> Any:
        return function(*_put_together(layout, (numbers[n] for n in count()), iter(arrays)))

    _register(body)
    # Its cache is named after the file and the function. `*arguments` would be a tuple again.
    name = f"{function.__name__}_{zlib.crc32(repr(layout).encode()):08x}"
    parameters = ", ".join(f"array{n}" for n in range(1 + arrays))
    source = f"def {name}({parameters}): return body({parameters})"
    names = {"body": body, "__name__": function.__module__}
    exec(compile(source, inspect.getfile(function), "exec"), names)
    # A trace cannot be run as Python, so it is compiled even under NUMBA_DISABLE_JIT.
    is_disabled, config.DISABLE_JIT = config.DISABLE_JIT, False
    compiled = lean(cast(Callable[..., Any], names[name]))
    config.DISABLE_JIT = is_disabled
    return compiled


def _register(function: Callable[..., Any]) -> None:
    def run(context: Any, builder: Any, kinds: Any, codes: Any, is_checked: bool) -> Any:
        trace.builder, trace.lanes, trace.mask, trace.exits = builder, 1, None, []
        trace.prologue, trace.allocated, trace.fetches_ahead = builder.block, [], False
        builder.position_at_end(builder.append_basic_block("traced"))
        trace.require = _index_check(context, builder) if is_checked else None
        stand_ins = [_stand_in(context, *pair) for pair in zip(kinds, codes, strict=True)]
        return run_checked(function, stand_ins)

    @cache
    def result_type(kinds: tuple[Any, ...]) -> Any:
        """From a trace that is thrown away."""
        if inspect.signature(function).return_annotation is None:
            return types.none
        context = cpu_target.target_context
        layout = ir.FunctionType(WORD, [context.get_value_type(kind) for kind in kinds])
        draft = ir.Function(ir.Module(), layout, "draft")
        builder = ir.IRBuilder(draft.append_basic_block())
        return _type_of(run(context, builder, kinds, draft.args, False))

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, given: Any, _: Any) -> Any:
            kinds = tuple(map(types.unliteral, given))
            return signature(result_type(kinds), *kinds)

    def lower(context: Any, builder: Any, typed: Any, codes: Any) -> Any:
        first = len(builder.function.blocks)
        result = run(context, builder, typed.args, codes, context.enable_boundscheck)
        _manage_memory(context, builder, builder.function.blocks[first])
        return _code_of(context, typed.return_type, result)

    infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(lower)


def _manage_memory(context: Any, builder: Any, body: Any) -> None:
    """Free what the prologue allocated, and lead it into the body unless an allocation failed."""

    def free() -> None:
        for pointer in trace.allocated:
            call("free", ir.VoidType(), pointer)

    free()
    with builder.goto_block(trace.prologue):
        for pointer in trace.allocated:
            with builder.if_then(cgutils.is_null(builder, pointer), likely=False):
                free()
                context.call_conv.return_user_exc(builder, MemoryError, ())
        builder.branch(body)


def _stand_in(context: Any, kind: Any, code: Any) -> Memory | Value:
    if not isinstance(kind, types.Array):
        return Value(code)
    if kind.layout != "C":
        raise TypeError(f"a traced function takes only contiguous arrays, not {kind}")
    array = context.make_array(kind)(context, trace.builder, code)
    shape = tuple(map(Value, cgutils.unpack_tuple(trace.builder, array.shape)))
    return Memory(array.data, np.dtype(str(kind.dtype)), shape, Value(array.nitems))


def _type_of(result: Any) -> Any:
    if isinstance(result, tuple):
        plain = None if type(result) is tuple else type(result)
        return types.BaseTuple.from_types([*map(_type_of, result)], plain)
    return _TYPES[kind_of(result)]


def _code_of(context: Any, kind: Any, result: Any) -> Any:
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.BaseTuple):
        codes = [_code_of(context, *member) for member in zip(kind, result, strict=True)]
        return context.make_tuple(trace.builder, kind, codes)
    return converted(result, _KINDS[kind])


def _index_check(context: Any, builder: Any) -> Callable[[Any], None]:
    @cache
    def failure() -> Any:
        with builder.goto_block(block := builder.append_basic_block("outside")):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
        return block

    def require(flag: Any) -> None:
        builder.cbranch(flag.code, inside := builder.append_basic_block("inside"), failure())
        builder.position_at_end(inside)

    return require
