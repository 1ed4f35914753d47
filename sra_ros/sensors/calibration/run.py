"""From recordings of a wall to a calibration, or to the reason why they cannot give one."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sra_ros.core.settings import Settings
from sra_ros.sensors.calibration.fit import Fit, fit_errors, misfit
from sra_ros.sensors.calibration.wall import Wall, estimate_noise, estimate_p0_error, measure_wall
from sra_ros.sensors.checks.setup import check_setup
from sra_ros.sensors.checks.single_path import fit_single_path, plausible_reach
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.errors import InputError

MOST_FRAMES = 60
_MOST_PIXELS, _FEWEST_PIXELS = 6000, 200
_LEAST_SNR = 60  # of a pixel's mean
# Rendered rooms misfit by 12 to 60 % before a fit and over 5 % after it; a near wall by 4 and 1 %.
_MOST_MISFIT_BEFORE, _MOST_MISFIT_AFTER = 0.15, 0.03
_HOW_TO_RECORD = (
    "Record a matte wall that fills the image, from about 0.6 m, away from corners and the floor"
)


@dataclass(frozen=True, eq=False)
class Recording:
    wall: Wall
    p0_tables: Array | None
    """For Kinect v2 packets, in the wall's orientation, and with the sign of its phases."""


@dataclass(frozen=True)
class Outcome:
    fit: Fit
    misfit_before: float
    distances: tuple[float, float]
    """Where all but the nearest and farthest hundredth of the pixels were."""


def read_recording(
    captures: Iterable[Capture], settings: Settings, sensor: SensorSettings
) -> Recording:
    """Average the first frames that can be decoded with the same P0 tables."""
    decoder = Decoder(settings.frequencies_hz, sensor)
    kept: list[Capture] = []

    def frames() -> Iterator[Complexes]:
        for capture in itertools.islice(_once_ready(captures), MOST_FRAMES):
            if kept and capture.p0_tables != kept[0].p0_tables:
                return
            kept[:] = [capture]
            decoder.set_p0_tables(capture.p0_tables)
            yield decoder.decode(capture.frame, capture.camera)

    wall = measure_wall(frames(), settings.frequencies_hz)
    if not (kept[0].frame.is_packet and kept[0].p0_tables):
        return Recording(wall, None)
    planes = [kinect2.FREQUENCIES_HZ.index(hz) for hz in settings.frequencies_hz]
    tables = kinect2.read_p0_tables(kept[0].p0_tables)[planes, :, ::-1].astype(np.int32)
    return Recording(wall, -tables if sensor.invert_phase else tables)


def _once_ready(captures: Iterable[Capture]) -> Iterator[Capture]:
    """Skip packets from before the P0 tables; if those never come, let the decoder say so."""
    skipped = None
    for capture in captures:
        waiting = capture.frame.is_packet and capture.p0_tables is None
        skipped = capture if waiting else None
        if not waiting:
            yield capture
    if skipped:
        yield skipped


def calibrate(
    recordings: Sequence[Recording],
    settings: Settings,
    sensor: SensorSettings,
    accept_large_errors: bool = False,
) -> Outcome:
    errors = [
        estimate_p0_error(r.wall.mean, r.p0_tables) for r in recordings if r.p0_tables is not None
    ]
    p0_error = float(np.mean(errors)) if errors else 0.0
    samples = [_bright_pixels(r, p0_error, _MOST_PIXELS // len(recordings)) for r in recordings]
    raw, v, variance = (np.concatenate(parts, axis=1) for parts in zip(*samples, strict=True))

    before, fit = misfit(raw, settings), fit_errors(v, settings)
    too_large = before > _MOST_MISFIT_BEFORE and not accept_large_errors
    if too_large or fit.misfit > _MOST_MISFIT_AFTER:
        faults = check_setup(recordings[0].wall.mean, settings, sensor)
        raise InputError(" ".join([_refusal(before, fit.misfit), *faults]))

    calibration = dataclasses.replace(
        fit.calibration, p0_scale=_digits(kinect2.P0_SCALE - p0_error)
    )
    if np.median(variance) > 0:  # a simulation may have no noise to measure
        sigma, shot = estimate_noise(np.abs(v), variance)
        # The settings describe the calibrated measurement. For shot noise the gains average out.
        noise_sigma = tuple(map(_digits, sigma / calibration.gain))
        calibration = dataclasses.replace(
            calibration, noise_sigma=noise_sigma, shot_noise=_digits(shot)
        )
    distance, _ = fit_single_path(
        calibration.apply(v), settings.frequencies_hz, plausible_reach(settings)
    )
    near, far = np.percentile(distance, (1, 99))
    return Outcome(dataclasses.replace(fit, calibration=calibration), before, (near, far))


def _bright_pixels(
    recording: Recording, p0_error: float, most: int
) -> tuple[Complexes, Complexes, Floats]:
    """Columns of the mean as decoded, of the mean with the right P0 scale, and of the variance."""
    wall = recording.wall
    noise = np.sqrt(2 * wall.variance.sum(0) / wall.frames)
    bright = (np.linalg.norm(wall.mean, axis=0) > _LEAST_SNR * noise) & wall.mean.all(0)
    if bright.sum() < _FEWEST_PIXELS:
        raise InputError(
            f"only {bright.sum()} pixels are well above the noise and never saturated, and it "
            f"takes {_FEWEST_PIXELS}. {_HOW_TO_RECORD}"
        )
    chosen = np.random.default_rng(0).permutation(bright.sum())[:most]
    where = (slice(None), *(index[chosen] for index in np.nonzero(bright)))
    raw = wall.mean[where]
    p0 = 0 if recording.p0_tables is None else recording.p0_tables[where]
    return raw, raw * np.exp(-1j * np.pi * p0_error * p0), wall.variance[where]


def _refusal(before: float, after: float) -> str:
    if after > _MOST_MISFIT_AFTER:
        return (
            f"the recording is full of multipath: {after:.1%} of the signal fits no single "
            f"return even after a calibration, and the limit is {_MOST_MISFIT_AFTER:.0%}. "
            f"{_HOW_TO_RECORD}."
        )
    return (
        f"the recording seems full of multipath: {before:.1%} of the signal fits no single return, "
        f"and a camera's own errors rarely pass {_MOST_MISFIT_BEFORE:.0%}. {_HOW_TO_RECORD}. If "
        "this is such a recording, pass --accept-large-errors."
    )


def _digits(value: float) -> float:
    return float(f"{value:.5g}")
