"""Outputs as PNG, NumPy or PLY files, or as a TUM RGB-D folder, with lists of the frames."""

import contextlib
import csv
import json
import logging
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image

from sra_ros.pipeline.contents import CLOUD, IMAGE, Content
from sra_ros.pipeline.outputs import IMAGE_TOPICS, RECTIFIED_TOPIC, Outputs
from sra_ros.pipeline.published import ALL_TOPICS
from sra_ros.recordings.bags.messages import Header
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.lenses.mounting import quaternion
from sra_ros.support.arrays import Floats
from sra_ros.support.atomic import OutputError, staged

_log = logging.getLogger(__name__)

_INDEX_VERSION = 1
_INDEX_COLUMNS = "format_version frame stamp_ns frame_id fx fy cx cy distortion_model distortion"
_ALIGNED_TOPIC = "color/aligned/image"
_TUM_NAMES = {RECTIFIED_TOPIC: "depth", _ALIGNED_TOPIC: "rgb"}
_TUM_COUNTS_PER_METRE = 5000
# Three lines, as in the data set: some readers just skip as many.
_TUM_HEADING = "# {}\n# written by sra correct\n# timestamp {}\n"
_FORMULA = re.compile(r"^(?=\s*[-=+@'])")


def _write_png(file: BinaryIO, content: Content, counts_per_metre: int = 1000) -> None:
    """Floats are depth. What 16 bits cannot hold becomes 0, like a hole."""
    image = np.asarray(content.data)
    if image.dtype.kind == "f":
        counts = np.rint(image * counts_per_metre)
        image = np.where((counts > 0) & (counts < 2**16), counts, 0).astype(np.uint16)
    Image.fromarray(image).save(file, "png", compress_level=1)


def _write_npy(file: BinaryIO, content: Content) -> None:
    # Not np.save, whose error on a full disk does not name the cause.
    array = np.asarray(content.data)
    np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
    file.write(array.reshape(-1).data)


def _write_ply(file: BinaryIO, content: Content) -> None:
    cloud = np.asarray(content.data)
    points = cloud[np.isfinite(cloud[..., 2])].astype("<f4", copy=False)
    properties = [f"property float {name}" for name in ("x", "y", "z", "intensity")]
    del properties[cloud.shape[-1] :]
    if content.fields["fields"][-1].fields["name"] == "rgb":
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
    defaults: tuple[str, ...]
    is_tum: bool = False


_IMAGES, _CLOUDS = (
    tuple(name for name, its in ALL_TOPICS.items() if its == kind) for kind in (IMAGE, CLOUD)
)
_PNGS = tuple(
    name for name in _IMAGES if name == RECTIFIED_TOPIC or "32FC1" not in IMAGE_TOPICS.get(name, ())
)
_write_tum = partial(_write_png, counts_per_metre=_TUM_COUNTS_PER_METRE)
FILE_FORMATS = {
    "png": FileFormat(_write_png, _PNGS, ("depth/image_raw",)),
    "npy": FileFormat(_write_npy, _IMAGES + _CLOUDS, ("depth/image",)),
    "ply": FileFormat(_write_ply, _CLOUDS, ("points",)),
    "tum": FileFormat(_write_tum, (*_TUM_NAMES,), (*_TUM_NAMES,), is_tum=True),
}


