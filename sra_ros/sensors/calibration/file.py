"""Reading and writing a calibration."""

import logging
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from sra_ros.sensors.calibration.camera_errors import Calibration, RowsSpec
from sra_ros.support.declaration import check_names, specs
from sra_ros.support.errors import InputError, SettingError, read_bounded
from sra_ros.support.yaml_file import MAX_BYTES, load_yaml

FORMAT_VERSION = 2

_log = logging.getLogger(__name__)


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
            if value is None or not str(value).strip():
                raise SettingError(f"{name} has no value; give it one, or delete its line")
            if isinstance(value, dict | set | bytes):
                raise SettingError(f"{name} must be a list or a number, not {value!r:.80}")
        if _has_old_default_scale(Path(path), values):
            _log.info("%s: its p0_scale is an old default, so the true one is used", path)
            del values["p0_scale"]
        return Calibration(**values)
    except SettingError as error:
        raise InputError(f"{path}: {error}") from None


def _has_old_default_scale(path: Path, values: dict[str, Any]) -> bool:
    """Releases 0.1 and 0.2 wrote libfreenect2's rounded scale, as 3.1e-05, if they fitted none.

    Every file that they wrote has a wiggle_order. Whoever wants that scale types 0.000031.
    """
    if values.get("p0_scale") != 0.000031 or "wiggle_order" not in values:
        return False
    return not re.search(rb"p0_scale:\s*0?\.000031", read_bounded(path, MAX_BYTES))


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
            text = f" {_text(value)}"
            if isinstance(spec, RowsSpec):
                text = "".join(f"\n  - {_text(row)}" for row in value)
            lines += [f"# {spec.description}", f"{name}:{text}"]
    path.write_text("\n".join([*lines, ""]), encoding="utf-8")


def _text(value: Any) -> str:
    """Without exponents, which some YAML parsers take for text."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    return np.format_float_positional(value, trim="-")
