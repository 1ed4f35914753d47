"""The rviz2 configuration for one launch."""

import math
from pathlib import Path
from typing import Any

import yaml


def adapted_view(shipped: Path, folder: Path, is_optical: bool, has_color: bool) -> Path:
    """The shipped file, or a copy in `folder`. `is_optical`: the fixed frame is the camera's."""
    if not (is_optical or has_color):
        return shipped
    config = yaml.safe_load(shipped.read_text(encoding="utf-8"))
    manager = config["Visualization Manager"]
    if is_optical:
        _look_along_z(manager)
    for display in manager["Displays"]:
        topic = display["Topic"]["Value"]
        if has_color and topic in ("points", "points_color"):  # one would cover the other
            display["Enabled"] = display["Value"] = topic == "points_color"
    copy = folder / shipped.name
    copy.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    return copy


def _look_along_z(manager: dict[str, Any]) -> None:
    """From behind and above the camera, whose z is forward and whose y is down.

    The orbit keeps z upwards on the screen, so only a view nearly along z can be upright.
    """
    view = manager["Views"]["Current"]
    ahead = view["Focal Point"]["X"]
    view |= {"Focal Point": {"X": 0, "Y": 0, "Z": ahead}, "Pitch": -1.4, "Yaw": 1.5 * math.pi}
    for display in manager["Displays"]:
        if display.get("Axis") == "X":
            display["Axis"] = "Z"
