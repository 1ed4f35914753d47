"""Declaring a setting once, and reading its value however it was typed.

A group of settings is a frozen dataclass that derives from `Declared` and makes each field with
`setting`. The node's parameters, the command line and the YAML check all read `specs`.
"""

import difflib
import math
import numbers
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar

from sra_ros.support.errors import SettingError

Value = TypeVar("Value")

_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Spec:
    """What a setting means and accepts. Its type is that of its default."""

    default: Any
    description: str
    unit: str = ""
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    is_path: bool = False
    low_hint: str = ""

    @property
    def accepts(self) -> str:
        """The range in words, for help texts and errors."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.bounds:
            return f"{self.bounds[0]:g} to {self.bounds[1]:g} {self.unit}".rstrip()
        if isinstance(self.default, bool):
            return "true or false"
        return "a path" if self.is_path else "text"

    def read(self, name: str, value: object) -> Any:
        """Convert `value` to this setting's type, or raise a SettingError that names it."""
        if isinstance(self.default, bool):
            return self._truth(name, value)
        if isinstance(self.default, tuple):
            return tuple(self._number(name, item) for item in _items(value))
        if isinstance(self.default, float):
            return self._number(name, value)
        if isinstance(self.default, int):
            number = self._number(name, value)
            if not number.is_integer():
                raise SettingError(f"{name} must be a whole number, not {value!r}")
            return int(number)
        return self._path(name, value) if self.is_path else self._text(name, value)

    def _truth(self, name: str, value: object) -> bool:
        word = str(value).strip().lower()
        if word not in _TRUTH:
            raise SettingError(f"{name} must be true or false, not {value!r}")
        return _TRUTH[word]

    def _number(self, name: str, value: object) -> float:
        number = math.nan
        if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
            try:
                number = float(value)
            except (ValueError, OverflowError):
                number = math.nan
        if not math.isfinite(number):
            raise SettingError(f"{name} must be a number ({self.accepts}), not {value!r}")
        if self.bounds and not self.bounds[0] <= number <= self.bounds[1]:
            hint = f". {self.low_hint}" if self.low_hint and 0 < number < self.bounds[0] else ""
            raise SettingError(f"{name} must be {self.accepts}, not {number:g}{hint}")
        return number

    def _path(self, name: str, value: object) -> str:
        if value is None or value == "":
            return ""
        if not isinstance(value, str | os.PathLike) or "\0" in os.fspath(value):
            raise SettingError(f"{name} must be a path, not {value!r}")
        try:
            return str(Path(os.path.expandvars(value)).expanduser().absolute())
        except RuntimeError as error:
            raise SettingError(f"{name}: cannot expand {value!r}: {error}") from None

    def _text(self, name: str, value: object) -> str:
        text = str(value).strip()
        if not self.choices:
            return text
        if text.lower() not in self.choices:
            raise SettingError(f"{name} must be {self.accepts}, not {value!r}")
        return text.lower()


def _items(value: object) -> list[object]:
    """A list setting may arrive as a list, as one number, or as the text of a list."""
    if isinstance(value, str):
        return [item.strip("'\"") for item in re.findall(r"[^\s,\[\]()]+", value)]
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, Iterable) else [value]


def setting(default: Value, description: str, **details: Any) -> Value:
    """A dataclass field with a `Spec`; `details` are the other fields of `Spec`."""
    return field(default=default, metadata={"spec": Spec(default, description, **details)})


@dataclass(frozen=True)
class Declared:
    """Base of a group of settings. Construction converts and checks every value."""

    def __post_init__(self) -> None:
        for name, spec in specs(type(self)).items():
            object.__setattr__(self, name, spec.read(name, getattr(self, name)))


def specs(*groups: type[Declared]) -> dict[str, Spec]:
    return {item.name: item.metadata["spec"] for group in groups for item in fields(group)}


def check_names(given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse the first unknown name, suggesting the one that was probably meant."""
    names = sorted(known)
    for name in given:
        if name not in names:
            close = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
            advice = f"did you mean {close[0]}?" if close else "known: " + ", ".join(names)
            raise SettingError(f"unknown setting {name!r}; {advice}")
