"""Outputs as PNG, NumPy or PLY files: a folder for each topic, and a list of the frames."""

import contextlib
import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image

from sra_ros.pipeline.contents import CLOUD, IMAGE, Content
from sra_ros.pipeline.outputs import IMAGE_TOPICS, Outputs
from sra_ros.pipeline.published import ALL_TOPICS
from sra_ros.recordings.bags.cdr import Header
from sra_ros.support.destination import OutputError, staged

_INDEX_VERSION = 1
_INDEX_COLUMNS = "format_version frame stamp_ns frame_id fx fy cx cy distortion_model distortion"


def _write_png(file: BinaryIO, image: Content) -> None:
    Image.fromarray(np.asarray(image.data)).save(file, "png", compress_level=1)


def _write_npy(file: BinaryIO, content: Content) -> None:
    # Not np.save, whose error on a full disk does not name the cause.
    array = np.asarray(content.data)
    np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
    file.write(array.data)


def _write_ply(file: BinaryIO, content: Content) -> None:
    cloud = np.asarray(content.data)
    points = cloud[np.isfinite(cloud[..., 2])].astype("<f4", copy=False)
    properties = [f"property float {name}" for name in ("x", "y", "z", "intensity")]
    if content.fields["fields"][3].fields["name"] == "rgb":
        properties[3:] = [f"property uchar {name}" for name in ("red", "green", "blue")]
        points = points.view(np.uint8)[:, [*range(12), 14, 13, 12]]
    start = ["ply", "format binary_little_endian 1.0", f"element vertex {len(points)}"]
    file.write("\n".join([*start, *properties, "end_header\n"]).encode())
    file.write(points.tobytes())


@dataclass(frozen=True)
class FileFormat:
    write: Callable[[BinaryIO, Content], None]
    topics: tuple[str, ...]
    """Those that it can hold."""
    default_topic: str


_IMAGES, _CLOUDS = (
    tuple(name for name, its in ALL_TOPICS.items() if its == kind) for kind in (IMAGE, CLOUD)
)
_WHOLE_NUMBERS = tuple(name for name in _IMAGES if "32FC1" not in IMAGE_TOPICS.get(name, ()))
FILE_FORMATS = {
    "png": FileFormat(_write_png, _WHOLE_NUMBERS, "depth/image_raw"),
    "npy": FileFormat(_write_npy, _IMAGES + _CLOUDS, "depth/image"),
    "ply": FileFormat(_write_ply, _CLOUDS, "points"),
}


class FrameFiles:
    """Made by `create_files`."""

    def __init__(self, target: Path, kind: str) -> None:
        self._target = target
        self._kind = kind
        self._counts: Counter[str] = Counter()

    def write(
        self, prefix: str, header: Header, outputs: Outputs, contents: Mapping[str, Content]
    ) -> None:
        # A topic's name comes from the bag, and must not lead out of the folder.
        folder = self._target.joinpath(*(re.sub(r"\W", "_", part) for part in prefix.split("/")))
        name = f"{self._counts[prefix]:06}"
        self._counts[prefix] += 1
        is_one_file = self._target.suffix.lower() == f".{self._kind}"
        for topic, content in contents.items():
            path = self._target if is_one_file else folder / topic / f"{name}.{self._kind}"
            if is_one_file and path.exists():
                raise OutputError(
                    f"{path.name} can hold only one topic of one frame; name a folder instead, "
                    f"with --format {self._kind}"
                )
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                FILE_FORMATS[self._kind].write(file, content)
        if not is_one_file:
            _append_to_index(folder / "frames.csv", name, header, outputs)


def _append_to_index(path: Path, name: str, header: Header, outputs: Outputs) -> None:
    lens: list[object] = [""] * 6
    if outputs.has_geometry:
        camera = outputs.camera
        distortion = " ".join(map(str, camera.distortion))
        lens = [camera.fx, camera.fy, camera.cx, camera.cy, camera.distortion_model, distortion]
    with path.open("a", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        if not file.tell():
            rows.writerow(_INDEX_COLUMNS.split())
        rows.writerow([_INDEX_VERSION, name, header.stamp_ns, header.frame_id, *lens])


@contextlib.contextmanager
def create_files(path: Path, kind: str) -> Iterator[FrameFiles]:
    """A folder, or one file if `path` ends in the format's suffix. Whole or absent."""
    with staged(path) as target:
        yield FrameFiles(target, kind)
