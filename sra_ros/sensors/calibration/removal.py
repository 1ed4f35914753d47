"""The one pass over a frame that removes a camera's errors."""

import math

import numpy as np

from sra_ros.support.arrays import Array
from sra_ros.support.jit import kernel

_ORDER_BITS = 4
MOST_WIGGLE_ORDER = 2**_ORDER_BITS - 1


@kernel
def remove_errors(pairs: Array, terms: Array, order: int, each: Array | None, out: Array) -> None:
    """Multiply by `before`, undo the wiggle, and multiply by `after` and by the pixel's `each`.

    `pairs`, `each` and `out` are equally long, and hold real and imaginary parts in turn.
    """
    before, cosine, sine, after = terms[0], terms[1], terms[2], terms[3]
    one, half, tiny = np.complex64(1), np.float32(0.5), np.float32(1e-36)
    for n in range(len(pairs) // 2):
        re, im = pairs[2 * n], pairs[2 * n + 1]
        z = np.complex64(complex(re, im)) * before
        scale = np.float32(1) / np.sqrt(z.real * z.real + z.imag * z.imag + tiny)
        # (z / |z|) ** order, by squaring a fixed number of times so that the loop vectorises.
        square, turn = z * scale, one
        for bit in range(_ORDER_BITS):
            turn = turn * square if order >> bit & 1 else turn
            square = square * square
        wiggle = cosine * turn.real + sine * turn.imag
        z *= one - wiggle * (one - wiggle * half)  # exp(−wiggle)
        z *= after
        if each is not None:
            z *= np.complex64(complex(each[2 * n], each[2 * n + 1]))
        finite = (abs(re) < math.inf) & (abs(im) < math.inf)
        out[2 * n] = z.real if finite else re
        out[2 * n + 1] = z.imag if finite else im
