"""Running a kernel over whole images, and the kernels that need no geometry."""

from collections.abc import Callable, Sequence

import numpy as np

from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.jit import kernel
from sra_ros.support.threads import in_bands

# Waking a thread takes about as long as one of these kernels needs for so many pixels.
_PIXELS_FOR_A_THREAD = 200_000

# libfreenect2's scale, to which tools for the Kinect's IR image are tuned.
_IR_SCALE = 16
_FULL = np.float32(65535)
_BLOCK = 1024


def for_each_pixel(
    function: Callable[..., None], images: Sequence[Array], threads: int, *constants: object
) -> None:
    """Call `function` on flat bands of `images`. Those that it fills must be contiguous."""
    height, width = images[0].shape[:2]

    def work(start: int, stop: int) -> None:
        function(*(image[start:stop].ravel() for image in images), *constants)

    in_bands(work, height, min(threads, height * width // _PIXELS_FOR_A_THREAD))


def millimetres(depth: Floats, threads: int) -> Array:
    """uint16; 0 where the depth is not finite, or is past the 65.535 m that the type holds."""
    image = np.empty(depth.shape, np.uint16)
    for_each_pixel(_millimetres, (depth, image), threads)
    return image


def infrared(v: Complexes, threads: int) -> Array:
    """The mean amplitude as uint16: full where a pixel is saturated, 0 where it has no data."""
    image = np.empty(v.shape[1:], np.uint16)
    pairs, flat = v.reshape(len(v), -1).view(np.float32), image.reshape(-1)
    threads = min(threads, v.size // _PIXELS_FOR_A_THREAD)
    in_bands(lambda start, stop: _infrared(pairs, flat, start, stop), flat.size, threads)
    return image


@kernel
def _millimetres(depth: Array, image: Array) -> None:
    for i in range(len(depth)):
        rounded = np.rint(depth[i] * np.float32(1000))
        image[i] = np.int32(rounded if (rounded > 0) & (rounded <= _FULL) else np.float32(0))


@kernel
def _infrared(pairs: Array, image: Array, start: int, stop: int) -> None:
    scale = np.float32(_IR_SCALE / len(pairs))
    total = np.empty(_BLOCK, np.float32)
    for first in range(start, stop, _BLOCK):
        block = image[first : min(first + _BLOCK, stop)]
        total[:] = 0
        for frequency in range(len(pairs)):
            plane = pairs[frequency, 2 * first :]
            for x in range(len(block)):
                re, im = plane[2 * x], plane[2 * x + 1]
                total[x] += np.sqrt(re * re + im * im)
        for x in range(len(block)):
            level = np.rint(scale * total[x])
            level = _FULL if level > _FULL else level
            block[x] = np.int32(level if level > 0 else np.float32(0))
