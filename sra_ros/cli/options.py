"""The settings as command-line flags, shared by the commands that correct frames."""

import argparse
from typing import Any

from sra_ros.cli.argument_types import user_path
from sra_ros.pipeline.config import SPECS, Config
from sra_ros.pipeline.params_file import read_params_file
from sra_ros.support.declaration import Spec


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "settings",
        "The node's parameters. A flag overrides the file. "
        "Relative paths, in the file too, start at the working directory.",
    )
    group.add_argument(
        "--params-file", type=user_path, metavar="YAML", help="The node's ROS parameter file."
    )
    for name, spec in SPECS.items():
        group.add_argument(
            "--" + name.replace("_", "-"),
            dest=name,
            metavar=_metavar(spec),
            help=_help(spec).replace("%", "%%"),
        )


def config_from_arguments(args: argparse.Namespace, namespace: str | None = None) -> Config:
    """`namespace` is the camera's, and chooses among the nodes of the parameter file."""
    values = read_params_file(args.params_file, namespace=namespace) if args.params_file else {}
    flags = {name: getattr(args, name) for name in SPECS if getattr(args, name) is not None}
    return Config.from_values(values | flags)


def _metavar(spec: Spec) -> str:
    if isinstance(spec.default, bool):
        return "true|false"
    if isinstance(spec.default, tuple):
        return "N,N,..."
    return "PATH" if spec.is_path else "|".join(spec.choices) or "N"


def _help(spec: Spec) -> str:
    if spec.default == "":
        return spec.description
    default = f"{_show(spec.default)} {spec.unit}".rstrip()
    return f"{spec.description} Default: {default}."


def _show(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_show, value))
    if isinstance(value, float):
        return f"{value / 1e6:g}e6" if value >= 1e6 else f"{value:g}"
    return str(value).lower()
