"""A simulated camera with known errors, in front of a flat wall."""

import numpy as np

from sra_ros.core.model import specular
from sra_ros.sensors.camera import Camera
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ

SMALL = Camera(64, 48, 45, 45, 31.5, 23.5)
GAIN = np.array([0.95, 1.06, 1 / (0.95 * 1.06)])
OFFSET_DEG = np.array([-2.1, 3.0, 1.0])  # Σ frequency · offset = 0, so no distance moves
WIGGLE_DEG = np.array([1.0, 2.0, 0.5])
SIGMA = np.array([2.0, 1.5, 2.4])


def wall(z, camera=SMALL):
    distance = z / camera.rays()[..., 2]
    return 1500 * z * distance**-3 * specular(FREQUENCIES_HZ, distance)


def spoil(v, gain=GAIN, offset_deg=OFFSET_DEG, order=6):
    error_deg = offset_deg + WIGGLE_DEG * np.sin(order * np.angle(v.T))
    return (v.T * gain * np.exp(1j * np.radians(error_deg))).T


def record(v, frames=12, shot=0.0, seed=0):
    deviation = np.sqrt(SIGMA[:, None, None] ** 2 + shot * np.abs(v))
    noise = np.random.default_rng(seed).normal(size=(2, frames, *v.shape))
    return (v + deviation * (noise[0] + 1j * noise[1])).astype(np.complex64)
