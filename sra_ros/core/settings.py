"""The settings of the correction itself."""

import math
from dataclasses import dataclass

from sra_ros.core.frequencies import resolved_range
from sra_ros.support.declaration import Declared, setting
from sra_ros.support.errors import MAX_FREQUENCIES, SettingError
from sra_ros.support.threads import MAX_THREADS


@dataclass(frozen=True)
class Settings(Declared):
    frequencies_hz: tuple[float, ...] = setting(
        (80e6, 16e6, 120e6),
        "Two to five modulation frequencies, in the order of the raw frame.",
        unit="Hz",
        bounds=(1e6, 1e9),
        low_hint="That looks like megahertz: write 80 MHz as 80e6",
    )
    method: str = setting(
        "posterior",
        "How the table is filled: posterior helps in every room; paper is SRA with refitted peaks.",
        choices=("posterior", "paper"),
    )
    lut_path: str = setting(
        "", "A table made by `sra lut build`. Empty: build one and cache it.", is_path=True
    )
    epsilon: float = setting(
        0.05,
        "Misfit put down to the camera instead of multipath, as a share of the signal.",
        bounds=(0.0, 0.5),
    )
    invalidation_threshold: float = setting(
        0.9, "Pixels with a lower confidence are invalid.", bounds=(0.0, 1.0)
    )
    noise_sigma: tuple[float, ...] = setting(
        (2.0,),
        "Deviation of each real component in the dark: one number, or one for each frequency.",
        bounds=(1e-9, 1e9),
    )
    shot_noise: float = setting(
        0.0, "Variance that each unit of amplitude adds to the noise.", bounds=(0.0, 1e6)
    )
    white_level: float = setting(
        0.0,
        "Amplitude of a white wall 1 m away on the axis. 0: a Kinect's, or else unknown.",
        bounds=(0.0, 1e12),
    )
    min_range: float = setting(
        0.2, "Nearest radial distance that is reported.", unit="m", bounds=(0.0, 150.0)
    )
    max_range: float = setting(
        4.5,
        "Farthest radial distance that is reported; at most what the frequencies resolve.",
        unit="m",
        bounds=(0.0, 150.0),
    )
    use_neighbors: bool = setting(
        True, "In images, use nearby pixels to lower noise and to remove points in mid-air."
    )
    remove_foreign_light: bool = setting(
        True, "Find stray light, noise, motion and other cameras in each frame, and allow for them."
    )
    remove_interreflections: bool = setting(
        False, "For scanning: remove the light that near surfaces throw on one another."
    )
    camera_roll_deg: float = setting(
        0.0,
        "The camera's roll, clockwise as seen from behind it. It tells where the floor is.",
        unit="°",
        bounds=(-360.0, 360.0),
    )
    threads: int = setting(
        1,
        "Threads for each frame. More help only with idle cores, and most with large images.",
        bounds=(1, MAX_THREADS),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        count = len(self.frequencies_hz)
        if not 2 <= count <= MAX_FREQUENCIES:
            raise SettingError(
                f"frequencies_hz needs 2 to {MAX_FREQUENCIES} frequencies, not {count}"
            )
        if len(set(self.frequencies_hz)) < count:
            raise SettingError(f"frequencies_hz names a frequency twice: {self.frequencies_hz}")
        if len(self.noise_sigma) not in (1, count):
            raise SettingError(
                f"noise_sigma needs one number, or {count} for {count} frequencies, "
                f"not {len(self.noise_sigma)}"
            )
        reach = resolved_range(self.frequencies_hz)
        if self.max_range == Settings.max_range > reach:
            object.__setattr__(self, "max_range", math.floor(reach * 1000) / 1000)
        if self.min_range >= self.max_range:
            raise SettingError(
                f"min_range ({self.min_range:g} m) must be below max_range ({self.max_range:g} m)"
            )
        if self.max_range > reach * 1.001:  # data sheets round the speed of light up
            megahertz = ", ".join(f"{frequency / 1e6:g}" for frequency in self.frequencies_hz)
            raise SettingError(
                f"max_range is {self.max_range:g} m, but frequencies_hz ({megahertz} MHz) "
                f"resolve only {math.floor(reach * 100) / 100:g} m: lower max_range to that"
            )

    @property
    def is_guarded(self) -> bool:
        """Whether light is suspected of being foreign. The paper's method trusts all of it."""
        return self.remove_foreign_light and self.method != "paper"

    @property
    def down(self) -> tuple[float, float, float]:
        """Where gravity points in the optical frame, if the camera looks at the horizon."""
        roll = math.radians(self.camera_roll_deg)
        return math.sin(roll), math.cos(roll), 0.0

    @property
    def sigmas(self) -> tuple[float, ...]:
        """The dark noise of each frequency."""
        return self.noise_sigma * (len(self.frequencies_hz) // len(self.noise_sigma))
