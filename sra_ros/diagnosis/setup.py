"""Says in words why a frame cannot give good depth, and which change would help.

The same fault always gives the same sentence, so that a caller can log each one once.
"""

import numpy as np

from sra_ros.core.model import specular, wavenumbers
from sra_ros.core.settings import Settings
from sra_ros.diagnosis.plausibility import room_misfit, two_path_misfit
from sra_ros.diagnosis.readings import Reading, Sample, scattered, weigh_readings
from sra_ros.sensors.calibration.single_path import fit_single_path, plausible_reach
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sensors.topics import RAW_P0_TABLES_TOPIC
from sra_ros.support.arrays import Array, Complexes

_FEWEST_BRIGHT, _ROW_PIXELS = 24, 96
_MANY_SATURATED = 0.3  # in a real room, a white door nearby saturates an eighth
_MANY_DARK = 0.75
# Norms of a pixel, in norms of the noise's deviations.
_DARK_SNR, _BRIGHT_SNR = 4.0, 12.0
# Log odds of a room. Rendered rooms have about 3 at two frequencies and 5 at three, and pixels
# that fit nothing have −2.3.
_IS_ROOM, _IS_ROOM_AT_TWO, _IS_NO_ROOM = 2.0, 0.5, -0.5
_CLEARLY_LIKELIER, _LIKELIER = 3.0, 1.0
_FITS_SHARPLY, _CLEARLY_SHARPER = 0.08, 0.7
_MIDDLE, _RIM = 0.4, 0.8  # of the way from the centre to an edge
_MOST_PIXELS, _FEWEST_PIXELS = 64, 32  # in the middle, and on each side
# Lags are in radians. Each factor turns a sign of added light into the lag that it could explain.
_LEAST_LAG, _MOST_MIDDLE_LAG = 0.04, 0.1
_FOR_RATIO_CHANGE, _FOR_MIDDLE_RATIO = 2.0, 0.3
# Some drivers give one amplitude for all frequencies. A room's light then shows only as a delay
# of the lower frequency, which is up to this many times longer at the dim rim than in the middle.
_SAME_AMPLITUDE, _RIM_OF_A_ROOM = 1e-4, 4.0


def check_setup(v: Complexes, settings: Settings, sensor: SensorSettings) -> list[str]:
    """One sentence for each fault seen in `v`, (m, height, width) or (m, pixels)."""
    if v.size == 0:
        return []
    sample, saturated = scattered(v)
    snr = np.linalg.norm(sample.v, axis=0) / np.linalg.norm(settings.sigmas)
    faults = _exposure_faults(saturated.mean(), ((snr < _DARK_SNR) & ~saturated).mean())

    bright, is_image = sample.only(snr > _BRIGHT_SNR), v.ndim == 3
    if bright.v.shape[1] < _FEWEST_BRIGHT:
        return faults
    if is_image and _rows_alternate(v, *bright.where[:, :_ROW_PIXELS]):
        return [
            *faults,
            "Neighbouring rows are 180° apart, as in a Kinect v2's samples without its P0 tables. "
            f"Give the packets with their tables on {RAW_P0_TABLES_TOPIC}, or apply the tables "
            "in the driver.",
        ]
    now, *rivals = weigh_readings(bright, settings)
    reach = plausible_reach(settings)
    symptom = f"Most bright pixels fit no surface within {reach:.3g} m"
    if rivals and _is_clearly_better(rivals[0], now, settings):
        return [*faults, f"{symptom}. {_advice(rivals, settings, sensor)}"]
    if _fits_nothing(now, settings):
        return [
            *faults,
            f"{symptom}, in any order of the frequencies and with either sign of the phase. Unless "
            "the scene is really that far, check the values in frequencies_hz, the camera's phase "
            "offsets and, for a Kinect v2, that the P0 tables come from the packets' own start.",
        ]
    is_settled = all(rival.evidence < now.evidence + _LIKELIER for rival in rivals)
    if is_image and is_settled and rim_disagrees(bright, settings.frequencies_hz, reach):
        return [
            *faults,
            "The frequencies agree in the middle of the image but not at its rim, where pixels "
            "are then lost or misplaced. Record a wall with this camera, run `sra calibrate` on "
            "it, and give the result as calibration_path.",
        ]
    return faults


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


