"""Every parameter of the node and of the offline commands."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from sra_ros.core.settings import Settings
from sra_ros.pipeline.settings import OutputSettings
from sra_ros.sensors.calibration.file import Calibration, load_calibration
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.declaration import Declared, check_names, specs
from sra_ros.support.errors import InputError, SettingError

SPECS = specs(Settings, SensorSettings, OutputSettings)

Group = TypeVar("Group", bound=Declared)


@dataclass(frozen=True)
class Config:
    correction: Settings = field(default_factory=Settings)
    sensor: SensorSettings = field(default_factory=SensorSettings)
    output: OutputSettings = field(default_factory=OutputSettings)

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> "Config":
        """Check names and values, and fill in defaults. No file is opened."""
        check_names(values, SPECS)

        def part(group: type[Group]) -> Group:
            return group(**{name: values[name] for name in specs(group) if name in values})

        return cls(part(Settings), part(SensorSettings), part(OutputSettings))

    def values(self) -> dict[str, Any]:
        return asdict(self.correction) | asdict(self.sensor) | asdict(self.output)

    @cached_property
    def calibration(self) -> Calibration | None:
        """The file that calibration_path names, read once, in the order of frequencies_hz."""
        if not self.sensor.calibration_path:
            return None
        try:
            calibration = load_calibration(self.sensor.calibration_path)
            return calibration.for_frequencies(self.correction.frequencies_hz)
        except InputError as error:
            raise SettingError(f"calibration_path: {error}") from None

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
