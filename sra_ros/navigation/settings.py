"""What the transforms cannot say about a robot."""

from dataclasses import dataclass

from sra_ros.support.declaration import Declared, setting
from sra_ros.support.errors import SettingError

BASE_FRAMES = ("base_footprint", "base_link")
MAX_BODY_BOXES = 32


@dataclass(frozen=True)
class RobotSettings(Declared):
    base_frame: str = setting(
        "", "The robot's frame, whose origin is on the floor. Empty: base_footprint, or base_link."
    )
    odom_frame: str = setting("odom", "The frame in which obstacles are remembered.")
    obstacle_min_height: float = setting(
        0.05,
        "What stands higher above the ground is an obstacle, and what lies lower below it a drop.",
        unit="m",
        bounds=(0.01, 2.0),
    )
    max_slope_deg: float = setting(
        10.0, "The steepest slope that counts as ground.", unit="°", bounds=(0.0, 30.0)
    )
    robot_body: tuple[float, ...] = setting(
        (),
        "Boxes in base_frame that are never marked: x from, to, y from, to, z from, to, for each.",
        unit="m",
        bounds=(-100.0, 100.0),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        body = self.robot_body
        if len(body) % 6 or len(body) > 6 * MAX_BODY_BOXES:
            raise SettingError(
                f"robot_body needs six numbers for each of up to {MAX_BODY_BOXES} boxes (x from, "
                f"to, y from, to, z from, to), not {len(body)}"
            )
        for n in range(0, len(body), 2):
            if body[n] >= body[n + 1]:
                raise SettingError(
                    f"robot_body: in box {n // 6 + 1}, {'xyz'[n % 6 // 2]} goes from {body[n]:g} "
                    f"to {body[n + 1]:g}. Write x from, to, y from, to, z from, to, each rising"
                )
