"""Says in words why a frame cannot give good depth, and which change would help.

The same fault always gives the same sentence, so that a caller can log each one once.
"""

import math
from itertools import permutations

import numpy as np

from sra_ros.core.settings import Settings
from sra_ros.sensors.checks.plausibility import room_misfit, two_path_misfit
from sra_ros.sensors.checks.single_path import plausible_reach
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sensors.topics import RAW_P0_TABLES_TOPIC
from sra_ros.support.arrays import Array, Complexes

_SAMPLE = 2048
_FITTED = 96
_FEWEST_BRIGHT = 24
_MANY_SATURATED = 0.1
_MANY_DARK = 0.75
# Norms of a pixel, in norms of the noise's deviations.
_DARK_SNR, _BRIGHT_SNR = 4.0, 12.0
# Rendered rooms misfit by 0.05 to 0.2, and by 0.25 to 0.7 when they are read wrongly.
_FITS, _FITS_WELL = 0.2, 0.15
_LEAST_GAIN = 0.09
_FITS_SHARPLY = 0.12
_CLEARLY_BETTER = 0.7


def check_setup(
    v: Complexes, settings: Settings, sensor: SensorSettings | None = None
) -> list[str]:
    """One sentence for each fault seen in `v`, (m, height, width) or (m, pixels)."""
    if v.size == 0:
        return []
    # The same scattered pixels each time: a regular grid could fall in step with the image.
    count = math.prod(v.shape[1:])
    chosen = np.random.default_rng(0).choice(count, min(count, _SAMPLE), replace=False)
    where = np.unravel_index(chosen, v.shape[1:])
    sample = np.array([plane[where] for plane in v], complex)
    finite, saturated = np.isfinite(sample).all(0), np.isinf(sample).any(0)
    sample[:, ~finite] = 0
    snr = np.linalg.norm(sample, axis=0) / np.linalg.norm(settings.sigmas)
    faults = _exposure_faults(saturated.mean(), ((snr < _DARK_SNR) & ~saturated).mean())

    bright = np.flatnonzero(snr > _BRIGHT_SNR)[:_FITTED]
    if len(bright) < _FEWEST_BRIGHT:
        return faults
    if v.ndim == 3 and _rows_alternate(v, where[0][bright], where[1][bright]):
        return [
            *faults,
            "Neighbouring rows are 180° apart, as in a Kinect v2's samples without its P0 tables. "
            f"Give the packets with their tables on {RAW_P0_TABLES_TOPIC}, or apply the tables "
            "in the driver.",
        ]
    return faults + _phase_faults(sample[:, bright], settings, sensor)


def _exposure_faults(saturated: float, dark: float) -> list[str]:
    faults = []
    if saturated > _MANY_SATURATED:
        faults.append(
            f"Over {_MANY_SATURATED:.0%} of the pixels are saturated and get no depth. Move the "
            "camera back or shorten its exposure, and check saturation_level."
        )
    if dark > _MANY_DARK:
        faults.append(
            f"Over {_MANY_DARK:.0%} of the pixels are too dark to measure. Check that the lens is "
            "uncovered, that the emitter is on, and that noise_sigma is in the frame's units."
        )
    return faults


def _rows_alternate(v: Complexes, rows: Array, columns: Array) -> bool:
    """Whether most of these pixels are opposite to the next row, yet like the one after it."""
    inside = rows + 2 < v.shape[1]
    if inside.sum() < _FEWEST_BRIGHT:
        return False
    first, second, third = (np.angle(v[:, rows[inside] + n, columns[inside]]) for n in range(3))
    striped = (np.cos(second - first) < -0.5) & (np.cos(third - first) > 0.5)
    return bool(striped.mean() > 0.7)


def _phase_faults(v: Complexes, settings: Settings, sensor: SensorSettings | None) -> list[str]:
    frequencies, reach = settings.frequencies_hz, plausible_reach(settings)
    unit = v / np.linalg.norm(v, axis=0)
    now = room_misfit(unit, frequencies, reach)
    if now < _FITS_WELL:
        return []
    sharp = two_path_misfit(unit, frequencies, reach)
    # Plane `planes[k]` of the frame may really be the one at frequency k.
    misfits = {
        (planes, inverted): room_misfit(signed[list(planes)], frequencies, reach)
        for planes in permutations(range(len(v)))
        for inverted, signed in ((False, unit), (True, unit.conj()))
    }
    (planes, inverted), best = min(misfits.items(), key=lambda item: item[1])
    symptom = f"Most bright pixels fit no surface within {reach:.3g} m"
    if best < min(_FITS, now - _LEAST_GAIN, sharp / _CLEARLY_BETTER):
        order = tuple(frequencies[k] for k in np.argsort(planes))
        # In a bright room about 3 m deep, both signs can look like a room.
        sign_is_open = misfits[planes, not inverted] < min(_FITS, best / _CLEARLY_BETTER)
        change = _change(order, inverted and not sign_is_open, settings, sensor)
        doubt = " Check invert_phase too, on a near wall." if sign_is_open else ""
        return [f"{symptom}. They would with {change}.{doubt}"]
    if best > _FITS and sharp > _FITS_SHARPLY and _amplitudes_are_ordinary(unit, frequencies):
        return [
            f"{symptom}, in any order of the frequencies and with either sign of the phase. Unless "
            "the scene is really that far, check the values in frequencies_hz, the camera's phase "
            "offsets and, for a Kinect v2, that the P0 tables come from the packets' own start."
        ]
    return []


def _amplitudes_are_ordinary(unit: Complexes, frequencies_hz: tuple[float, ...]) -> bool:
    """Wrong phases leave them alone, whereas sharp reflections raise some and lower others."""
    lowest, *others = np.median(np.abs(unit), axis=1)[np.argsort(frequencies_hz)]
    return bool(min(lowest, *others) > 0.8 * max(others))


def _change(
    order: tuple[float, ...], inverted: bool, settings: Settings, sensor: SensorSettings | None
) -> str:
    changes = []
    if order != settings.frequencies_hz:
        changes.append("frequencies_hz: [" + ", ".join(f"{hz / 1e6:.10g}e6" for hz in order) + "]")
    if inverted:
        value = str(not sensor.invert_phase).lower() if sensor else "true (false if it is true now)"
        changes.append(f"invert_phase: {value}")
    return " and ".join(changes)
