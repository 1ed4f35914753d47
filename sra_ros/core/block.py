"""A block: a run of pixels that is small enough to stay in the processor's nearest cache.

Its planes lie at constant offsets in one flat array. The compiler can then see that they do not
overlap, which it must know in order to vectorise a loop over several of them.
"""

import math

import numpy as np

from sra_ros.core.six import Six
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline

_LINE_BYTES = 64
BLOCK = 256
PITCH = BLOCK + 16  # room for the pixels on either side
VARIANCE = 6 * PITCH
"""The offset of the noise variance σ². Before it are re, im of low, mid and pivot."""
BLOCK_SIZE = VARIANCE + PITCH


def scratch(*shape: int) -> Floats:
    """Zeros that begin at a cache line. A vector that straddles two takes twice as long to load."""
    size = math.prod(shape)
    padded = np.zeros(size + _LINE_BYTES // 4, np.float32)
    return padded[-padded.ctypes.data % _LINE_BYTES // 4 :][:size].reshape(shape)


@inline
def pixel(block: Floats, i: int) -> Six:
    return (
        block[i],
        block[PITCH + i],
        block[2 * PITCH + i],
        block[3 * PITCH + i],
        block[4 * PITCH + i],
        block[5 * PITCH + i],
    )


@inline
def put(block: Floats, i: int, v: Six) -> None:
    block[i], block[PITCH + i], block[2 * PITCH + i] = v[0], v[1], v[2]
    block[3 * PITCH + i], block[4 * PITCH + i], block[5 * PITCH + i] = v[3], v[4], v[5]
