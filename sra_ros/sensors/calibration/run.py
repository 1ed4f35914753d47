"""From recordings of a wall to a calibration, or to the reason why they cannot give one."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sra_ros.core.frequencies import unambiguous_range
from sra_ros.core.settings import Settings
from sra_ros.sensors.calibration.fit import Fit, fit_errors, fit_pattern, misfit, needs_pattern
from sra_ros.sensors.calibration.pattern import covered_degree
from sra_ros.sensors.calibration.sampling import (
    HOW_TO_RECORD,
    Recording,
    WallPixels,
    bright_pixels,
    estimate_noise,
    estimate_p0_error,
)
from sra_ros.sensors.calibration.surface import Surface, is_wall, with_range_errors
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.support.arrays import Floats
from sra_ros.support.errors import InputError

_MOST_PIXELS = 6000
# A near wall misfits by about 4 % before a fit and 1 % after it.
_MOST_MISFIT_BEFORE, _MOST_MISFIT_AFTER = 0.15, 0.03
_MOST_ADDED_MISFIT = 0.004  # a wall's own faint multipath


@dataclass(frozen=True)
class Outcome:
    fit: Fit
    misfit_before: float
    distances: tuple[float, float]
    """Where all but the nearest and farthest hundredth of the pixels were."""


class Misfit(InputError):
    """The frames fit no camera's errors, which a wrong set-up may explain."""


def calibrate(
    recordings: Sequence[Recording],
    settings: Settings,
    accept_large_errors: bool = False,
    taped: Sequence[float] = (),
) -> Outcome:
    """`taped` holds the shortest distance from the lens to the wall in the first recordings."""
    errors = [
        estimate_p0_error(r.wall.mean, r.p0_tables) for r in recordings if r.p0_tables is not None
    ]
    p0_error = float(np.mean(errors)) if errors else 0.0
    samples = [bright_pixels(r, p0_error, _MOST_PIXELS // len(recordings)) for r in recordings]
    raw, v, variance, position = (
        np.concatenate([getattr(sample, name) for sample in samples], axis=1)
        for name in ("raw", "v", "variance", "position")
    )

    size, *other_sizes = dict.fromkeys(
        (r.wall.mean.shape[2], r.wall.mean.shape[1]) for r in recordings
    )
    before, even = misfit(raw, settings), fit_errors(v, settings)
    can_fit_pattern = not other_sizes and covered_degree(position) > 0
    fit = fit_pattern(even, v, position, size, settings) if can_fit_pattern else even
    # A room's multipath is smooth too, so a pattern would take most of it for the camera's.
    rooms = [n for n, it in enumerate(_surfaces(recordings, samples, fit), 1) if not is_wall(it)]
    after = even.misfit if rooms else fit.misfit
    too_large = before > _MOST_MISFIT_BEFORE and not accept_large_errors
    if too_large and fit.calibration.has_pattern and not rooms:  # a lens spares the middle
        middle = np.argsort(np.hypot(*position))[: len(position.T) // 5]
        too_large = misfit(raw[:, middle], settings) > _MOST_MISFIT_BEFORE
    lacks_pattern = not can_fit_pattern and needs_pattern(even, v, position, settings)
    if too_large or (after > _MOST_MISFIT_AFTER and not lacks_pattern):
        raise Misfit(_refusal(before, after))
    if rooms and not accept_large_errors:
        which = "the recording" if len(recordings) == 1 else f"recording number {rooms[0]}"
        raise InputError(
            f"{which} does not show one flat wall, but corners or several surfaces. The light that "
            f"passes between them would be taken for the camera's error. {HOW_TO_RECORD}. If "
            "this is such a recording, pass --accept-large-errors."
        )
    if lacks_pattern:
        raise Misfit(
            "the camera's errors vary over the image, and one set of values for all pixels would "
            "make depth worse. To measure them, every recording must be of one size, and filled "
            "to its corners by a wall that is bright enough."
        )
    _check_each_gains(samples, fit, settings)

    calibration = fit.calibration
    if p0_error:
        calibration = dataclasses.replace(
            calibration, p0_scale=_digits(kinect2.P0_SCALE - p0_error)
        )
    if np.median(variance) > 0:  # a simulation may have no noise to measure
        sigma, shot = estimate_noise(np.abs(v), variance)
        # The settings describe the calibrated measurement. For shot noise the gains average out.
        noise_sigma = tuple(map(_digits, sigma / calibration.gain))
        calibration = dataclasses.replace(
            calibration, noise_sigma=noise_sigma, shot_noise=_digits(shot)
        )
    if taped:
        surfaces = _surfaces(recordings, samples, fit)
        if other_sizes:  # no one pattern serves them all
            surfaces = [dataclasses.replace(surface, rays=None) for surface in surfaces]
        calibration = with_range_errors(calibration, surfaces, taped, size, accept_large_errors)
    near, far = np.percentile(fit.distance - calibration.range_offset_m, (1, 99))
    fit = dataclasses.replace(fit, calibration=calibration)
    return Outcome(fit, before, (near, far))


def _check_each_gains(samples: list[WallPixels], fit: Fit, settings: Settings) -> None:
    parts = _by_recording(fit.misfits, samples)
    for number, (sample, misfits) in enumerate(zip(samples, parts, strict=True), 1):
        before, after = misfit(sample.raw, settings), np.median(misfits)
        if after > before + _MOST_ADDED_MISFIT:
            raise InputError(
                f"the recordings disagree: what suits the others would raise the misfit of number "
                f"{number} from {before:.1%} to {after:.1%}. Use one camera, let it warm up, and "
                "keep other surfaces far from the wall"
            )


def _by_recording(values: Floats, samples: list[WallPixels]) -> list[Floats]:
    return np.split(values, np.cumsum([sample.v.shape[1] for sample in samples])[:-1])


def _surfaces(
    recordings: Sequence[Recording], samples: list[WallPixels], fit: Fit
) -> list[Surface]:
    period = unambiguous_range(fit.calibration.frequencies_hz)
    parts = _by_recording(fit.distance, samples)
    surfaces = []
    for recording, sample, distance in zip(recordings, samples, parts, strict=True):
        # The rim of a wall may lie past what the frequencies resolve.
        whole = distance - period * np.round((distance - distance[0]) / period)
        surfaces.append(Surface(whole, sample.position, sample.rays, recording.emitter_offset))
    return surfaces


def _refusal(before: float, after: float) -> str:
    if after > _MOST_MISFIT_AFTER:
        return (
            f"the recording is full of multipath: {after:.1%} of the signal fits no single "
            f"return even after a calibration, and the limit is {_MOST_MISFIT_AFTER:.0%}. "
            f"{HOW_TO_RECORD}."
        )
    return (
        f"the recording seems full of multipath: {before:.1%} of the signal fits no single return, "
        f"and a camera's own errors rarely pass {_MOST_MISFIT_BEFORE:.0%}. {HOW_TO_RECORD}. If "
        "this is such a recording, pass --accept-large-errors."
    )


def _digits(value: float) -> float:
    return float(f"{value:.5g}")