class FrameFiles:
    """Made by `create_files`."""

    def __init__(self, target: Path, kind: str, cameras: int) -> None:
        self._target = target
        self._kind, self._format = kind, FILE_FORMATS[kind]
        self._cameras = cameras
        self._pinholes: dict[str, Camera] = {}

    def write(
        self,
        prefix: str,
        index: int,
        header: Header,
        outputs: Outputs,
        contents: Mapping[str, Content],
    ) -> None:
        """`index` is the frame's number in the input."""
        if self._target.suffix.lower() == f".{self._kind}":
            for content in contents.values():
                self._write_only_file(content)
            return
        folder, name = self._folder(prefix), f"{index:06}"
        for topic, content in contents.items():
            self._write_file(folder / topic / f"{name}.{self._kind}", content)
        _append_to_index(folder / "frames.csv", name, header, outputs)
        if contents.keys() & _TUM_NAMES:
            self._describe_pinhole(prefix, folder, name, outputs.camera.rectified())

    def write_tum(
        self,
        prefix: str,
        index: int,
        stamp_ns: int,
        camera: Camera,
        pose: "Floats | None",
        contents: Mapping[str, Content],
    ) -> None:
        """`pose` is that of the camera's optical frame."""
        folder, name = self._folder(prefix if self._cameras > 1 else ""), f"{index:06}"
        stamp = "{}.{:06}".format(*divmod(max(stamp_ns, 0) // 1000, 10**6))
        for topic, content in contents.items():
            self._write_file(folder / _TUM_NAMES[topic] / f"{name}.png", content)
        for topic, kind in _TUM_NAMES.items():
            line = f"{stamp} {kind}/{name}.png\n" if topic in contents else ""
            _append(folder / f"{kind}.txt", line, _TUM_HEADING.format(f"{kind} images", "filename"))
        if len(contents) == len(_TUM_NAMES):  # ORB-SLAM3 would take a comment for a frame
            _append(
                folder / "associations.txt", f"{stamp} rgb/{name}.png {stamp} depth/{name}.png\n"
            )
        if pose is not None:
            turn = pose[:3, :3] @ np.reshape(camera.r, (3, 3)).T  # of the rectified images
            numbers = " ".join(f"{number:.7f}" for number in (*pose[:3, 3], *quaternion(turn)))
            heading = _TUM_HEADING.format("ground truth trajectory", "tx ty tz qx qy qz qw")
            _append(folder / "groundtruth.txt", f"{stamp} {numbers}\n", heading)
        self._describe_pinhole(prefix, folder, name, camera.rectified())

    def _folder(self, prefix: str) -> Path:
        """A topic's name comes from the bag, and must not lead out of the output."""
        return self._target.joinpath(*(re.sub(r"\W", "_", part) for part in prefix.split("/")))

    def _write_only_file(self, content: Content) -> None:
        if self._target.exists():
            raise OutputError(
                f"{self._target.name} can hold only one topic of one frame; choose one with "
                f"--frame, or name a folder instead, with --format {self._kind}"
            )
        self._write_file(self._target, content)

    def _write_file(self, path: Path, content: Content) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            self._format.write(file, content)

    def _describe_pinhole(self, prefix: str, folder: Path, name: str, pinhole: Camera) -> None:
        """The rectified images' camera, as Open3D's `read_pinhole_camera_intrinsic` reads it."""
        before, self._pinholes[prefix] = self._pinholes.get(prefix), pinhole
        if pinhole == before:
            return
        path = folder / (f"intrinsics_{name}.json" if before else "intrinsics.json")
        if before:
            _log.warning("the camera info changes; from %s on, use %s", name, path.name)
        by_columns = np.reshape(pinhole.k, (3, 3)).ravel("F").tolist()
        fields = {"width": pinhole.width, "height": pinhole.height, "intrinsic_matrix": by_columns}
        path.write_text(json.dumps(fields) + "\n", encoding="utf-8")


def _append(path: Path, text: str, heading: str = "") -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write(text if file.tell() else heading + text)


def _append_to_index(path: Path, name: str, header: Header, outputs: Outputs) -> None:
    lens: list[object] = [""] * 6
    if outputs.has_geometry:
        camera = outputs.camera
        distortion = " ".join(map(str, camera.distortion))
        lens = [camera.fx, camera.fy, camera.cx, camera.cy, camera.distortion_model, distortion]
    frame_id = _FORMULA.sub("'", header.frame_id)  # which a spreadsheet then shows as text
    with path.open("a", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        if not file.tell():
            rows.writerow(_INDEX_COLUMNS.split())
        rows.writerow([_INDEX_VERSION, name, header.stamp_ns, frame_id, *lens])


@contextlib.contextmanager
def create_files(path: Path, kind: str, cameras: int) -> Iterator[FrameFiles]:
    """A folder, or one file if `path` ends in the format's suffix. Whole or absent."""
    with staged(path) as target:
        yield FrameFiles(target, kind, cameras)
