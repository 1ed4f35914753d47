"""The parameters among a node's ROS arguments.

rcl's own parser refuses lists such as `[1, 0.8, 1.6]`, and says nothing of a misspelt name or of
a file meant for another namespace. So they are taken out, and read as the offline commands do.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sra_ros.pipeline.config import SPECS
from sra_ros.support.errors import SettingError
from sra_ros.support.params_file import checked_values, read_node_parameters

_FILE = "--params-file"
_VALUE = ("-p", "--param")


@dataclass(frozen=True)
class Arguments:
    for_ros: tuple[str, ...]
    sources: tuple[tuple[str, str], ...]

    @classmethod
    def split(cls, arguments: Sequence[str]) -> "Arguments":
        for_ros, sources, words = [], [], iter(arguments)
        for word in words:
            if word != _FILE and word not in _VALUE:
                for_ros.append(word)
            elif operand := next(words, ""):
                sources.append((word, operand))
            else:
                raise SettingError(f"{word} needs {'a path' if word == _FILE else 'name:=value'}")
        return cls(tuple(for_ros), tuple(sources))

    def set_aside(self, node: str, names: Collection[str]) -> tuple["Arguments", list[str]]:
        """Take out the assignments to a second node's parameters, as ROS arguments for it."""
        targets = {prefix + name for name in names for prefix in ("", f"{node}:")}
        theirs = [
            (flag, operand)
            for flag, operand in self.sources
            if flag != _FILE and operand.partition(":=")[0] in targets
        ]
        ours = tuple(source for source in self.sources if source not in theirs)
        # ROS would take the prefix for a full name, and miss a node that is in a namespace.
        words = [word for flag, text in theirs for word in (flag, text.removeprefix(f"{node}:"))]
        return Arguments(self.for_ros, ours), words

    def values(self, node_name: str) -> dict[str, Any]:
        """Our settings and ROS's own, for the node of this full name. The last one wins."""
        values: dict[str, Any] = {}
        for flag, operand in self.sources:
            if flag == _FILE:
                values |= read_node_parameters(operand, SPECS, node_name)
            else:
                values |= _read_assignment(operand, node_name)
        return values


def _read_assignment(text: str, node_name: str) -> dict[str, Any]:
    target, separator, value = text.partition(":=")
    if not separator:
        raise SettingError(f"write a parameter as name:=value, not {text!r}")
    node, _, name = target.rpartition(":")
    if node not in ("", node_name, node_name.rpartition("/")[2]):
        return {}
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        value = value[1:-1]
    # A launch file's SetParameter reaches every node in this way.
    return checked_values({name: value}, SPECS, shared=not node)
