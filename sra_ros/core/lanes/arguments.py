"""A vector kernel's arguments, taken apart for the call and put together again inside.

Numba is handed no tuples. It is slow to tell their types, and up to release 0.60 at least it
ignores the beginning of a long one, so that it could pick the code for other arrays.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sra_ros.core.lanes.value import FLOAT, INDEX, Value, converted
from sra_ros.support.arrays import Array

_PLAIN = {np.float32: float, np.float64: float, np.int32: int, np.int64: int, np.bool_: bool}


def take_apart(values: Any, layout: list[Any], numbers: list[float], arrays: list[Array]) -> None:
    """`layout` gets a tuple's length, and then each member's type."""
    layout.append(len(values))
    for value in values:
        kind = type(value)
        layout.append(_PLAIN.get(kind, kind))
        if kind is float or kind is int:
            numbers.append(value)
        elif isinstance(value, np.ndarray):
            arrays.append(value)
        elif isinstance(value, tuple):
            take_apart(value, layout, numbers, arrays)
        elif value is not None:
            numbers.append(value)


def put_together(layout: Iterator[Any], numbers: Iterator[Any], arrays: Iterator[Any]) -> list[Any]:
    values: list[Any] = []
    for _ in range(next(layout)):
        kind = next(layout)
        if issubclass(kind, np.ndarray):
            values.append(next(arrays))
        elif issubclass(kind, tuple):
            values.append(tuple.__new__(kind, put_together(layout, numbers, arrays)))
        elif kind is type(None):
            values.append(None)
        elif kind is bool:
            values.append(next(numbers) != 0)
        else:
            whole = issubclass(kind, int | np.integer)
            values.append(Value(converted(next(numbers), INDEX if whole else FLOAT)))
    return values
