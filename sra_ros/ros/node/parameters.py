"""The node's ROS parameters, declared from the settings and checked before they change."""

from collections.abc import Callable, Mapping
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
