"""Functions that are compiled by running them once, on stand-ins for their arguments.

LLVM's own vectoriser gives up on a loop without a word, and differently on each processor. Here a
loop `for x in across(width)` reads like one over single pixels, and is written down for vectors of
them. Python's helpers, tuples and constants cost nothing, since only the arithmetic is recorded.
Numba supplies the calling convention, the machine code and the cache.
"""

import inspect
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from sra_ros.support.jit import Function, lean
from sra_ros.support.lanes.memory import Memory
from sra_ros.support.lanes.value import (
    DOUBLE,
    FLAG,
    FLOAT,
    INDEX,
    WORD,
    Value,
    converted,
    kind_of,
    trace,
)

_TYPES = {
    FLAG: types.boolean,
    WORD: types.int32,
    INDEX: types.int64,
    FLOAT: types.float32,
    DOUBLE: types.float64,
}
_KINDS = {kind: llvm for llvm, kind in _TYPES.items()}


def vector_kernel(function: Function) -> Function:
    """Call it from Python with contiguous arrays, numbers and tuples. Floats become float32."""

    def entry(*arguments: object) -> object:
        return _body(*arguments)  # type: ignore[name-defined]  # noqa: F821

    # Numba names and finds its cache by these.
    source = function.__code__
    code = entry.__code__.replace(
        co_filename=source.co_filename, co_firstlineno=source.co_firstlineno
    )
    kernel = FunctionType(code, {"_body": function, "__name__": function.__module__})
    kernel.__name__ = kernel.__qualname__ = function.__name__
    kernel.__doc__ = function.__doc__
    _register(function, FLOAT)
    return cast(Function, lean(kernel))


def traced(function: Function) -> Function:
    """Lets Numba's own kernels call a helper of traced functions, with single numbers."""
    _register(function, None)
    return function


def _register(function: Callable[..., Any], floats: Any) -> None:
    def run(context: Any, builder: Any, kinds: Any, codes: Any, is_checked: bool) -> Any:
        trace.builder, trace.lanes, trace.exits = builder, 1, []
        trace.require = _index_check(context, builder) if is_checked else None
        pairs = zip(kinds, codes, strict=True)
        return function(*(_stand_in(context, kind, code, floats) for kind, code in pairs))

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

    def lower(context: Any, builder: Any, call: Any, codes: Any) -> Any:
        result = run(context, builder, call.args, codes, context.enable_boundscheck)
        return _code_of(context, call.return_type, result)

    infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(lower)


def _stand_in(context: Any, kind: Any, code: Any, floats: Any) -> Any:
    builder = trace.builder
    if isinstance(kind, types.BaseTuple):
        members = zip(kind, cgutils.unpack_tuple(builder, code, len(kind)), strict=True)
        values = [_stand_in(context, *member, floats) for member in members]
        is_named = isinstance(kind, types.BaseNamedTuple)
        return kind.instance_class(*values) if is_named else tuple(values)
    if isinstance(kind, types.Array):
        if kind.layout != "C":
            raise TypeError(f"a traced function takes only contiguous arrays, not {kind}")
        array = context.make_array(kind)(context, builder, code)
        shape = tuple(map(Value, cgutils.unpack_tuple(builder, array.shape)))
        return Memory(array.data, np.dtype(str(kind.dtype)), shape, Value(array.nitems))
    if isinstance(kind, types.Float):
        return Value(converted(Value(code), floats or code.type))
    if isinstance(kind, types.Integer):
        return Value(context.cast(builder, code, kind, types.int64))
    return None if kind == types.none else Value(code)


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
