"""Running a kernel over whole images, and the kernels that need no geometry."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sra_ros.core.lanes.flow import Variable, across, each
from sra_ros.core.lanes.maths import clamp, nearest, root, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import fetch_ahead, several
from sra_ros.core.lanes.value import PAIRED
from sra_ros.core.six import energy
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.threads import in_bands, threads_for

# libfreenect2's scale, to which tools for the Kinect's IR image are tuned.
_IR_SCALE = 16
_FULL = 65535.0


def for_each_pixel(
    function: Callable[..., None], images: Sequence[Array], threads: int, *constants: object
) -> None:
    """Call `function` on flat bands of `images`. Those that it fills must be contiguous."""
    height, width = images[0].shape[:2]

    def work(start: int, stop: int) -> None:
        function(*(image[start:stop].ravel() for image in images), *constants)

    in_bands(work, height, threads_for(height * width, threads))


def millimetres(depth: Floats, threads: int) -> Array:
    """uint16; 0 where the depth is not finite, or is past the 65.535 m that the type holds."""
    image = np.empty(depth.shape, np.uint16)
    for_each_pixel(_millimetres, (depth, image), threads)
    return image


def infrared(v: Complexes, threads: int) -> Array:
    """The mean amplitude as uint16: full where a pixel is saturated, 0 where it has no data."""
    image = np.empty(v.shape[1:], np.uint16)
    pairs, flat = flat_pairs(v), image.reshape(-1)
    threads = threads_for(flat.size, threads)
    in_bands(lambda start, stop: _infrared(pairs, flat, start, stop), flat.size, threads)
    return image


@vector_kernel
def _millimetres(depth: Floats, image: Array) -> None:
    for i in across(depth.size):
        rounded = nearest(depth[i] * 1000)
        image[i] = where((rounded > 0) & (rounded <= _FULL), rounded, 0.0)


@vector_kernel
def _infrared(pairs: Floats, image: Array, start: int, stop: int) -> None:
    fetch_ahead()
    for i in across(start, stop, lanes=PAIRED):
        image[i] = infrared_at(pairs, i)


def infrared_at(pairs: Floats, i: int) -> Any:
    """For kernels. `pairs` is a measurement as `flat_pairs` gives it."""
    total = Variable(0.0)
    for k in each(pairs.shape[0]):
        total.value += root(energy(several(pairs[k], 2 * i, 2)))
    return clamp(nearest(_IR_SCALE / pairs.shape[0] * total.value), 0.0, _FULL)


def flat_pairs(v: Complexes) -> Floats:
    return v.reshape(len(v), -1).view(np.float32)
