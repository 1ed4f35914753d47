"""rviz2's view when its fixed frame is the camera's own, with z forward and y down."""

import math
from pathlib import Path

import yaml


def optical_view(shipped: Path, folder: Path) -> Path:
    """Write a copy of the configuration that looks from behind and above the camera.

    The orbit keeps z upwards on the screen, so only a view nearly along z can be upright.
    """
    config = yaml.safe_load(shipped.read_text(encoding="utf-8"))
    manager = config["Visualization Manager"]
    view = manager["Views"]["Current"]
    ahead = view["Focal Point"]["X"]
    view |= {"Focal Point": {"X": 0, "Y": 0, "Z": ahead}, "Pitch": -1.4, "Yaw": 1.5 * math.pi}
    for display in manager["Displays"]:
        if display.get("Axis") == "X":
            display["Axis"] = "Z"
    copy = folder / shipped.name
    copy.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    return copy
