"""Whether a camera's frequencies agree in the middle of the image, but not at its rim.

Multipath, stray light and another camera all add light. That changes the ratio of two
frequencies' amplitudes about as much as their phases, and seldom alike on every side. A camera's
own timing changes the phases alone, and all round.
"""

import numpy as np

from sra_ros.core.model import specular, wavenumbers
from sra_ros.diagnosis.setup.sample import Sample
from sra_ros.sensors.calibration.single_path import fit_single_path

_MIDDLE, _RIM = 0.4, 0.8  # of the way from the centre to an edge
_MOST_PIXELS, _FEWEST_PIXELS = 64, 32  # in the middle, and on each side
# Lags are in radians. Each factor turns a sign of added light into the lag that it could explain.
_LEAST_LAG, _MOST_MIDDLE_LAG = 0.04, 0.1
_FOR_RATIO_CHANGE, _FOR_MIDDLE_RATIO = 2.0, 0.3
# Some drivers give one amplitude for all frequencies. A room's light then shows only as a delay
# of the lower frequency, which is up to this many times longer at the dim rim than in the middle.
_SAME_AMPLITUDE, _RIM_OF_A_ROOM = 1e-4, 4.0


def rim_disagrees(sample: Sample, frequencies_hz: tuple[float, ...], reach: float) -> bool:
    """`sample` holds bright pixels of an image whose order and sign are right."""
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
