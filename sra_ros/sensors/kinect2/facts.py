"""The Kinect v2's packets, P0 tables and lens, as OpenKinect's libfreenect2 reads them.

The sensor's own orientation, and that library's, is upright but mirrored left to right.
"""

from collections.abc import Mapping

import numpy as np

from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array, Complexes
from sra_ros.support.errors import InputError

WIDTH, HEIGHT = 512, 424
FREQUENCIES_HZ = (80e6, 16e6, 120e6)
GAINS = (1.322581, 1.0, 1.612903)
STEPS = 3

# The emitter is 45 mm along +x of the mirrored image, so along −x of the one that we publish.
EMITTER_OFFSET = -0.045

# A packet is ten sub-images of 11-bit codes: three steps of each frequency, and one unused.
CODE_BITS = 11
ROW_BYTES = WIDTH * CODE_BITS // 8
PACKET_ROWS = 10 * HEIGHT
PACKET_BYTES = PACKET_ROWS * ROW_BYTES
SIGN_BIT = 1024
SATURATED_CODE = SIGN_BIT
SATURATED_SAMPLE = 32767
MAGNITUDES = np.r_[0, np.cumsum(2 ** np.maximum(np.arange(1023) // 128 - 1, 0))]

P0_SCALE = 2.0**-15
"""Half turns of phase for each unit of a P0 table. libfreenect2 rounds it to 0.000031."""
P0_OFFSETS = (34, 434_214, 868_394)
P0_RESPONSE_BYTES = 1_302_572
MAX_P0_RESPONSE_BYTES = 4 * P0_RESPONSE_BYTES

FRAME_ID = "kinect2_ir_optical_frame"
FIELDS = ("fx", "fy", "cx", "cy", "k1", "k2", "k3", "p1", "p2")


def stored_rows() -> Array:
    """For each row of the image, its row in a sub-image, which runs outwards from the middle."""
    rows, half = np.arange(HEIGHT), HEIGHT // 2
    return np.where(rows < half, rows, HEIGHT + half - 1 - rows)


def code_columns() -> Array:
    """For each code of a stored row, its column in the mirrored image."""
    return np.arange(WIDTH).reshape(-1, 4).T.ravel()


def read_p0_tables(response: bytes) -> Array:
    """The three tables of the device's response: uint16, (3, 424, 512), mirrored."""
    if not P0_RESPONSE_BYTES <= len(response) <= MAX_P0_RESPONSE_BYTES:
        raise InputError(
            f"a Kinect v2's P0 tables take {P0_RESPONSE_BYTES:,} bytes or a few more, "
            f"not {len(response):,}"
        )
    tables = [np.frombuffer(response, "<u2", HEIGHT * WIDTH, offset) for offset in P0_OFFSETS]
    return np.stack(tables).reshape(-1, HEIGHT, WIDTH)


def write_p0_tables(tables: Array) -> bytes:
    """The inverse of `read_p0_tables`, with a header of zeros."""
    response = bytearray(P0_RESPONSE_BYTES)
    for offset, table in zip(P0_OFFSETS, tables.reshape(-1, HEIGHT * WIDTH), strict=True):
        response[offset : offset + 2 * table.size] = table.astype("<u2").tobytes()
    return bytes(response)


def pixel_gains(tables: Array, p0_scale: float) -> Complexes:
    """The factor g·exp(iπ·scale·P0) that takes each pixel's demodulated steps to `v`."""
    turns = np.exp(1j * np.pi * p0_scale * np.arange(2**16)).astype(np.complex64)
    return np.asarray(turns[tables] * np.array(GAINS, np.float32)[:, None, None])


def camera_from_device(reported: Mapping[str, float]) -> Camera:
    """The device describes the mirrored image, with pixel centres at x + 0.5."""
    fx, fy, cx, cy, k1, k2, k3, p1, p2 = (float(reported[name]) for name in FIELDS)
    # Mirroring negates x, and with it the one distortion term that is even in x.
    return Camera(WIDTH, HEIGHT, fx, fy, WIDTH - 0.5 - cx, cy - 0.5, (k1, k2, p1, -p2, k3))


def pack_samples(samples: Array) -> bytes:
    """A packet of nine mirrored planes, (9, 424, 512). Past ±16320 a sample is saturated."""
    codes = np.zeros((10, HEIGHT, WIDTH), np.uint16)
    codes[:9, stored_rows()] = _nearest_codes(samples)[:, :, code_columns()]
    bits = np.unpackbits(codes.astype("<u2").view(np.uint8), bitorder="little").reshape(-1, 16)
    return np.packbits(bits[:, :CODE_BITS], bitorder="little").tobytes()


def _nearest_codes(samples: Array) -> Array:
    top = MAGNITUDES[-1]
    whole = np.arange(-top - 1, top + 2)
    index = np.searchsorted((MAGNITUDES[1:] + MAGNITUDES[:-1]) / 2, np.abs(whole))
    # There is no negative zero: that code means saturated.
    codes = np.where(whole < 0, index + SIGN_BIT, index).astype(np.uint16)
    codes[[0, -1]] = SATURATED_CODE
    return np.asarray(codes[np.rint(samples.clip(-top - 1, top + 1)).astype(np.int32) + top + 1])
