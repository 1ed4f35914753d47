"""What a raw frame cannot say about itself."""

from dataclasses import dataclass

from sra_ros.support.declaration import Declared, setting
from sra_ros.support.errors import SettingError

MAX_SAMPLES_PER_FREQUENCY = 16


@dataclass(frozen=True)
class SensorSettings(Declared):
    samples_per_frequency: int = setting(
        0,
        "2 for a complex pair, 3 or more for that many phase steps. 0: tell it from the frame.",
        bounds=(0, MAX_SAMPLES_PER_FREQUENCY),
    )
    invert_phase: bool = setting(
        False, "For a camera whose phase falls with distance, or whose steps run backwards."
    )
    saturation_level: float = setting(
        0.0,
        "A sample of this magnitude or more is saturated. 0: the largest that its type holds.",
        bounds=(0.0, 1e12),
    )
    emitter_offset: float = setting(
        0.0,
        "How far the light sits right of the lens (+x). Kinect v2 packets use their own offset.",
        unit="m",
        bounds=(-0.5, 0.5),
    )
    calibration_path: str = setting(
        "",
        "A file made by `sra calibrate`. Its noise replaces noise settings left at their default.",
        is_path=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.samples_per_frequency == 1:
            raise SettingError(
                "samples_per_frequency must be 0 (tell it from the frame), 2 (a complex pair) "
                "or the number of phase steps, not 1"
            )
