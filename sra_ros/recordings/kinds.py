"""Telling raw files from a bag, and the order of a folder's files.

The launch file asks too, so this module imports only the standard library.
"""

import re
from pathlib import Path

BAG_METADATA = "metadata.yaml"
ROS1_SUFFIXES = (".bag", ".bag.active")
ROSBAG2_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
ARRAY_SUFFIXES = (".npy", ".npz", ".mat")
KINECT_SUFFIXES = (".depth", ".ir")
KINECT_FILE_BYTES = (2_984_960, 7_815_168)
"""A packet, and its nine planes of int32."""
SMALL_FILE_BYTES = 1 << 16
"""Such a file may hold a camera matrix, but hardly a frame."""
METAL_DEPTH_FOLDER = "frames/depth"
OTHER_FORMATS = (
    'For HDF5 and other formats, save the frames with numpy.savez("frames.npz", v=frames, K=K); '
    '"Other formats" in docs/cameras.md shows how'
)


def is_raw_input(path: Path) -> bool:
    if not path.is_dir():
        return is_raw_file(path)
    if is_rosbag2(path):
        return False
    sizes = [file.stat().st_size for file in visible_files(path) if is_raw_file(file)]
    only_notes_on_a_bag = bool(bag_files(path)) and sum(sizes) < SMALL_FILE_BYTES
    return is_metal_recording(path) or (bool(sizes) and not only_notes_on_a_bag)


def is_bag(path: Path) -> bool:
    """Of ROS 2 or ROS 1."""
    if path.is_dir():
        return is_rosbag2(path) or bool(bag_files(path))
    return _is_bag_file(path) or path.name == BAG_METADATA


def is_rosbag2(path: Path) -> bool:
    """A bag's folder or one of its files. A data set may have a metadata.yaml of its own."""
    if not path.is_dir():
        return path.name.lower().endswith(ROSBAG2_SUFFIXES)
    if not (path / BAG_METADATA).is_file():
        return False
    with (path / BAG_METADATA).open("rb") as file:
        says_so = b"rosbag2_bagfile_information" in file.read(4096)
    return says_so or any(map(is_rosbag2, bag_files(path)))


def is_metal_recording(folder: Path) -> bool:
    # An interrupted recording has no manifest, which is written last.
    return (folder / METAL_DEPTH_FOLDER).is_dir()


def is_raw_file(path: Path) -> bool:
    if not path.is_file() or _is_bag_file(path):
        return False
    named = path.suffix.lower() in (*ARRAY_SUFFIXES, *KINECT_SUFFIXES)
    return named or path.stat().st_size in KINECT_FILE_BYTES


def bag_files(folder: Path) -> list[Path]:
    return [path for path in visible_files(folder) if _is_bag_file(path)]


def visible_files(folder: Path) -> list[Path]:
    """In natural order, in which `2` comes before `10`."""
    paths = [path for path in folder.iterdir() if not path.name.startswith(".")]
    return sorted(paths, key=lambda path: re.sub("[0-9]+", lambda n: n[0].zfill(32), path.name))


def _is_bag_file(path: Path) -> bool:
    return path.name.lower().endswith(ROSBAG2_SUFFIXES + ROS1_SUFFIXES) and not path.is_dir()
