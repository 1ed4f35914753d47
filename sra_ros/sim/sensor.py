"""What a sensor does to the light that reaches it. The defaults were measured on real Kinects."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import fft2, ifft2

from sra_ros.support.arrays import Complexes, Floats, Mask

WHITE = 1445.0
"""Counts from a white wall 1 m away, on the axis."""
_FALL_OFF = {0: 1.0, 15: 0.95, 25: 0.8, 30: 0.48, 33: 0.32, 36: 0.2, 42: 0.1}
"""Degrees from the axis, and the share of the centre's light that a pixel gets there."""


@dataclass(frozen=True)
class Sensor:
    sigmas: tuple[float, ...] = (math.sqrt(12),)
    """Each real component's deviation in the dark: one number, or one for each frequency."""
    shot_noise: float = 0.18
    saturation: float = 4000.0
    """The amplitude, in counts."""
    halo: float = 0.02
    even_veil: float = 0.004

    def measure(self, v: Complexes, rng: np.random.Generator) -> Complexes:
        """(frequencies, height, width). A saturated pixel is infinite."""
        return self.read_out(self.through_lens(v), rng)

    def through_lens(self, v: Complexes) -> Complexes:
        return v + stray_light(v, self.halo, self.even_veil)

    def read_out(self, v: Complexes, rng: np.random.Generator) -> Complexes:
        noisy = add_noise(v, self.deviation(v), rng)
        noisy[:, self.saturates(v)] = np.inf
        return noisy

    def deviation(self, v: Complexes) -> Floats:
        dark = np.square(self.sigmas).reshape(-1, *[1] * (v.ndim - 1))
        return np.asarray(np.sqrt(dark + self.shot_noise * np.abs(v).mean(0)))

    def saturates(self, v: Complexes) -> Mask:
        return np.asarray(np.abs(v).mean(0) > self.saturation)


KINECT = Sensor()


def fall_off(rays: Floats) -> Floats:
    """For unit rays, (..., 3)."""
    degrees = np.degrees(np.arccos(rays[..., 2].clip(-1, 1)))
    return np.asarray(np.interp(degrees, list(_FALL_OFF), list(_FALL_OFF.values())))


def stray_light(v: Complexes, halo: float, even: float, power: float = 2.0) -> Complexes:
    """Shares of all light. The halo fades with this `power` of the distance in the image."""
    _, height, width = v.shape
    y, x = np.ogrid[1 - height : height, 1 - width : width]
    spread = (1 + (x * x + y * y) / (0.01 * width) ** 2) ** (-power / 2)
    spread = (halo / spread.sum() * spread[None]).astype(np.float32)
    size = 2 * height, 2 * width  # what wraps around stays outside the image
    blurred = ifft2(fft2(v, size) * fft2(spread, size))[:, height - 1 : -1, width - 1 : -1]
    return np.asarray(blurred + even * v.mean((1, 2), keepdims=True))


def add_noise(v: Complexes, sigma: ArrayLike, rng: np.random.Generator) -> Complexes:
    """`sigma` is each real component's deviation: one number, one for each frequency, or all."""
    noise = rng.standard_normal((*v.shape, 2), np.float32).view(np.complex64)[..., 0]
    scale = np.asarray(sigma, np.float32)
    scale = scale.reshape(-1, *[1] * (v.ndim - 1)) if scale.ndim < 2 else scale
    return np.asarray(v + scale * noise, np.complex64)


def add_flaws(v: Complexes, rng: np.random.Generator) -> Complexes:
    """An uncalibrated camera, as far off as a Kinect v2: gain, phase offset and wiggle."""
    gain, offset, wiggle = rng.standard_normal((3, len(v), *[1] * (v.ndim - 1)))
    degrees = offset + 0.7 * wiggle * np.sin(6 * np.angle(v))
    return np.asarray(v * (1 + 0.015 * gain) * np.exp(1j * np.radians(degrees)), np.complex64)
