"""Refusing Python whose meaning a trace would change.

A scope is the body of a traced loop or of a `when`. Python runs it once, however often the machine
code will. So at its end, every name, element and attribute that it assigned is replaced with a
`_Lost`, which raises when it is used. What leaves no such mark is looked for in the source.

This does not see global variables, the state of a generator, or a test with `is`.
"""

import ast
import ctypes
import inspect
import itertools
import linecache
import operator
import sys
from collections import deque
from collections.abc import Callable, Iterator
from functools import cache
from types import CellType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any, NoReturn

import numpy as np

_PLUMBING = (f"{__package__}.", "contextlib", "llvmlite.")
_KEEP = "Keep it in a `Variable`, a `Tally` or an array, or choose with `where`"

open_scopes: list["Scope"] = []


def refuse(problem: str, place: str = "") -> NoReturn:
    """By default, the place is the line that is being traced."""
    place = place or _place()
    raise TypeError(f"{place}: {problem}" if place else problem)


def run_checked(function: Callable[..., Any], arguments: list[Any]) -> Any:
    open_scopes.clear()
    result = function(*arguments)
    _require_innermost(None)
    return result


class Scope:
    """Made where the body begins. `kind` is "loop" or "`when`"."""

    def __init__(self, kind: str) -> None:
        self.kind, self.place, self.is_open = kind, _place(), True
        self._lines = {frame: frame.f_lineno for frame in _frames()}
        self._before = [(it, held, _fingerprint(it)) for it, held in _reachable([*self._lines])]
        open_scopes.append(self)

    def close(self) -> bool:
        """Returns whether the body overwrote something that it could have read before."""
        _require_innermost(self)
        open_scopes.pop()
        self.is_open, changes = False, []
        for holder, old, fingerprint in self._before:
            if _fingerprint(holder) != fingerprint:
                kind = type(holder).__name__
                refuse(f"this {self.kind} changes a Python {kind} only once. {_KEEP}", self.place)
            new = _contents(holder)
            keys = [key for key in old | new if old.get(key, _UNSET) is not new.get(key, _UNSET)]
            changes += [(holder, key, old.get(key, _UNSET)) for key in keys]
            if isinstance(holder, FrameType):
                self._check_statement(holder, bool(keys))
        del self._before, self._lines  # they hold frames, whose values hold this
        for holder, key, _ in changes:
            _assign(holder, key, _Lost(self, _describe(holder, key)))
        return any(not isinstance(old, _Lost) and old is not _UNSET for *_, old in changes)

    def refuse_use(self, what: str) -> NoReturn:
        later = "in a later round or after it" if self.kind == "loop" else "after it"
        refuse(f"{what} is set in the {self.kind} at {self.place}, and is used {later}. {_KEEP}")

    def _check_statement(self, frame: FrameType, has_assigned: bool) -> None:
        file = frame.f_code.co_filename
        statement = _statements(file).get(self._lines[frame])
        if isinstance(statement, ast.With) and self.kind != "loop":
            for jump in _jumps(statement):
                refuse(
                    f"`{type(jump).__name__.lower()}` under `when` is taken whatever the flag is. "
                    "Use `leave_if` or `where`, or put what follows under the opposite `when`",
                    f"{file}:{jump.lineno}",
                )
        # A `for` whose names stayed as they were only waits for a generator that has its own loop.
        if isinstance(statement, ast.For) and self.kind == "loop" and has_assigned:
            place = f"{file}:{statement.lineno}"
            if ast.unparse(statement.iter).startswith(("enumerate(", "zip(")):
                refuse("`enumerate` and `zip` advance only once. Use the loop's index", place)
            if statement.orelse:
                refuse("this loop's `else` always runs. Use a `Variable` and `when`", place)


class _Lost:
    """Stands where a scope assigned something."""

    def __init__(self, scope: Scope, what: str) -> None:
        vars(self).update(scope=scope, what=what)

    def refuse(self, *_: object, **__: object) -> NoReturn:
        scope: Scope = vars(self)["scope"]
        scope.refuse_use(vars(self)["what"])


