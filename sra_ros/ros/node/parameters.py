"""The node's parameters: from its arguments at the start, and checked before they change.

rcl's own parser refuses lists such as `[1, 0.8, 1.6]`, and says nothing of a misspelt name or of
a file meant for another namespace. So they are taken out, and read as the offline commands do.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from sra_ros.pipeline.config import SPECS, Config
from sra_ros.support.declaration import Spec
from sra_ros.support.errors import SettingError, SraError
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


class Parameters:
    """`apply` gets each new configuration and what changed, and refuses it by raising.

    The node must allow undeclared parameters, or rclpy would refuse a misspelt name before
    the right one could be suggested.
    """

    def __init__(
        self, node: Node, config: Config, apply: Callable[[Config, Mapping[str, Any]], None]
    ) -> None:
        self._node, self._config, self._apply = node, config, apply
        self._is_restoring = False
        for name, value in config.values().items():
            node.declare_parameter(name, _for_ros(value), _describe(SPECS[name]), True)
        # Humble has no callback for after a change. Ours is the last word on these names.
        node.add_on_set_parameters_callback(self._on_set)

    def restore(self, config: Config) -> None:
        """Show `config` again, after a change that was accepted and then could not be made."""
        shown, self._config = self._config.values(), config
        self._is_restoring = True  # or a restored path would count as set, and be read again
        self._node.set_parameters_atomically(
            [
                Parameter(name, value=_for_ros(value))
                for name, value in config.values().items()
                if value != shown[name]
            ]
        )
        self._is_restoring = False

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {
            parameter.name: parameter.value
            for parameter in parameters
            if parameter.name in SPECS or not self._node.has_parameter(parameter.name)
        }
        try:
            if not self._is_restoring:
                self._change(changes)
        except (SraError, OSError, MemoryError) as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _change(self, changes: dict[str, Any]) -> None:
        for name, value in changes.items():
            if value is None:
                raise SettingError(f"{name} cannot be deleted")
        config = self._config.changed(changes)
        # A path that is set again is read again: its file may be new.
        if config != self._config or any(SPECS[name].is_path for name in changes):
            self._apply(config, changes)
            self._config = config


def _for_ros(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _describe(spec: Spec) -> ParameterDescriptor:
    # Of any type, so that 5, 5.0 and "5e0" all reach the check that understands them.
    descriptor = ParameterDescriptor(
        description=spec.description, additional_constraints=spec.accepts, dynamic_typing=True
    )
    if spec.bounds and isinstance(spec.default, int):
        low, high = map(int, spec.bounds)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    elif spec.bounds:
        lowest, highest = map(float, spec.bounds)
        descriptor.floating_point_range = [FloatingPointRange(from_value=lowest, to_value=highest)]
    return descriptor
