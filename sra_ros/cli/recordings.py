"""Arguments of the commands that read or write recordings."""

import argparse
import functools
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from sra_ros.cli.options import chosen_settings, namespace, user_path
from sra_ros.recordings import options
from sra_ros.recordings.source import Source
from sra_ros.support.errors import SettingError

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
        add(flag, type=as_argument(options.read_topic), default=default, metavar="TOPIC", help=text)
    add(
        "--p0-tables",
        type=user_path,
        metavar="PATH",
        help="a file or another bag with a Kinect's P0 tables, if the input lacks them",
    )
    add(
        "--intrinsics",
        type=as_argument(options.read_intrinsics),
        default=(),
        metavar="FX,FY,CX,CY",
        help="in place of the input's camera info; k1,k2,p1,p2,k3 may follow",
    )
    add(
        "--array", default="", metavar="NAME", help="which array of a .npz or .mat holds the frames"
    )
    add(
        "--axes",
        type=as_argument(options.read_axes),
        help=f"the order of an array's axes. {options.AXES}",
    )
    add(
        "--layout",
        type=as_argument(options.read_layout),
        help=f"the order of a frame's channels. {options.LAYOUT}",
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