_BINARY = "add sub mul truediv floordiv mod pow and or xor lshift rshift"
_OTHERS = """
    lt le gt ge eq ne neg pos abs invert round bool int float index hash
    call iter len getitem setitem getattr setattr
"""
for _name in (*_BINARY.split(), *(f"r{name}" for name in _BINARY.split()), *_OTHERS.split()):
    setattr(_Lost, f"__{_name}__", _Lost.refuse)
_UNSET = object()


def _require_innermost(scope: Scope | None) -> None:
    if open_scopes and open_scopes[-1] is not scope:
        problem = f"this {open_scopes[-1].kind} is left before its end, as by `break` or `return`"
        refuse(f"{problem}. Use `leave_if`, and a `Variable` for the result", open_scopes[-1].place)


def _frames() -> Iterator[FrameType]:
    """Those of the kernel and its helpers, the innermost first."""
    frame = inspect.currentframe()
    while frame and frame.f_code is not run_checked.__code__:
        if not frame.f_globals.get("__name__", "").startswith(_PLUMBING):
            yield frame
        frame = frame.f_back


def _place() -> str:
    return next((f"{frame.f_code.co_filename}:{frame.f_lineno}" for frame in _frames()), "")


def _reachable(waiting: list[Any]) -> Iterator[tuple[Any, dict[Any, Any]]]:
    """Each thing that these lead to, with what it holds."""
    seen = {}
    while waiting:
        thing = waiting.pop()
        is_ours = type(thing).__module__.startswith(_PLUMBING)
        if is_ours or id(thing) in seen or isinstance(thing, int | float | type | ModuleType):
            continue
        seen[id(thing)] = thing
        if isinstance(thing, tuple):
            waiting += thing
        elif isinstance(thing, FunctionType):
            waiting += thing.__closure__ or ()
        elif isinstance(thing, MethodType):
            waiting.append(thing.__self__)
        else:
            yield thing, (held := _contents(thing))
            waiting += held.values()


def _contents(holder: Any) -> dict[Any, Any]:
    if isinstance(holder, FrameType):
        return dict(holder.f_locals)
    if isinstance(holder, list | dict):
        return dict(enumerate(holder) if isinstance(holder, list) else holder)
    if isinstance(holder, CellType):
        try:
            return {"cell_contents": holder.cell_contents}
        except ValueError:  # not assigned yet
            return {}
    slots = {name: getattr(holder, name, _UNSET) for name in getattr(holder, "__slots__", ())}
    return slots | dict(getattr(holder, "__dict__", {}))


def _fingerprint(holder: Any) -> object:
    """Of the state in which no `_Lost` can be put."""
    if isinstance(holder, np.ndarray):
        return holder.tobytes()
    if isinstance(holder, set | deque | itertools.count):
        return repr(holder)
    return operator.length_hint(holder) if isinstance(holder, list | Iterator) else None


def _assign(holder: Any, key: Any, value: object) -> None:
    if isinstance(holder, FrameType):
        holder.f_locals[key] = value
        if sys.version_info < (3, 13):  # f_locals is a copy there
            ctypes.pythonapi.PyFrame_LocalsToFast(ctypes.py_object(holder), ctypes.c_int(0))
    elif isinstance(holder, list | dict):
        holder[key] = value
    else:
        object.__setattr__(holder, key, value)


def _describe(holder: Any, key: Any) -> str:
    if isinstance(holder, list | dict):
        return f"element {key!r} of a {type(holder).__name__}"
    return "a nonlocal name" if isinstance(holder, CellType) else f"`{key}`"


@cache
def _statements(file: str) -> dict[int, ast.For | ast.With]:
    """Each `for` and `with`, under every line of its head."""
    found: dict[int, ast.For | ast.With] = {}
    for node in ast.walk(ast.parse("".join(linecache.getlines(file)))):
        if isinstance(node, ast.For | ast.With):
            head = range(node.lineno, max(node.body[0].lineno, node.lineno + 1))
            found |= dict.fromkeys(head, node)
    return found


def _jumps(node: ast.AST, is_in_loop: bool = False) -> Iterator[ast.stmt]:
    """The statements that leave this one."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Return if is_in_loop else ast.Return | ast.Break | ast.Continue):
            yield child
        elif not isinstance(child, ast.FunctionDef | ast.expr):
            yield from _jumps(child, is_in_loop or isinstance(child, ast.For | ast.While))
