"""Raw frames as a driver would build them, written from the manual and not from the decoder."""

import numpy as np

from sra_ros.sensors.frame import RawFrame

FREQUENCIES = (80e6, 16e6, 120e6)
TYPES = {"16S": "i2", "16U": "u2", "32S": "i4", "32F": "f4", "64F": "f8"}


def random_measurement(shape, seed=0, amplitude=1000):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.1, 1, shape) * amplitude * np.exp(2j * np.pi * rng.random(shape))


def planes_of(v, samples, direction=1, offset=0):
    """Complex pairs for two samples, else phase steps: (frequencies × samples, height, width)."""
    if samples == 2:
        planes = [v.real, direction * v.imag]
    else:
        shifts = direction * 2 * np.pi * np.arange(samples) / samples
        planes = [offset + np.abs(v) * np.cos(np.angle(v) + shift) for shift in shifts]
    return np.stack(planes, 1).reshape(-1, *v.shape[1:])


def frame_of(planes, kind="32F", stacked=False, padding=0, big_endian=False):
    count, height, width = planes.shape
    dtype = np.dtype((">" if big_endian else "<") + TYPES[kind])
    typed = (planes if dtype.kind == "f" else np.rint(planes)).astype(dtype)
    rows = typed.reshape(-1, width) if stacked else typed.transpose(1, 2, 0).reshape(height, -1)
    data = b"".join(row.tobytes() + b"\xff" * padding for row in rows)
    encoding = f"{kind}C{1 if stacked else count}"
    return RawFrame(len(rows), width, encoding, len(data) // len(rows), big_endian, data)
