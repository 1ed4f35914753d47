"""A camera's own errors at each frequency, and how they are removed."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sra_ros.core.lanes.flow import Variable, across, when
from sra_ros.core.lanes.maths import root, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import put_several, several
from sra_ros.core.lanes.value import PAIRED
from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.core.six import energy, times
from sra_ros.sensors.calibration.pattern import MOST_DEGREE, pattern_image, term_count
from sra_ros.sensors.kinect2.facts import P0_SCALE
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.declaration import Declared, Spec, setting, specs
from sra_ros.support.errors import MAX_PIXELS, InputError, SettingError

_SAME_FREQUENCY = 1e-4
_MOST_LOG_GAIN = 3.0
_MOST_WIGGLE_ORDER = 15

_Complex = tuple[float, ...]
Rows = tuple[tuple[float, ...], ...]


class RowsSpec(Spec):
    """A pattern: one list of coefficients for each frequency."""

    def read(self, name: str, value: Any) -> Rows:
        rows = value.tolist() if isinstance(value, np.ndarray) else value
        most = term_count(MOST_DEGREE)
        if not isinstance(rows, list | tuple) or not all(
            isinstance(row, list | tuple) and len(row) <= most for row in rows
        ):
            raise SettingError(f"{name} needs a list of up to {most} numbers for each frequency")
        return tuple(Spec.read(self, name, row) for row in rows)


def _rows(description: str, most: float) -> Rows:
    spec = RowsSpec((), description, bounds=(-most, most))
    return dataclasses.field(default=(), metadata={"spec": spec})


@dataclass(frozen=True)
class Calibration(Declared):
    """Each list has one entry for each frequency. An empty one means that it was not measured.

    The camera delays the true measurement by the range offset, and multiplies it by the pixel's
    `exp(pattern)` and by `gain · exp(i·offset) · exp(wiggle)`. The wiggle repeats `wiggle_order`
    times in each turn of the phase that is left once the offset alone is removed.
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
        6, "Periods of the wiggle in one turn of the phase.", bounds=(1, _MOST_WIGGLE_ORDER)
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
    range_offset_m: float = setting(
        0.0, "Distance less the true one.", unit="m", bounds=(-150.0, 150.0)
    )
    image_size: tuple[float, ...] = setting(
        (), "Width and height of the image that the patterns are for.", bounds=(1, MAX_PIXELS)
    )
    pattern_phase_deg: tuple[tuple[float, ...], ...] = _rows(
        "Phase error, times x, y, x^2, xy, y^2, x^3 and so on.", 1e5
    )
    pattern_log_gain: tuple[tuple[float, ...], ...] = _rows(
        "Logarithm of the gain, times the same terms.", 1e3
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        count = len(Settings(frequencies_hz=self.frequencies_hz).frequencies_hz)
        for name, values in self._lists().items():
            if len(values) != count:
                kind = "lists" if isinstance(values[0], tuple) else "numbers"
                raise SettingError(
                    f"{name} needs {count} {kind}, one for each frequency, not {len(values)}"
                )
        size = self.image_size
        is_size = len(size) == 2 and not np.mod(size, 1).any() and np.prod(size) <= MAX_PIXELS
        if (size or self.has_pattern) and not is_size:
            raise SettingError(
                "image_size needs the width and height of the image that the patterns are for, "
                f"such as [512, 424], not {list(size)}"
            )
        object.__setattr__(self, "image_size", tuple(map(int, size)))

    @property
    def has_pattern(self) -> bool:
        """Whether it varies over the image, and so serves only whole images of `image_size`."""
        return bool(self.pattern_phase_deg or self.pattern_log_gain)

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
        lists = {name: [values[k] for k in order] for name, values in self._lists().items()}
        return dataclasses.replace(self, **lists)  # type: ignore[arg-type]

    def apply(self, v: Complexes) -> Complexes:
        """A copy of `v` without the camera's errors. NaN and infinite samples stay as they are."""
        count = len(self.frequencies_hz)
        if v.shape[:1] != (count,):
            raise InputError(
                f"the calibration has {count} frequencies, but the measurement is shaped {v.shape}"
            )
        if self.has_pattern and v.shape[1:] != self._shape:
            height, width = self._shape
            is_image = v.ndim == 3
            given = f"is {v.shape[2]} × {v.shape[1]}" if is_image else f"is shaped {v.shape}"
            raise InputError(
                f"the calibration varies over an image of {width} × {height} pixels, but the "
                f"measurement {given}. Give it whole images, or run `sra calibrate` on frames "
                "like this one. If these show the same view at another resolution, change "
                "image_size in the calibration"
            )
        planes = np.ascontiguousarray(v, np.complex64).reshape(count, v.size // count)
        out = np.empty_like(planes)
        factors = _pixel_factors(self).view(np.float32) if self.has_pattern else [None] * count
        pairs, out_pairs = planes.view(np.float32), out.view(np.float32)
        for k, terms in enumerate(self._terms()):
            remove_errors(
                pairs[k], terms.view(np.float32), self.wiggle_order, factors[k], out_pairs[k]
            )
        return out.reshape(v.shape)

    def warm_up(self) -> None:
        """Do now whatever would make the first frame late."""
        self.apply(np.ones((len(self.frequencies_hz), *self._shape), np.complex64))

    @property
    def _shape(self) -> tuple[int, int]:
        width, height = self.image_size or (1, 1)
        return int(height), int(width)

    def _terms(self) -> Complexes:
        def each(values: tuple[float, ...], neutral: float = 0.0) -> Floats:
            return np.array(values or [neutral] * len(self.frequencies_hz), float)

        before = np.exp(-1j * np.radians(each(self.phase_offset_deg))) / each(self.gain, 1)
        cosine = each(self.wiggle_gain_cos) + 1j * np.radians(each(self.wiggle_phase_cos_deg))
        sine = each(self.wiggle_gain_sin) + 1j * np.radians(each(self.wiggle_phase_sin_deg))
        after = specular(self.frequencies_hz, -self.range_offset_m)
        return np.stack([before, cosine, sine, after], axis=1).astype(np.complex64)

    def _lists(self) -> dict[str, tuple[Any, ...]]:
        """Those that have an entry for each frequency."""
        lists = {name: value for name, value in vars(self).items() if isinstance(value, tuple)}
        return {name: value for name, value in lists.items() if value and name != "image_size"}


@functools.lru_cache(maxsize=4)
def _pixel_factors(calibration: Calibration) -> Complexes:
    """What undoes the pattern, (frequencies, pixels). It is kept apart, so pickles stay small."""
    shape = calibration._shape
    errors = np.zeros((len(calibration.frequencies_hz), *shape), np.complex64)
    for k, row in enumerate(calibration.pattern_log_gain):
        errors[k].real = pattern_image(np.array(row), shape).clip(-_MOST_LOG_GAIN, _MOST_LOG_GAIN)
    for k, row in enumerate(calibration.pattern_phase_deg):
        errors[k].imag = pattern_image(np.radians(row), shape)
    return np.asarray(np.exp(-errors).reshape(len(errors), -1))


def megahertz(frequencies_hz: Sequence[float]) -> str:
    return ", ".join(f"{hz / 1e6:g}" for hz in frequencies_hz) + " MHz"


@vector_kernel
def remove_errors(
    pairs: Floats, terms: Floats, order: int, own: Floats | None, out: Floats
) -> None:
    """Multiply by `before`, undo the wiggle, and multiply by `after` and by the pixel's `own`.

    `pairs`, `own` and `out` are equally long. All arrays hold real and imaginary parts in turn.
    """
    before, cosine, sine, after = (several(terms, 2 * n, 2) for n in range(4))
    for i in across(pairs.size // 2, lanes=PAIRED):
        raw = several(pairs, 2 * i, 2)
        z = times(raw, before)
        turn = _power(tuple(part * (1 / root(energy(z) + 1e-36)) for part in z), order)
        re, im = (a * turn[0] + b * turn[1] for a, b in zip(cosine, sine, strict=True))
        undone = 1 - re + 0.5 * (re * re - im * im), re * im - im  # exp(−wiggle)
        z = times(times(z, undone), after)
        z = z if own is None else times(z, several(own, 2 * i, 2))
        is_finite = (abs(raw[0]) < math.inf) & (abs(raw[1]) < math.inf)
        put_several(out, 2 * i, where(is_finite, z, raw))


def _power(z: _Complex, order: int) -> _Complex:
    re, im = Variable(1.0), Variable(0.0)
    for bit in reversed(range(_MOST_WIGGLE_ORDER.bit_length())):
        with when(order >> bit + 1 > 0):
            re.value, im.value = times((re.value, im.value), (re.value, im.value))
        with when(order >> bit & 1 == 1):
            re.value, im.value = times((re.value, im.value), z)
    return re.value, im.value
