"""The numbers of a traced function. Each operation on one writes an instruction.

A value is one number, or one for each of several pixels. Mixed operands widen as you would expect,
except that a vector keeps its precision: a float32 pixel stays float32 whatever multiplies it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from llvmlite import ir

from sra_ros.core.lanes.scopes import open_scopes, refuse

LANES = 8
PAIRED = 2 * LANES
"""For long chains of arithmetic: the processor then works on one vector while the other waits."""
FLAG, WORD, INDEX, FLOAT = ir.IntType(1), ir.IntType(32), ir.IntType(64), ir.FloatType()
DOUBLE = ir.DoubleType()
_WIDENING = [FLAG, WORD, INDEX, FLOAT, DOUBLE]
_NARROWED = {INDEX: WORD, DOUBLE: FLOAT}


@dataclass
class Trace:
    """The function that is being written. Numba compiles one at a time."""

    builder: Any = None
    require: Callable[[Any], None] | None = None
    """Raises IndexError unless its flag is set. None if indices are not checked."""
    lanes: int = 1
    """How many pixels the code at hand runs for."""
    mask: Any = None
    """Under a `when` with a flag for each pixel: the pixels for which assignments count."""
    fetches_ahead: bool = False
    """Whether each vector that is read or written asks for the memory that follows it."""
    prologue: Any = None
    """The block that runs first, and allocates."""
    allocated: list[Any] = field(default_factory=list)
    """Pointers to be freed at the end."""
    exits: list[Any] = field(default_factory=list)
    """The block after each loop that is open. None for one that cannot be left."""


trace = Trace()


def _arithmetic(for_floats: str, for_integers: str, at_least: Any = FLAG) -> tuple[Any, Any]:
    def apply(a: Any, b: Any) -> "Value":
        x, y = alike(a, b, at_least=at_least)
        is_whole = isinstance(element(x.type), ir.IntType)
        return Value(getattr(trace.builder, for_integers if is_whole else for_floats)(x, y))

    return apply, lambda a, b: apply(b, a)


def _comparison(symbol: str) -> Any:
    def compare(a: Any, b: Any) -> "Value":
        (x, y), builder = alike(a, b, at_least=WORD), trace.builder
        floats = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
        is_whole = isinstance(element(x.type), ir.IntType)
        return Value((builder.icmp_signed if is_whole else floats)(symbol, x, y))

    return compare


class Value:
    """`//`, `%` and `>>` are for integers that are not negative."""

    __array_ufunc__ = None  # NumPy's scalars then leave the operation to us

    def __init__(self, code: Any) -> None:
        self._code, self._scope = code, open_scopes[-1] if open_scopes else None

    @property
    def code(self) -> Any:
        if self._scope and not self._scope.is_open:
            self._scope.refuse_use("a value")
        return self._code

    __add__, __radd__ = _arithmetic("fadd", "add", WORD)
    __sub__, __rsub__ = _arithmetic("fsub", "sub", WORD)
    __mul__, __rmul__ = _arithmetic("fmul", "mul")
    __truediv__, __rtruediv__ = _arithmetic("fdiv", "", FLOAT)
    __floordiv__, __rfloordiv__ = _arithmetic("", "sdiv")
    __mod__, __rmod__ = _arithmetic("", "srem")
    __and__, __rand__ = _arithmetic("", "and_")
    __or__, __ror__ = _arithmetic("", "or_")
    __xor__, __rxor__ = _arithmetic("", "xor")
    __lshift__, __rlshift__ = _arithmetic("", "shl", WORD)
    __rshift__, __rrshift__ = _arithmetic("", "lshr")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    __eq__, __ne__ = _comparison("=="), _comparison("!=")

    def __neg__(self) -> Any:
        return self * -1

    def __abs__(self) -> "Value":
        return intrinsic("fabs", self)

    def __pow__(self, power: int) -> Any:
        if not isinstance(power, int) or power < 1:
            refuse("a power must be a positive whole constant. Use `root`, or divide")
        return self if power == 1 else self * self ** (power - 1)

    def __bool__(self) -> bool:
        refuse("a traced value is not known yet: use `where` or `when`, `&` and `|`")

    def __index__(self) -> int:
        refuse("a traced value is not known yet: use `each`, an array, or what `maths` offers")


class Holder:
    """Of values. Python would call it true, and unequal to any number."""

    def __bool__(self) -> bool:
        refuse(f"a `{type(self).__name__}` is not a number. Take its `.value`, or an element")

    def __eq__(self, other: object) -> bool:
        return self is other if isinstance(other, Holder) else bool(self)

    __hash__ = object.__hash__


class Ramp(Value):
    """Indices that rise evenly across the lanes. Knowing that turns a gather into a plain load."""

    def __init__(self, first: Any, stride: Any, lanes: int) -> None:
        self.first, self.stride, self.lanes = first, stride, lanes

    @property
    def code(self) -> Any:
        lanes = Value(ir.Constant(ir.VectorType(WORD, self.lanes), list(range(self.lanes))))
        return (lanes * self.stride + self.first).code

    def __add__(self, other: Any) -> Any:
        if _is_one_integer(other):
            return Ramp(self.first + other, self.stride, self.lanes)
        return Value(self.code) + other

    def __mul__(self, other: Any) -> Any:
        if _is_one_integer(other):
            return Ramp(self.first * other, self.stride * other, self.lanes)
        return Value(self.code) * other

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def element(kind: Any) -> Any:
    return kind.element if isinstance(kind, ir.VectorType) else kind


def vector_of(kind: Any, lanes: int) -> Any:
    return ir.VectorType(kind, lanes) if lanes > 1 else kind


def lanes_of(x: Any) -> int:
    if isinstance(x, Ramp):
        return x.lanes
    return getattr(x.code.type, "count", 1) if isinstance(x, Value) else 1


def is_vector(x: Any) -> bool:
    return lanes_of(x) > 1


def _is_one_integer(x: Any) -> bool:
    return not is_vector(x) and kind_of(x) in (WORD, INDEX)


def kind_of(x: Any) -> Any:
    """The type of one lane."""
    if isinstance(x, Value):
        return WORD if isinstance(x, Ramp) else element(x.code.type)
    if isinstance(x, bool | np.bool_):
        return FLAG
    return INDEX if isinstance(x, int | np.integer) else FLOAT


def alike(*operands: Any, at_least: Any = FLAG, lanes: int = 1) -> list[Any]:
    """Their code, in one type."""
    lanes, kinds = max(lanes, *map(lanes_of, operands)), [at_least]
    for x in operands:
        kind = kind_of(x)
        kinds.append(_NARROWED.get(kind, kind) if lanes_of(x) < lanes else kind)
    return [converted(x, max(kinds, key=_WIDENING.index), lanes) for x in operands]


def converted(x: Any, kind: Any, lanes: int = 1) -> Any:
    """The code of `x` in this type, and in at least so many lanes. A float is rounded towards 0."""
    builder = trace.builder
    if not isinstance(x, Value):
        number = int(x) if isinstance(kind, ir.IntType) else float(x)
        return ir.Constant(vector_of(kind, lanes), [number] * lanes if lanes > 1 else number)
    code, old = x.code, kind_of(x)
    if old != kind:
        code = getattr(builder, _cast(old, kind))(code, vector_of(kind, lanes_of(x)))
    if lanes > 1 and not is_vector(x):
        code = builder.insert_element(vector_of(kind, lanes)(ir.Undefined), code, WORD(0))
        code = shuffled(code, code, [0] * lanes)
    return code


def masked(new: Any, old: Callable[[], Any], mask: Any) -> Any:
    """The code `new`, but the code `old()` in the lanes that the mask, if any, leaves out."""
    if mask is None or not isinstance(new.type, ir.VectorType):
        return new
    return trace.builder.select(mask.code, new, old())


def _cast(old: Any, new: Any) -> str:
    if not isinstance(old, ir.IntType):
        return "fptosi" if isinstance(new, ir.IntType) else "fpext" if old == FLOAT else "fptrunc"
    if not isinstance(new, ir.IntType):
        return "uitofp" if old == FLAG else "sitofp"
    return "trunc" if new.width < old.width else "zext" if old == FLAG else "sext"


def shuffled(a: Any, b: Any, order: list[int]) -> Any:
    """Lanes of the codes `a` and `b`, which are numbered one after the other."""
    return trace.builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(WORD, len(order)), order))


def call(name: str, result: Any, *codes: Any) -> Any:
    module = trace.builder.module
    signature = ir.FunctionType(result, [code.type for code in codes])
    function = module.globals.get(name) or ir.Function(module, signature, name)
    return trace.builder.call(function, codes)


def intrinsic(name: str, x: Value) -> Value:
    """One of LLVM's functions of a float."""
    (code,) = alike(x, at_least=FLOAT)
    suffix = f"v{lanes_of(x)}" * is_vector(x) + element(code.type).intrinsic_name
    return Value(call(f"llvm.{name}.{suffix}", code.type, code))
