"""What the user says about a recording: where it is, and how to read it."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC

_log = logging.getLogger(__name__)

_MOST_LOSSES = 100
INTRINSICS_HINT = "Give the camera's focal lengths and centre as --intrinsics FX,FY,CX,CY"


@dataclass(frozen=True)
class Source:
    """Each field but the last is a flag, and is described in cli/recordings.py."""

    path: Path
    namespace: str | None = None
    p0_path: Path | None = None
    intrinsics: tuple[float, ...] = ()
    image_topic: str = RAW_IMAGE_TOPIC
    camera_info_topic: str = RAW_CAMERA_INFO_TOPIC
    p0_tables_topic: str = RAW_P0_TABLES_TOPIC
    array: str = ""
    axes: str = ""
    layout: str = ""
    settings: Callable[[str], Mapping[str, Any]] | None = None
    """Those that the user chose for a namespace. None where a node, elsewhere, has them."""

    @property
    def changes_a_bag(self) -> bool:
        """Whether a bag must be read by `open_camera`, and cannot be published as it is."""
        return self != Source(self.path, p0_path=self.p0_path, settings=self.settings)

    def chosen(self, namespace: str | None) -> Mapping[str, Any]:
        return self.settings(topic_prefix(namespace)) if self.settings else {}

    def given_camera(self, width: int, height: int) -> Camera:
        fx, fy, cx, cy, *distortion = self.intrinsics
        return Camera(width, height, fx, fy, cx, cy, tuple(distortion))


class Damage(list[str]):
    """What could not be read of a recording. Each loss is logged once."""

    def add(self, loss: str) -> None:
        if loss not in self and len(self) < _MOST_LOSSES:
            self.append(loss)
            _log.warning("%s", loss)


def topic_prefix(namespace: str | None) -> str:
    """`/cam/` for `cam`, `/cam` or `/cam/`, and `/` for none."""
    return "/" + "".join(part + "/" for part in (namespace or "").split("/") if part)