def _is_clearly_better(rival: Reading, now: Reading, settings: Settings) -> bool:
    frequencies, reach = settings.frequencies_hz, plausible_reach(settings)
    is_room = rival.room_odds > (_IS_ROOM_AT_TWO if len(frequencies) == 2 else _IS_ROOM)
    if not is_room or rival.evidence < now.evidence + _CLEARLY_LIKELIER:
        return False
    # Two sharp returns, as behind a fence, are no fault. At two frequencies they always fit.
    if len(frequencies) == 2 or _amplitudes_are_ordinary(now.unit, frequencies):
        return True
    sharp = two_path_misfit(now.unit, frequencies, reach)
    return sharp > _CLEARLY_SHARPER * room_misfit(rival.unit, frequencies, reach)


def _fits_nothing(now: Reading, settings: Settings) -> bool:
    frequencies, reach = settings.frequencies_hz, plausible_reach(settings)
    return (
        len(frequencies) > 2
        and now.room_odds < _IS_NO_ROOM
        and _amplitudes_are_ordinary(now.unit, frequencies)
        and two_path_misfit(now.unit, frequencies, reach) > _FITS_SHARPLY
    )


def _amplitudes_are_ordinary(unit: Complexes, frequencies_hz: tuple[float, ...]) -> bool:
    """Wrong phases leave them alone, whereas sharp reflections raise some and lower others."""
    rising = np.abs(unit)[np.argsort(frequencies_hz)]
    return bool(np.mean(rising.min(0) > 0.8 * rising[1:].max(0)) > 0.7)


def _advice(rivals: list[Reading], settings: Settings, sensor: SensorSettings) -> str:
    best, *others = rivals
    sign_is_open = any(
        other.planes == best.planes and other.evidence > best.evidence - _LIKELIER
        for other in others
    )
    order = tuple(settings.frequencies_hz[k] for k in np.argsort(best.planes))
    changes = []
    if order != settings.frequencies_hz:
        changes.append("frequencies_hz: [" + ", ".join(f"{hz / 1e6:.10g}e6" for hz in order) + "]")
    if best.inverted and not sign_is_open:
        changes.append(f"invert_phase: {not sensor.invert_phase}".lower())
    doubt = " Check invert_phase too, on a near wall." if sign_is_open else ""
    return f"They would with {' and '.join(changes)}.{doubt}"


def rim_disagrees(sample: Sample, frequencies_hz: tuple[float, ...], reach: float) -> bool:
    """`sample` holds bright pixels of an image whose order and sign are right.

    Multipath, stray light and another camera all add light. That changes the ratio of two
    frequencies' amplitudes about as much as their phases, and seldom alike on every side. A
    camera's own timing changes the phases alone, and all round.
    """
    y, x = ((2 * sample.where.T + 1) / sample.frame.shape[1:] - 1).T
    regions = np.hypot(x, y) < _MIDDLE, x < -_RIM, x > _RIM, y < -_RIM, y > _RIM
    members = [np.flatnonzero(region & sample.v.all(0)) for region in regions]
    count = min(_MOST_PIXELS, *map(len, members))
    if count < _FEWEST_PIXELS:
        return False
    rising = sorted(frequencies_hz)
    v = sample.v[np.argsort(frequencies_hz)][:, np.concatenate([m[:count] for m in members])]
    distance, _ = fit_single_path(v, rising, reach)
    left = np.log(v * specular(rising, -distance)).reshape(len(v), len(regions), count)

    # For each frequency and the next: how far the two are from any one distance and strength.
    omega = wavenumbers(rising)[:, None, None]
    lags = left.imag[:-1] * omega[1:] - left.imag[1:] * omega[:-1]
    lags /= np.hypot(omega[1:], omega[:-1])
    ratios = np.diff(left.real, axis=0) / np.sqrt(2)

    sides, middle_lag = np.median(lags[:, 1:], axis=2), np.median(np.abs(lags[:, 0]), axis=1)
    middle_ratio = np.median(ratios[:, 0], axis=1)
    change = np.median(np.abs(ratios[:, 1:] - middle_ratio[:, None, None]), axis=(1, 2))
    limit = _LEAST_LAG + _FOR_RATIO_CHANGE * change + _FOR_MIDDLE_RATIO * np.abs(middle_ratio)
    is_late = sides.min(1) > limit + middle_lag * np.where(
        change < _SAME_AMPLITUDE, _RIM_OF_A_ROOM, 1
    )
    is_early = -sides.max(1) > limit + middle_lag
    return bool(((is_late | is_early) & (middle_lag < _MOST_MIDDLE_LAG)).any())
