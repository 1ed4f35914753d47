"""What several commands share: the settings and the input as flags, and converters for argparse."""

import argparse
import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from sra_ros.pipeline.config import SPECS, Config
from sra_ros.recordings.source import (
    AXES,
    LAYOUT,
    Source,
    read_axes,
    read_intrinsics,
    read_layout,
    read_topic,
)
from sra_ros.support.declaration import Spec
from sra_ros.support.errors import SettingError
from sra_ros.support.params_file import NODE_NAME, read_params_file

Value = TypeVar("Value")

_TOPICS = {
    "image_topic": "raw frames",
    "camera_info_topic": "camera info",
    "p0_tables_topic": "P0 tables",
}
# Whoever names an output like this expects such a file, and not a folder.
_FILE_TYPES = """
    avi bin bmp csv db exr gif gz h5 hdf5 jpeg jpg json las mat mkv mp4 npy npz obj pcd pdf pfm pgm
    pickle pkl ply png pt sqlite sqlite3 svg tar tif tiff txt xyz yaml yml zip zst zstd
"""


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


def add_input_arguments(parser: argparse.ArgumentParser, namespace_help: str) -> None:
    parser.add_argument(
        "input", type=user_path, metavar="INPUT", help="a ROS 2 or ROS 1 bag, or raw files"
    )
    add_reading_arguments(parser, namespace_help)


def add_reading_arguments(
    parser: argparse.ArgumentParser,
    namespace_help: str = "which camera to read, if the bag holds several",
) -> None:
    """The flags that `source_from_arguments` reads."""
    add = parser.add_argument_group("reading the input").add_argument
    add("--namespace", type=namespace, help=namespace_help)
    for name, what in _TOPICS.items():
        default = getattr(Source, name)
        flag, text = "--" + name.replace("_", "-"), f"the topic of the {what}; default: {default}"
        add(flag, type=as_argument(read_topic), default=default, metavar="TOPIC", help=text)
    add(
        "--p0-tables",
        type=user_path,
        metavar="PATH",
        help="a file or another bag with a Kinect's P0 tables, if the input lacks them",
    )
    add(
        "--intrinsics",
        type=as_argument(read_intrinsics),
        default=(),
        metavar="FX,FY,CX,CY",
        help="in place of the input's camera info; k1,k2,p1,p2,k3 may follow",
    )
    add(
        "--array", default="", metavar="NAME", help="which array of a .npz or .mat holds the frames"
    )
    add(
        "--axes",
        type=as_argument(read_axes),
        help=f"the order of an array's axes. {AXES}",
    )
    add(
        "--layout",
        type=as_argument(read_layout),
        help=f"the order of a frame's channels. {LAYOUT}",
    )


def source_from_arguments(args: argparse.Namespace, path: Path) -> Source:
    """A command without the settings may still have --frequencies-hz."""
    settings = None
    if hasattr(args, "params_file"):
        settings = functools.cache(functools.partial(chosen_settings, args))
    elif hz := getattr(args, "frequencies_hz", None):
        settings = functools.cache(lambda _: {"frequencies_hz": hz})
    return Source(
        path,
        args.namespace,
        args.p0_tables,
        args.intrinsics,
        args.image_topic,
        args.camera_info_topic,
        args.p0_tables_topic,
        args.array,
        args.axes or "",
        args.layout or "",
        settings,
    )


def as_argument(reader: Callable[[str], Value]) -> Callable[[str], Value]:
    """Lets argparse show the reader's own words."""

    def parse(text: str) -> Value:
        try:
            return reader(text)
        except SettingError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def output_format(path: Path, chosen: str | None, suffixes: dict[str, str]) -> str | None:
    """The format that was chosen, or that the name implies."""
    if path.suffix.lower() == ".bag":
        raise SettingError(f"{path}: ROS 1 bags are read but not written; name a folder or .mcap")
    implied = suffixes.get(path.suffix.lower())
    if not implied and path.suffix.lower()[1:] in _FILE_TYPES.split():
        raise SettingError(
            f"{path}: {path.suffix} files are not written. Name a folder, or one file ending in "
            f"{', '.join(suffixes)}; --format chooses what a folder holds"
        )
    if chosen and implied and chosen != implied:
        raise SettingError(f"the name {path.name} contradicts --format {chosen}")
    return chosen or implied
