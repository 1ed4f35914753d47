"""Reading and writing a calibration."""

import os
from pathlib import Path

import yaml

from sra_ros.sensors.calibration.camera_errors import Calibration, RowsSpec
from sra_ros.support.atomic import atomic_write
from sra_ros.support.declaration import check_names, specs
from sra_ros.support.errors import InputError, SettingError
from sra_ros.support.yaml_file import load_yaml

__all__ = ["Calibration", "load_calibration", "save_calibration"]

FORMAT_VERSION = 2


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Read a file that `sra calibrate` wrote, or one typed after its pattern."""
    values = load_yaml(Path(path))
    if not isinstance(values, dict) or "format_version" not in values:
        raise InputError(
            f"{path} is not a calibration: it has no format_version. `sra calibrate` writes one"
        )
    try:
        _check_version(values.pop("format_version"))
        check_names(values, specs(Calibration))
        for name, value in values.items():
            if isinstance(value, dict | set | bytes):
                raise SettingError(f"{name} must be a list or a number, not {value!r:.80}")
        return Calibration(**{name: value for name, value in values.items() if value is not None})
    except SettingError as error:
        raise InputError(f"{path}: {error}") from None


def _check_version(version: object) -> None:
    if str(version).strip().removesuffix(".0") not in map(str, range(1, FORMAT_VERSION + 1)):
        raise SettingError(
            f"format_version is {version!r}, and this sra_ros reads 1 to {FORMAT_VERSION}; "
            "upgrade it, or run `sra calibrate` again"
        )


def save_calibration(calibration: Calibration, path: Path) -> None:
    lines = ["# A time-of-flight camera's own errors, for sra_ros."]
    lines.append(f"format_version: {FORMAT_VERSION}")
    for name, spec in specs(Calibration).items():
        value = getattr(calibration, name)
        if value != ():
            rows = isinstance(spec, RowsSpec)
            text = "".join(f"\n  - {_yaml(row)}" for row in value) if rows else f" {_yaml(value)}"
            lines += [f"# {spec.description}", f"{name}:{text}"]
    with atomic_write(path) as file:
        file.write("\n".join([*lines, ""]).encode())


def _yaml(value: object) -> str:
    # Dumped in a list and unwrapped: PyYAML spells 3.1e-05 so that every parser reads it.
    return str(yaml.safe_dump([value], default_flow_style=True, width=1000)).strip()[1:-1]
