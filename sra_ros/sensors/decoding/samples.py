"""Complex pairs or phase steps → complex measurement."""

from functools import partial

import numpy as np

from sra_ros.sensors.decoding.layout import SampleLayout
from sra_ros.sensors.decoding.steps import COLUMNS, ROWS, spread_over
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.jit import kernel
from sra_ros.support.threads import in_bands

# A float sample this large counts as saturated, so that no later square overflows.
_FLOAT_LIMIT = 1e15
_BLOCK = 512


def decode_samples(
    frame: RawFrame, layout: SampleLayout, settings: SensorSettings, threads: int = 1
) -> Complexes:
    """Planes of complex64, infinite where a sample is saturated and NaN where one is NaN."""
    samples = _native_samples(frame, layout)
    pixels = layout.height * layout.width
    level = _saturation(layout, settings)
    sign = np.float32(-1 if settings.invert_phase else 1)
    v = np.empty((layout.frequencies, pixels), np.complex64)
    if layout.channels == 2 * layout.frequencies and samples.dtype == np.float32:
        work = partial(_split_pairs, samples, level, sign, v.view(np.float32))
    else:
        weights = _step_weights(layout.samples)
        weights = (weights.real + 1j * sign * weights.imag).astype(np.complex64)
        strides = (1 if layout.channels > 1 else pixels, layout.channels)
        work = partial(_demodulate, samples, *strides, weights, level, v.view(np.float32))
    in_bands(work, pixels, threads)
    return v.reshape(-1, layout.height, layout.width)


def sample_steps(frame: RawFrame, layout: SampleLayout, settings: SensorSettings) -> Floats:
    """A few pixels' samples, as `steps` takes them."""
    samples = frame.rows(layout.channels * layout.dtype.itemsize)
    rows, columns = spread_over(layout.height, ROWS), spread_over(layout.width, COLUMNS)
    planes = np.arange(layout.frequencies * layout.samples // layout.channels)
    chosen = samples[planes[:, None] * layout.height + rows].view(layout.dtype)
    chosen = chosen.reshape(len(planes), len(rows), -1, layout.channels)[:, :, columns]
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.moveaxis(chosen, 3, 1).astype(np.float32)
    steps[np.abs(steps) >= _saturation(layout, settings)] = np.nan
    return steps.reshape(layout.frequencies, layout.samples, len(rows), len(columns))


def _saturation(layout: SampleLayout, settings: SensorSettings) -> np.float32:
    limit = _FLOAT_LIMIT if layout.dtype.kind == "f" else np.iinfo(layout.dtype).max
    return np.float32(min(settings.saturation_level or limit, limit))


def _step_weights(count: int) -> Complexes:
    """Step j of p reads offset + |v|·cos(arg v + 2π·j/p). Two samples are re and im."""
    if count == 2:
        return np.array([1, 1j])
    return np.asarray(2 / count * np.exp(-2j * np.pi * np.arange(count) / count))


def _native_samples(frame: RawFrame, layout: SampleLayout) -> Array:
    """One read-only run of int16, uint16 or float32, copied only if the frame is not that."""
    rows = np.ascontiguousarray(frame.rows(layout.channels * layout.dtype.itemsize))
    native = layout.dtype.newbyteorder("=") if layout.dtype.itemsize == 2 else np.float32
    with np.errstate(over="ignore", invalid="ignore"):
        samples: Array = np.require(rows.reshape(-1).view(layout.dtype), native, "A").view()
    samples.flags.writeable = False
    return samples


@kernel
def _split_pairs(
    samples: Array, level: np.float32, sign: np.float32, v: Array, start: int, stop: int
) -> None:
    """The commonest layout needs no sums, and a pair moves as one word."""
    words = samples.view(np.uint64)
    block = np.empty(2 * _BLOCK, np.float32)
    block_words = block.view(np.uint64)
    for first in range(start, stop, _BLOCK):
        count = min(_BLOCK, stop - first)
        for frequency in range(len(v)):
            _gather(words[first * len(v) + frequency :], len(v), count, block_words)
            _store_pairs(block, level, sign, count, v[frequency, 2 * first :])


@kernel
def _store_pairs(
    block: Array, level: np.float32, sign: np.float32, count: int, pairs: Array
) -> None:
    for x in range(count):
        re, im = block[2 * x], block[2 * x + 1]
        saturated = (abs(re) >= level) | (abs(im) >= level)
        pairs[2 * x] = np.float32(np.inf) if saturated else re
        pairs[2 * x + 1] = np.float32(0) if saturated else sign * im


@kernel
def _demodulate(
    samples: Array,
    plane_stride: int,
    pixel_stride: int,
    weights: Array,
    level: np.float32,
    v: Array,
    start: int,
    stop: int,
) -> None:
    plane = np.empty(_BLOCK, np.float32)
    sums = np.empty((3, _BLOCK), np.float32)
    for first in range(start, stop, _BLOCK):
        count = min(_BLOCK, stop - first)
        for frequency in range(len(v)):
            sums[:] = 0
            for step, weight in enumerate(weights):
                offset = (frequency * len(weights) + step) * plane_stride + first * pixel_stride
                _gather(samples[offset:], pixel_stride, count, plane)
                _accumulate(plane, weight, count, sums)
            _store(sums, level, count, v[frequency, 2 * first :])


@kernel
def _gather(samples: Array, stride: int, count: int, plane: Array) -> None:
    if stride == 1:
        for x in range(count):
            plane[x] = samples[x]
    else:
        # Through a strided view the loop stays scalar, which beats the CPU's gather instruction.
        strided = samples[::stride]
        for x in range(count):
            plane[x] = strided[x]


@kernel
def _accumulate(plane: Array, weight: np.complex64, count: int, sums: Array) -> None:
    """The rows of `sums` are re, im and the largest magnitude of a sample."""
    for x in range(count):
        sample, peak = plane[x], sums[2, x]
        sums[0, x] += weight.real * sample
        sums[1, x] += weight.imag * sample
        sums[2, x] = abs(sample) if abs(sample) > peak else peak


@kernel
def _store(sums: Array, level: np.float32, count: int, pairs: Array) -> None:
    for x in range(count):
        re, im, saturated = sums[0, x], sums[1, x], sums[2, x] >= level
        pairs[2 * x] = np.float32(np.inf) if saturated else re
        pairs[2 * x + 1] = np.float32(0) if saturated else im
