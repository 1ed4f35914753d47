"""Complex pairs or phase steps → complex measurement."""

import math
from functools import partial

import numpy as np

from sra_ros.core.lanes.flow import Variable, across, each
from sra_ros.core.lanes.maths import greatest, least, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import put_several, several
from sra_ros.sensors.decoding.beams import CELL
from sra_ros.sensors.decoding.layout import SampleLayout
from sra_ros.sensors.decoding.steps import COLUMNS, ROWS, spread_over
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.threads import in_bands, threads_for

# A float sample this large counts as saturated, so that no later square overflows.
_FLOAT_LIMIT = 1e15
_BLOCK = 512  # pixels, whose samples stay in the cache for all frequencies


def decode_samples(
    frame: RawFrame, layout: SampleLayout, settings: SensorSettings, threads: int = 1
) -> tuple[Complexes, Floats]:
    """Planes of complex64, infinite where a sample is saturated and NaN where one is NaN.

    Also the sums of their steps, as `beams` takes them. Complex pairs have none.
    """
    samples = _native_samples(frame, layout)
    pixels = layout.height * layout.width
    level = _saturation(layout, settings)
    sign = -1.0 if settings.invert_phase else 1.0
    v = np.empty((layout.frequencies, pixels), np.complex64)
    sums = np.empty((len(v), layout.height, layout.width), np.float32)
    if layout.channels == 2 * layout.frequencies and samples.dtype == np.float32:
        work = partial(_split_pairs, samples, level, sign, v.view(np.float32))
    else:
        weights = _step_weights(layout.samples)
        pairs = np.stack([weights.real, sign * weights.imag], 1).astype(np.float32).ravel()
        strides = (1 if layout.channels > 1 else pixels, layout.channels)
        out = v.view(np.float32), sums.reshape(v.shape)
        work = partial(_demodulate, samples, *strides, pairs, level, *out)
    in_bands(work, pixels, threads_for(pixels, threads))
    cells = layout.width // CELL if layout.samples > 2 else 0
    with np.errstate(over="ignore", invalid="ignore"):
        means = sum(sums[..., n : cells * CELL : CELL] for n in range(CELL)) / np.float32(CELL)
    return v.reshape(sums.shape), np.ascontiguousarray(np.flip(means, 2))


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


def _saturation(layout: SampleLayout, settings: SensorSettings) -> float:
    limit = _FLOAT_LIMIT if layout.dtype.kind == "f" else np.iinfo(layout.dtype).max
    return float(np.float32(min(settings.saturation_level or limit, limit)))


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


@vector_kernel
def _split_pairs(
    samples: Array, level: float, sign: float, v: Floats, start: int, stop: int
) -> None:
    """The commonest layout needs no sums, and a pair is read as one word."""
    for first in each(start, stop, _BLOCK):
        for k in each(v.shape[0]):
            for i in across(first, least(first + _BLOCK, stop)):
                re, im = several(samples, 2 * (i * v.shape[0] + k), 2)
                _store(v[k], i, (abs(re) >= level) | (abs(im) >= level), re, sign * im)


@vector_kernel
def _demodulate(
    samples: Array,
    plane_stride: int,
    pixel_stride: int,
    weights: Floats,
    level: float,
    v: Floats,
    sums: Floats,
    start: int,
    stop: int,
) -> None:
    steps = weights.size // 2
    for first in each(start, stop, _BLOCK):
        for k in each(v.shape[0]):
            # Planes of samples get code of their own, which reads whole vectors.
            for stride, applies in ((1, pixel_stride == 1), (pixel_stride, pixel_stride != 1)):
                for i in across(first, where(applies, least(first + _BLOCK, stop), first)):
                    re, im, peak, total = (Variable(0.0) for _ in range(4))
                    for step in each(steps):
                        sample = samples[(k * steps + step) * plane_stride + i * stride] * 1.0
                        re.value += weights[2 * step] * sample
                        im.value += weights[2 * step + 1] * sample
                        peak.value = greatest(abs(sample), peak.value)
                        total.value += sample
                    sums[k, i] = total.value
                    _store(v[k], i, peak.value >= level, re.value, im.value)


def _store(pairs: Floats, i: int, is_saturated: bool, re: float, im: float) -> None:
    put_several(pairs, 2 * i, where(is_saturated, (math.inf, 0.0), (re, im)))
