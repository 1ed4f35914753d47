"""A camera's own errors at each frequency: how they are stored, and how they are removed."""

import dataclasses
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml

from sra_ros.core.settings import Settings
from sra_ros.sensors.kinect2.facts import P0_SCALE
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.atomic import atomic_write
from sra_ros.support.declaration import Declared, check_names, setting, specs
from sra_ros.support.errors import InputError, SettingError
from sra_ros.support.jit import kernel
from sra_ros.support.yaml_file import load_yaml

FORMAT_VERSION = 1
_ORDER_BITS = 4
_SAME_FREQUENCY = 1e-4


@dataclass(frozen=True)
class Calibration(Declared):
    """Each list has one entry for each frequency. An empty one means that it was not measured.

    The camera multiplies the true measurement by `gain · exp(i·offset) · exp(wiggle)`. The wiggle
    repeats `wiggle_order` times in each turn of the phase that is left once the offset is removed.
    """

    frequencies_hz: tuple[float, ...] = setting(
        (),
        "The order of every list below.",
        unit="Hz",
        bounds=(1e6, 1e9),
        low_hint=specs(Settings)["frequencies_hz"].low_hint,
    )
    gain: tuple[float, ...] = setting((), "Amplitude over the true one.", bounds=(0.01, 100.0))
    phase_offset_deg: tuple[float, ...] = setting(
        (), "Phase less the true one.", unit="degrees", bounds=(-360.0, 360.0)
    )
    noise_sigma: tuple[float, ...] = setting(
        (), "Deviation of each real component in the dark.", bounds=(1e-9, 1e9)
    )
    shot_noise: float = setting(
        0.0, "Variance that each unit of amplitude adds.", bounds=(0.0, 1e6)
    )
    p0_scale: float = setting(
        P0_SCALE, "Kinect v2 only: half turns for each count of a P0 table.", bounds=(2e-5, 4e-5)
    )
    wiggle_order: int = setting(
        6, "Periods of the wiggle in one turn of the phase.", bounds=(1, 2**_ORDER_BITS - 1)
    )
    wiggle_phase_cos_deg: tuple[float, ...] = setting(
        (), "Phase error, times cos(order × phase).", unit="degrees", bounds=(-30.0, 30.0)
    )
    wiggle_phase_sin_deg: tuple[float, ...] = setting(
        (), "Phase error, times sin(order × phase).", unit="degrees", bounds=(-30.0, 30.0)
    )
    wiggle_gain_cos: tuple[float, ...] = setting(
        (), "Relative amplitude error, times cos(order × phase).", bounds=(-0.5, 0.5)
    )
    wiggle_gain_sin: tuple[float, ...] = setting(
        (), "Relative amplitude error, times sin(order × phase).", bounds=(-0.5, 0.5)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        count = len(Settings(frequencies_hz=self.frequencies_hz).frequencies_hz)
        for name, values in self._lists().items():
            if len(values) not in (0, count):
                raise SettingError(
                    f"{name} needs {count} numbers, one for each frequency, not {len(values)}"
                )

    def for_frequencies(self, frequencies_hz: Sequence[float]) -> "Calibration":
        """The same calibration in the given order of frequencies."""
        known = np.array(self.frequencies_hz)
        order = [int(np.abs(known - hz).argmin()) for hz in frequencies_hz]
        complete = sorted(order) == list(range(len(known)))
        if not (complete and np.allclose(known[order], frequencies_hz, rtol=_SAME_FREQUENCY)):
            raise InputError(
                f"the calibration is for {megahertz(self.frequencies_hz)}, but frequencies_hz is "
                f"{megahertz(frequencies_hz)}; run `sra calibrate` for this camera"
            )
        lists = {name: np.take(values, order) for name, values in self._lists().items() if values}
        return dataclasses.replace(self, **lists)  # type: ignore[arg-type]

    def apply(self, v: Complexes) -> Complexes:
        """A copy of `v` without the camera's errors. NaN and infinite samples stay as they are."""
        count = len(self.frequencies_hz)
        if v.shape[:1] != (count,):
            raise InputError(
                f"the calibration has {count} frequencies, but the measurement is shaped {v.shape}"
            )
        undo = np.exp(-1j * np.radians(self._each(self.phase_offset_deg))) / self._each(
            self.gain, 1
        )
        cosine = self._each(self.wiggle_gain_cos) + 1j * np.radians(
            self._each(self.wiggle_phase_cos_deg)
        )
        sine = self._each(self.wiggle_gain_sin) + 1j * np.radians(
            self._each(self.wiggle_phase_sin_deg)
        )
        planes = np.ascontiguousarray(v, np.complex64).reshape(count, v.size // count)
        out = np.empty_like(planes)
        for k, terms in enumerate(np.stack([undo, cosine, sine], axis=1).astype(np.complex64)):
            _undo(planes[k].view(np.float32), terms, self.wiggle_order, out[k].view(np.float32))
        return out.reshape(v.shape)

    def warm_up(self) -> None:
        """Do now whatever would make the first frame late."""
        self.apply(np.ones((len(self.frequencies_hz), 1, 1), np.complex64))

    def _each(self, values: tuple[float, ...], neutral: float = 0.0) -> Floats:
        return np.array(values or [neutral] * len(self.frequencies_hz), float)

    def _lists(self) -> dict[str, tuple[float, ...]]:
        return {name: value for name, value in vars(self).items() if isinstance(value, tuple)}


@kernel
def _undo(pairs: Array, terms: Array, order: int, out: Array) -> None:
    undo, cosine, sine = terms[0], terms[1], terms[2]
    one, half, tiny = np.complex64(1), np.float32(0.5), np.float32(1e-36)
    for n in range(len(pairs) // 2):
        re, im = pairs[2 * n], pairs[2 * n + 1]
        z = np.complex64(complex(re, im)) * undo
        scale = np.float32(1) / np.sqrt(z.real * z.real + z.imag * z.imag + tiny)
        # (z / |z|) ** order, by squaring a fixed number of times so that the loop vectorises.
        square, turn = z * scale, one
        for bit in range(_ORDER_BITS):
            turn = turn * square if order >> bit & 1 else turn
            square = square * square
        wiggle = cosine * turn.real + sine * turn.imag
        z *= one - wiggle * (one - wiggle * half)  # exp(−wiggle)
        finite = (abs(re) < math.inf) & (abs(im) < math.inf)
        out[2 * n] = z.real if finite else re
        out[2 * n + 1] = z.imag if finite else im


def megahertz(frequencies_hz: Sequence[float]) -> str:
    return ", ".join(f"{hz / 1e6:g}" for hz in frequencies_hz) + " MHz"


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
    if str(version).strip() not in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
        raise SettingError(
            f"format_version is {version!r}, and this sra_ros reads only {FORMAT_VERSION}; "
            "upgrade it, or run `sra calibrate` again"
        )


def save_calibration(calibration: Calibration, path: Path) -> None:
    lines = ["# A time-of-flight camera's own errors, for sra_ros."]
    lines.append(f"format_version: {FORMAT_VERSION}")
    for name, spec in specs(Calibration).items():
        value = getattr(calibration, name)
        if value != ():
            # Dumped in a list and unwrapped: PyYAML spells 3.1e-05 so that every parser reads it.
            text = yaml.safe_dump([value], default_flow_style=True, width=200).strip()[1:-1]
            lines += [f"# {spec.description}", f"{name}: {text}"]
    with atomic_write(path) as file:
        file.write("\n".join([*lines, ""]).encode())
