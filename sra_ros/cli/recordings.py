"""Arguments of the commands that read or write recordings."""

import argparse
import functools
import math
import re
from pathlib import Path

from sra_ros.cli.argument_types import namespace, user_path
from sra_ros.cli.options import chosen_settings
from sra_ros.recordings.channel_order import layout_named
from sra_ros.recordings.raw_files.array_axes import axes_named
from sra_ros.recordings.source import Source
from sra_ros.support.errors import SettingError

_TOPICS = {
    "image_topic": "raw frames",
    "camera_info_topic": "camera info",
    "p0_tables_topic": "P0 tables",
}
_AXES = (
    "A letter for each, as in hwcn or fshw: n frames, h rows, w columns, and c channels, or else "
    "f frequencies and s the samples of each"
)
_LAYOUTS = (
    "For pairs, a letter for each channel, as in rrriii or apapap: r real and i imaginary, or a "
    "amplitude and p phase, with -deg after it for degrees. For phase steps, steps-first or "
    "0-180-90-270"
)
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
    namespace_help: str = "the camera's, in a bag that holds several",
) -> None:
    """The flags that `source_from_arguments` reads."""
    add = parser.add_argument_group("reading the input").add_argument
    add("--namespace", type=namespace, help=namespace_help)
    for name, what in _TOPICS.items():
        default = getattr(Source, name)
        flag, text = "--" + name.replace("_", "-"), f"of a bag's {what}; default: {default}"
        add(flag, type=_topic, default=default, metavar="TOPIC", help=text)
    add(
        "--p0-tables",
        type=user_path,
        metavar="PATH",
        help="a file or another bag with a Kinect's P0 tables, if the input lacks them",
    )
    add(
        "--intrinsics",
        type=_intrinsics,
        default=(),
        metavar="FX,FY,CX,CY",
        help="in place of the input's camera info; k1,k2,p1,p2,k3 may follow",
    )
    add(
        "--array", default="", metavar="NAME", help="which array of a .npz or .mat holds the frames"
    )
    add("--axes", type=_axes, help=f"the order of an array's axes. {_AXES}")
    add("--layout", type=_layout, help=f"the order of a frame's channels. {_LAYOUTS}")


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


def _topic(text: str) -> str:
    if not text.strip("/ "):
        raise argparse.ArgumentTypeError("must be a topic's name, such as /tof/raw")
    return text.strip().rstrip("/")


def _axes(text: str) -> str:
    if axes := axes_named(text):
        return axes
    raise argparse.ArgumentTypeError(f"{text!r} is no order of axes. {_AXES}")


def _layout(text: str) -> str:
    if layout := layout_named(text):
        return layout
    raise argparse.ArgumentTypeError(f"{text!r} is no layout. {_LAYOUTS}")


def _intrinsics(text: str) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, re.findall(r"[^\s,\[\]]+", text)))
    except ValueError:
        numbers = ()
    if not (4 <= len(numbers) <= 9 and all(map(math.isfinite, numbers)) and min(numbers[:2]) > 0):
        raise argparse.ArgumentTypeError(
            f"needs two positive focal lengths and a centre, as in 365,365,255,205, not {text!r}"
        )
    return numbers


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
