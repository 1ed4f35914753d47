"""A simulated camera with known errors, in front of a flat wall."""

import numpy as np

from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.sensors.calibration.run import calibrate
from sra_ros.sensors.calibration.sampling import read_recording
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.settings import SensorSettings

KINECT, PLAIN = Settings(), SensorSettings()
SMALL = Camera(64, 48, 45, 45, 31.5, 23.5)
GAIN = np.array([0.95, 1.06, 1 / (0.95 * 1.06)])
OFFSET_DEG = np.array([-2.1, 3.0, 1.0])  # Σ frequency · offset = 0, so no distance moves
WIGGLE_DEG = np.array([1.0, 2.0, 0.5])
SIGMA = np.array([2.0, 1.5, 2.4])


def wall(z, camera=SMALL, frequencies=FREQUENCIES_HZ, yaw_deg=0, emitter_x=0):
    """`z` is the shortest distance from the lens."""
    rays, yaw = camera.rays(), np.radians(yaw_deg)
    distance = z / (rays @ [np.sin(yaw), 0, np.cos(yaw)])
    back = np.linalg.norm(distance[..., None] * rays - [emitter_x, 0, 0], axis=-1)
    return 1500 * z * distance**-3 * specular(frequencies, (distance + back) / 2)


def rim(shape=(SMALL.height, SMALL.width)):
    """0 near the middle and about 1 halfway along each edge: smooth, lopsided, no polynomial."""
    y, x = np.meshgrid(*(np.linspace(-1, 1, length) for length in shape), indexing="ij")
    return (np.cosh(1.5 * np.hypot(x - 0.05, y + 0.03)) - 1) / (np.cosh(1.5) - 1)


def delayed(v, metres, frequencies=FREQUENCIES_HZ):
    """Each frequency reads farther by its own number or image in `metres`."""
    return np.array([p * specular(hz, m) for p, hz, m in zip(v, frequencies, metres, strict=True)])


def spoil(v, gain=GAIN, offset_deg=OFFSET_DEG, order=6):
    error_deg = offset_deg + WIGGLE_DEG * np.sin(order * np.angle(v.T))
    return (v.T * gain * np.exp(1j * np.radians(error_deg))).T


def record(v, frames=12, shot=0.0, seed=0):
    deviation = np.sqrt(SIGMA[: len(v), None, None] ** 2 + shot * np.abs(v))
    noise = np.random.default_rng(seed).normal(size=(2, frames, *v.shape))
    return (v + deviation * (noise[0] + 1j * noise[1])).astype(np.complex64)


def calibrate_on(*recordings, settings=KINECT, camera=None, sensor=PLAIN, **options):
    captures = ([Capture(0, "", RawFrame.from_complex(v), camera) for v in r] for r in recordings)
    walls = [read_recording(frames, settings, sensor) for frames in captures]
    return calibrate(walls, settings, **options)
