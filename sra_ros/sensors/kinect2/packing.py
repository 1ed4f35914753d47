"""Samples → Kinect v2 packet."""

import numpy as np

from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.facts import HEIGHT, WIDTH
from sra_ros.support.arrays import Array

MAGNITUDES = np.r_[0, np.cumsum(2 ** np.maximum(np.arange(1023) // 128 - 1, 0))]


def pack_samples(samples: Array) -> bytes:
    """A packet of nine mirrored planes, (9, 424, 512). Past ±16320 a sample is saturated."""
    codes = np.zeros((10, HEIGHT, WIDTH), np.uint16)
    codes[:9, kinect2.stored_rows()] = _nearest_codes(samples)[:, :, kinect2.code_columns()]
    bits = np.unpackbits(codes.astype("<u2").view(np.uint8), bitorder="little").reshape(-1, 16)
    return np.packbits(bits[:, : kinect2.CODE_BITS], bitorder="little").tobytes()


def _nearest_codes(samples: Array) -> Array:
    top = MAGNITUDES[-1]
    whole = np.arange(-top - 1, top + 2)
    index = np.searchsorted((MAGNITUDES[1:] + MAGNITUDES[:-1]) / 2, np.abs(whole))
    # There is no negative zero: that code means saturated.
    codes = np.where(whole < 0, index + kinect2.SIGN_BIT, index).astype(np.uint16)
    codes[[0, -1]] = kinect2.SATURATED_CODE
    return np.asarray(codes[np.rint(samples.clip(-top - 1, top + 1)).astype(np.int32) + top + 1])
