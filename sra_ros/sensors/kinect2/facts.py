"""Facts about the Kinect v2's raw data, as OpenKinect's libfreenect2 reads it.

The sensor's own orientation, and that library's, is upright but mirrored left to right.
"""

import numpy as np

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

P0_SCALE = 2.0**-15
"""Half turns of phase for each unit of a P0 table. libfreenect2 rounds it to 0.000031."""
P0_OFFSETS = (34, 434_214, 868_394)
P0_RESPONSE_BYTES = 1_302_572
MAX_P0_RESPONSE_BYTES = 4 * P0_RESPONSE_BYTES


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
