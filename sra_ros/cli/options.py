"""What several commands share: the settings as flags, and converters for argparse."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sra_ros.pipeline.config import SPECS, Config
from sra_ros.support.declaration import Spec
from sra_ros.support.params_file import NODE_NAME, read_params_file


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "settings",
        "The node's parameters. A flag overrides the file. "
        "Relative paths, in the file too, start at the working directory.",
    )
    group.add_argument(
        "--params-file", type=user_path, metavar="YAML", help="The node's ROS parameter file."
    )
    group.add_argument(
        "--node-name",
        type=namespace,
        default=NODE_NAME,
        metavar="NAME",
        help="The node's name in that file. Default: sra, in the camera's namespace.",
    )
    for name, spec in SPECS.items():
        group.add_argument(
            "--" + name.replace("_", "-"),
            dest=name,
            metavar=_metavar(spec),
            help=_help(spec).replace("%", "%%"),
        )


def config_from_arguments(args: argparse.Namespace, namespace: str | None = None) -> Config:
    return Config.from_values(chosen_settings(args, namespace))


def chosen_settings(args: argparse.Namespace, namespace: str | None) -> dict[str, Any]:
    """Only those that the user gave. `namespace` is the camera's, if it is known."""
    path = args.params_file
    values = read_params_file(path, SPECS, args.node_name, namespace) if path else {}
    return values | {name: getattr(args, name) for name in SPECS if getattr(args, name) is not None}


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


def user_path(text: str) -> Path:
    """A shell leaves `~` alone in quotes and after `=`."""
    try:
        return Path(text).expanduser()
    except RuntimeError as error:
        raise argparse.ArgumentTypeError(f"cannot expand {text}: {error}") from None


def whole_number(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (re.fullmatch(r"\d{1,20}", text) and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"must be {low:,} to {high:,}, not {text!r}")
        return int(text)

    return parse


def namespace(text: str) -> str:
    if not all(re.fullmatch(r"([A-Za-z_]\w*)?", part, re.ASCII) for part in text.split("/")):
        raise argparse.ArgumentTypeError(f"must be a ROS name such as /front/camera, not {text!r}")
    return text
