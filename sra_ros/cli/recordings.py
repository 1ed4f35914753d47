"""Arguments of the commands that read or write recordings."""

import argparse
import math
import re
from pathlib import Path

from sra_ros.cli.argument_types import namespace, user_path
from sra_ros.support.errors import SettingError

# Whoever names an output like this expects such a file, and not a folder.
_FILE_TYPES = """
    avi bin bmp csv db exr gif gz h5 hdf5 jpeg jpg json las mat mkv mp4 npy npz obj pcd pdf pfm pgm
    pickle pkl ply png pt sqlite sqlite3 svg tar tif tiff txt xyz yaml yml zip zst zstd
"""


def add_input_arguments(parser: argparse.ArgumentParser, namespace_help: str) -> None:
    parser.add_argument(
        "input", type=user_path, metavar="INPUT", help="a ROS 2 or ROS 1 bag, or raw files"
    )
    parser.add_argument("--namespace", type=namespace, help=namespace_help)
    parser.add_argument(
        "--p0-tables", type=user_path, metavar="PATH", help="a Kinect's, if the input lacks them"
    )
    parser.add_argument(
        "--intrinsics",
        type=_intrinsics,
        default=(),
        metavar="FX,FY,CX,CY",
        help="in place of the input's camera info; k1,k2,p1,p2,k3 may follow",
    )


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
