"""What is published, and how often."""

from dataclasses import dataclass

from sra_ros.support.declaration import Declared, setting
from sra_ros.support.errors import SettingError


@dataclass(frozen=True)
class OutputSettings(Declared):
    binning: int = setting(
        1,
        "1, 2 or 4: average squares of this many pixels a side. 2 is a quarter of the work.",
        bounds=(1, 4),
    )
    average_frames: int = setting(
        1,
        "Average each pixel over up to this many frames, while it stays the same. 1: off.",
        bounds=(1, 1000),
    )
    obstacle_min_height: float = setting(
        0.05,
        "What stands higher above the floor is an obstacle, and what lies lower below it a drop.",
        unit="m",
        bounds=(0.01, 2.0),
    )
    max_rate: float = setting(
        0.0,
        "Skip frames evenly, before any work, to stay at this rate. 0: no limit.",
        unit="Hz",
        bounds=(0.0, 1000.0),
    )
    color_width: int = setting(
        960,
        "Of color/image, which keeps its proportions and is never enlarged. 0: the sensor's.",
        unit="pixels",
        bounds=(0, 8192),
    )
    publish_tf: bool = setting(
        False, "Publish the body frame on /tf_static, with the optical frames under it."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.binning == 3:
            raise SettingError("binning must be 1, 2 or 4, not 3")
