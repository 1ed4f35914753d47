"""Every parameter of the node and of the offline commands."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from sra_ros.core.brightness import lighting
from sra_ros.core.settings import Settings
from sra_ros.navigation.settings import RobotSettings
from sra_ros.sensors.calibration.camera_errors import Calibration
from sra_ros.sensors.calibration.file import load_calibration
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.declaration import Declared, check_names, setting, specs
from sra_ros.support.errors import InputError, SettingError


@dataclass(frozen=True)
class OutputSettings(Declared):
    """What is published, and how often."""

    binning: int = setting(
        1,
        "1, 2 or 4: average squares of this many pixels a side. 2 leaves a quarter of the pixels.",
        bounds=(1, 4),
    )
    average_frames: int = setting(
        1,
        "Average each pixel over up to this many frames, while it stays the same. 1: off.",
        bounds=(1, 1000),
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


SPECS = specs(Settings, SensorSettings, OutputSettings, RobotSettings)

Group = TypeVar("Group", bound=Declared)


@dataclass(frozen=True)
class Config:
    correction: Settings = field(default_factory=Settings)
    sensor: SensorSettings = field(default_factory=SensorSettings)
    output: OutputSettings = field(default_factory=OutputSettings)
    robot: RobotSettings = field(default_factory=RobotSettings)
    _already_read: Calibration | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.correction.remove_interreflections and lighting(self.correction).white is None:
            raise SettingError(
                "remove_interreflections needs the camera's brightness: set white_level to the "
                "amplitude of a white wall 1 m away"
            )

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> "Config":
        """Check names and values, and fill in defaults. No file is opened."""
        check_names(values, SPECS)

        def part(group: type[Group]) -> Group:
            return group(**{name: values[name] for name in specs(group) if name in values})

        return cls(part(Settings), part(SensorSettings), part(OutputSettings), part(RobotSettings))

    def values(self) -> dict[str, Any]:
        groups = self.correction, self.sensor, self.output, self.robot
        return {name: value for group in groups for name, value in asdict(group).items()}

    def changed(self, changes: Mapping[str, Any]) -> "Config":
        """The calibration's file is read again only if its path is among the changes."""
        config = Config.from_values(self.values() | dict(changes))
        if "calibration_path" in changes:
            return config
        return replace(config, _already_read=self._calibration_file)

    @cached_property
    def calibration(self) -> Calibration | None:
        """The file that calibration_path names, in the order of frequencies_hz."""
        with _naming_the_path():
            whole = self._calibration_file
            return whole.for_frequencies(self.correction.frequencies_hz) if whole else None

    @cached_property
    def _calibration_file(self) -> Calibration | None:
        path = self.sensor.calibration_path
        with _naming_the_path():
            return (self._already_read or load_calibration(path)) if path else None

    def calibrated_settings(self) -> Settings:
        """What the Corrector gets: the calibration's noise, unless the user has chosen another.

        A parameter file may list every default, so only a value that differs from its default
        counts as chosen. The default noise can still be chosen by giving it for each frequency.
        """
        settings, calibration = self.correction, self.calibration
        chosen = settings.noise_sigma != SPECS["noise_sigma"].default
        if calibration is None or not calibration.noise_sigma or chosen:
            return settings
        shot_noise = settings.shot_noise or calibration.shot_noise
        return replace(settings, noise_sigma=calibration.noise_sigma, shot_noise=shot_noise)


@contextlib.contextmanager
def _naming_the_path() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise SettingError(f"calibration_path: {error}") from None
