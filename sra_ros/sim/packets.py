"""Writing Kinect v2 packets and P0 tables, as the sensor would send them.

The gains and the unit of the tables are stated here again, so that a mistake in the decoder's does
not cancel. The order of the bytes is shared, and the decoder's tests spell it out bit by bit.
"""

import numpy as np

from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.facts import HEIGHT, STEPS, WIDTH, pack_samples
from sra_ros.support.arrays import Complexes
from sra_ros.support.errors import InputError

_FULL_TURN = 65536  # in a P0 table
_GAINS = np.array([1.322581, 1.0, 1.612903], np.float32).reshape(3, 1, 1)


def make_p0_response(seed: int = 0) -> bytes:
    """Tables like a device's: a bowl, a pattern of columns, and half a turn between rows."""
    rng = np.random.default_rng(seed)
    y, x = np.ogrid[-1 : 1 : HEIGHT * 1j, -1 : 1 : WIDTH * 1j]
    bowl = rng.uniform(4000, 24000, (3, 1, 1)) + rng.uniform(1000, 4000, (3, 1, 1)) * (x**2 + y**2)
    pattern = rng.normal(0, 150, (3, 1, WIDTH)) + rng.normal(0, 50, (3, HEIGHT, WIDTH))
    half_turns = _FULL_TURN // 2 * (kinect2.stored_rows()[:, None] % 2 == 0)
    return kinect2.write_p0_tables((bowl + pattern + half_turns).astype(np.int64) % _FULL_TURN)


def encode_packet(
    v: Complexes,
    p0_response: bytes,
    noise_sigma: float = 0.0,
    rng: np.random.Generator | None = None,
) -> bytes:
    """The packet that decodes to `v`: (3, 424, 512), not mirrored, at 80, 16 and 120 MHz.

    `noise_sigma` is added to each sample, which gives each real component of `v` 1.08, 0.82 and
    1.32 times as much. A pixel too bright for the codes saturates, and a NaN pixel is dark.
    """
    if np.shape(v) != (3, HEIGHT, WIDTH):
        raise InputError(f"a Kinect v2 measures shape (3, {HEIGHT}, {WIDTH}), not {np.shape(v)}")
    mirrored = np.nan_to_num(v[:, :, ::-1], nan=0, posinf=1e9, neginf=-1e9)
    delays = np.exp(-2j * np.pi * np.arange(_FULL_TURN) / _FULL_TURN).astype(np.complex64)
    measured = mirrored * delays[kinect2.read_p0_tables(p0_response)] / _GAINS
    steps = np.exp(2j * np.pi * np.arange(STEPS) / STEPS).astype(np.complex64)
    samples = (measured[:, None] * steps[:, None, None]).real.reshape(-1, HEIGHT, WIDTH)
    if noise_sigma:
        samples += noise_sigma * np.random.default_rng(rng).standard_normal(samples.shape, "f4")
    return pack_samples(samples)
