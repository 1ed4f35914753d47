"""Gain, phase offset, wiggle and pattern from measurements that each hold a single return.

A pixel's distance and brightness are unknown, so only what the frequencies disagree on can be
seen. The rest is left as the camera has it: the gains multiply to one, and the offsets move no
single return. That holds at every place in the image.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from sra_ros.core.model import specular, wavenumbers
from sra_ros.core.settings import Settings
from sra_ros.sensors.calibration.camera_errors import Calibration
from sra_ros.sensors.calibration.pattern import covered_degree, polynomial_terms
from sra_ros.sensors.calibration.single_path import fit_single_path, plausible_reach
from sra_ros.support.arrays import Array, Complexes, Floats, Mask

# Odd harmonics alias to order 6 with three phase steps, and to order 4 with four. The first wins
# unless another fits clearly better. Higher orders would win by covering short sweeps, wrongly.
_WIGGLE_ORDERS = (6, 4, 3)
_CLEARLY_BETTER = 0.9
# Of any mix of the wiggle's cosine and sine, the least variance that no pattern could stand for.
# An even cover gives 0.5.
_LEAST_WIGGLE_COVER = 0.15
# A wall's own faint multipath varies over the image too, and is not worth a pattern.
_LEAST_PATTERN_GAIN = 0.004
_WORST_PERCENTILE = 80  # sees the rim, but not a strip of floor
_ROUNDS = 5
_TRIAL_PIXELS = 1000
_LIMITS = np.array([0.3, 0.3, 3.0])  # nepers or radians: the cosine, the sine and the constant


@dataclass(frozen=True, eq=False)
class Fit:
    calibration: Calibration
    has_wiggle: tuple[bool, ...]
    """For each frequency, whether the distances covered enough of a period."""
    distance: Floats
    """Of each column's best single return, once it is calibrated."""
    misfits: Floats

    @property
    def misfit(self) -> float:
        return float(np.median(self.misfits))

    @property
    def worst_misfit(self) -> float:
        return float(np.percentile(self.misfits, _WORST_PERCENTILE))


def misfit(v: Complexes, settings: Settings) -> float:
    """The median share of a column's norm that its best single return does not explain."""
    return float(
        np.median(fit_single_path(v, settings.frequencies_hz, plausible_reach(settings))[1])
    )


def fit_errors(v: Complexes, settings: Settings) -> Fit:
    """One set of values for all pixels. `v` is (frequencies, pixels), well above the noise."""
    constant = np.ones((v.shape[1], 1))
    return _fit_best_order(v, constant, constant, settings, ())


def fit_pattern(
    even: Fit, v: Complexes, position: Floats, image_size: tuple[int, int], settings: Settings
) -> Fit:
    """Improve on `even` with the simplest pattern that serves, if there is one."""
    best, most = even, covered_degree(position)
    # On one wall the phase is a function of position, so a wiggle can pass for a pattern.
    mimics = polynomial_terms(position, most)
    for degree in range(2, most + 1, 2):
        if (goal := _worth_a_pattern(best)) <= 0:
            break
        fit = _fit_best_order(v, polynomial_terms(position, degree), mimics, settings, image_size)
        if fit.worst_misfit >= goal:
            break
        best = fit
    return best


def needs_pattern(even: Fit, v: Complexes, position: Floats, settings: Settings) -> bool:
    """Whether the errors vary over the part of the image that was seen, however small."""
    # Every wiggle is free here, or one that was not measured would pass for a pattern.
    order, free = even.calibration.wiggle_order, np.ones(len(v), bool)
    without, with_one = (
        _fit(v, polynomial_terms(position, degree), settings, (), order, free) for degree in (0, 2)
    )
    return with_one.worst_misfit < _worth_a_pattern(without)


def _worth_a_pattern(fit: Fit) -> float:
    """The misfit that a pattern must get below."""
    return min(_CLEARLY_BETTER * fit.worst_misfit, fit.worst_misfit - _LEAST_PATTERN_GAIN)


