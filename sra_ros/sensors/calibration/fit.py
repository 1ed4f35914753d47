"""Gain, phase offset and wiggle from measurements that each hold a single return.

A pixel's distance and brightness are unknown, so only what the frequencies disagree on can be
seen. The rest is left as the camera has it: the gains multiply to one, and the offsets move no
single return.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from sra_ros.core.model import specular, wavenumbers
from sra_ros.core.settings import Settings
from sra_ros.sensors.calibration.file import Calibration
from sra_ros.sensors.checks.single_path import fit_single_path, plausible_reach
from sra_ros.support.arrays import Complexes, Floats, Mask

# Odd harmonics alias to order 6 with three phase steps, and to order 4 with four. The first wins
# unless another fits clearly better. Higher orders would win by covering short sweeps, wrongly.
_WIGGLE_ORDERS = (6, 4, 3)
_CLEARLY_BETTER = 0.9
# The least variance of any mix of the wiggle's cosine and sine; an even cover gives 0.5.
_LEAST_COVER = 0.15
_ROUNDS = 5
_LIMITS = np.array([3.0, 0.3, 0.3])  # nepers or radians: the constant, the cosine and the sine


@dataclass(frozen=True)
class Fit:
    calibration: Calibration
    has_wiggle: tuple[bool, ...]
    """For each frequency, whether the distances covered enough of a period."""
    misfit: float


def misfit(v: Complexes, settings: Settings) -> float:
    """The median share of a column's norm that its best single return does not explain."""
    return float(
        np.median(fit_single_path(v, settings.frequencies_hz, plausible_reach(settings))[1])
    )


def fit_errors(v: Complexes, settings: Settings) -> Fit:
    """`v` is (frequencies, pixels), finite and well above the noise."""
    best, *others = (_fit_order(v, settings, order) for order in _WIGGLE_ORDERS)
    rival = min(others, key=lambda fit: fit.misfit)
    return rival if rival.misfit < _CLEARLY_BETTER * best.misfit else best


def _fit_order(v: Complexes, settings: Settings, order: int) -> Fit:
    frequencies, reach = settings.frequencies_hz, plausible_reach(settings)
    has_wiggle = np.array([_cover(order * np.angle(plane)) >= _LEAST_COVER for plane in v])
    # Log gain + i·phase, for each frequency: the constant, and the wiggle's cosine and sine.
    terms = np.zeros((len(v), 3), complex)
    calibration = Calibration(frequencies_hz=frequencies, wiggle_order=order)
    for _ in range(_ROUNDS):
        corrected = calibration.apply(v)
        distance, misfits = fit_single_path(corrected, frequencies, reach)
        residual = np.log(corrected * specular(frequencies, -distance))
        # Cauchy weights: a picture frame or a strip of floor must not pull the fit.
        weight = 1 / np.hypot(1, misfits / (1.5 * np.median(misfits) + 1e-9))
        basis = _basis(order * (np.angle(v) - terms[:, :1].imag), has_wiggle) * weight[:, None]
        gain = _solve(basis, residual.real * weight, np.ones(len(v)))
        phase = _solve(basis, residual.imag * weight, wavenumbers(frequencies))
        terms = _clip(terms.real + gain) + 1j * _clip(terms.imag + phase)
        calibration = _with_terms(calibration, terms)
    return Fit(calibration, tuple(has_wiggle.tolist()), misfit(calibration.apply(v), settings))


def _cover(angle: Floats) -> float:
    return float(np.linalg.eigvalsh(np.cov(np.cos(angle), np.sin(angle), bias=True))[0])


def _basis(angle: Floats, has_wiggle: Mask) -> Floats:
    """(frequencies, pixels, 3). Zero columns get zero from a least-norm solution."""
    wanted = has_wiggle[:, None]
    return np.stack([np.ones_like(angle), np.cos(angle) * wanted, np.sin(angle) * wanted], axis=-1)


def _solve(basis: Floats, residual: Floats, unseen: Floats) -> Floats:
    """Least squares, with each pixel free to move along `unseen`; least norm fixes the gauge."""
    seen = np.eye(len(unseen)) - np.outer(unseen, unseen) / (unseen @ unseen)
    design = np.einsum("jk,knt->jnkt", seen, basis).reshape(residual.size, -1)
    solution = np.linalg.lstsq(design, (seen @ residual).ravel(), rcond=1e-6)[0]
    return np.asarray(solution.reshape(len(unseen), -1))


def _clip(terms: Floats) -> Floats:
    return np.asarray(np.clip(terms, -_LIMITS, _LIMITS))


def _with_terms(calibration: Calibration, terms: Complexes) -> Calibration:
    gain, degrees = terms.real.T, np.degrees(terms.imag.T)
    return dataclasses.replace(
        calibration,
        gain=_rounded(np.exp(gain[0]), 5),
        phase_offset_deg=_rounded(degrees[0], 3),
        wiggle_phase_cos_deg=_rounded(degrees[1], 3),
        wiggle_phase_sin_deg=_rounded(degrees[2], 3),
        wiggle_gain_cos=_rounded(gain[1], 5),
        wiggle_gain_sin=_rounded(gain[2], 5),
    )


def _rounded(values: Floats, digits: int) -> tuple[float, ...]:
    return tuple((values.round(digits) + 0.0).tolist())  # adding zero turns −0.0 into 0.0