def _fit_best_order(
    v: Complexes, smooth: Floats, mimics: Floats, settings: Settings, size: tuple[int, ...]
) -> Fit:
    """`smooth` and `mimics` are (pixels, terms): a constant, then the terms of a pattern."""
    # Every wiggle is free here, or a wrong order would win by standing in for one that is not.
    few, free = slice(None, None, v.shape[1] // _TRIAL_PIXELS + 1), np.ones(len(v), bool)
    trials = [_fit(v[:, few], smooth[few], settings, (), n, free).misfit for n in _WIGGLE_ORDERS]
    trials[0] *= _CLEARLY_BETTER
    order = _WIGGLE_ORDERS[np.argmin(trials)]
    has_wiggle = _wiggle_cover(order * np.angle(v), mimics) >= _LEAST_WIGGLE_COVER
    return _fit(v, smooth, settings, size, order, has_wiggle)


def _fit(
    v: Complexes,
    smooth: Floats,
    settings: Settings,
    size: tuple[int, ...],
    order: int,
    has_wiggle: Mask,
) -> Fit:
    frequencies, reach = settings.frequencies_hz, plausible_reach(settings)
    phase = np.angle(v)
    # Log gain + i·phase, for each frequency: the wiggle's cosine and sine, then `smooth`.
    terms = np.zeros((len(v), 2 + smooth.shape[1]), complex)
    basis = np.tile(np.pad(smooth.T, ((2, 0), (0, 0))), (len(v), 1, 1))
    even = Calibration(frequencies_hz=frequencies, wiggle_order=order)
    corrected = v
    distance, misfits = fit_single_path(v, frequencies, reach)
    for _ in range(_ROUNDS):
        residual = np.log(corrected * specular(frequencies, -distance))
        # Cauchy weights: a picture frame or a strip of floor must not pull the fit.
        weight = 1 / np.hypot(1, misfits / (1.5 * np.median(misfits) + 1e-9))
        # Zero rows get zero from a least-norm solution.
        basis[:, :2] = _waves(order * (phase - terms[:, 2:3].imag)) * has_wiggle[:, None, None]
        terms = terms + _solve(basis * weight, residual * weight, wavenumbers(frequencies))
        terms[:, :3] = _clip(terms[:, :3].real) + 1j * _clip(terms[:, :3].imag)
        even = _with_terms(even, terms)
        corrected = even.apply(v) * np.exp(-terms[:, 3:] @ smooth[:, 1:].T)
        distance, misfits = fit_single_path(corrected, frequencies, reach)
    calibration = _with_pattern(even, terms[:, 3:], size) if size else even
    return Fit(calibration, tuple(has_wiggle.tolist()), distance, misfits)


def _waves(angle: Floats) -> Floats:
    """(frequencies, 2, pixels)."""
    return np.stack([np.cos(angle), np.sin(angle)], axis=1)


def _wiggle_cover(angle: Floats, smooth: Floats) -> Floats:
    waves = _waves(angle)
    waves -= waves @ smooth @ np.linalg.pinv(smooth.T @ smooth) @ smooth.T
    return np.asarray(np.linalg.eigvalsh(waves @ waves.transpose(0, 2, 1) / len(smooth))[:, 0])


def _solve(basis: Floats, residual: Array, omega: Floats) -> Array:
    """Least squares, with each pixel's strength and distance free; least norm fixes the gauge."""
    count, terms, pixels = basis.shape
    rows = basis.reshape(-1, pixels)
    products = rows @ rows.T
    ridge = 1e-9 * products.max() * np.eye(len(rows))
    parts = []
    for values, unseen in ((residual.real, np.ones(count)), (residual.imag, omega)):
        seen = np.eye(count) - np.outer(unseen, unseen) / (unseen @ unseen)
        normal = products * np.kron(seen, np.ones((terms, terms)))
        right = np.einsum("ktn,kn->kt", basis, seen @ values).ravel()
        parts.append(np.linalg.solve(normal + ridge, right).reshape(count, terms))
    return np.asarray(parts[0] + 1j * parts[1])


def _clip(terms: Floats) -> Floats:
    return np.asarray(np.clip(terms, -_LIMITS, _LIMITS))


def _with_terms(calibration: Calibration, terms: Complexes) -> Calibration:
    gain, degrees = terms.real.T, np.degrees(terms.imag.T)
    return dataclasses.replace(
        calibration,
        gain=rounded(np.exp(gain[2]), 5),
        phase_offset_deg=rounded(degrees[2], 3),
        wiggle_phase_cos_deg=rounded(degrees[0], 3),
        wiggle_phase_sin_deg=rounded(degrees[1], 3),
        wiggle_gain_cos=rounded(gain[0], 5),
        wiggle_gain_sin=rounded(gain[1], 5),
    )


def _with_pattern(calibration: Calibration, terms: Complexes, size: tuple[int, ...]) -> Calibration:
    return dataclasses.replace(
        calibration,
        image_size=size,
        pattern_phase_deg=tuple(rounded(np.degrees(row), 3) for row in terms.imag),
        pattern_log_gain=tuple(rounded(row, 5) for row in terms.real),
    )


def rounded(values: Floats, digits: int) -> tuple[float, ...]:
    return tuple((values.round(digits) + 0.0).tolist())  # adding zero turns −0.0 into 0.0
