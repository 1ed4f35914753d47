"""Kinect v2 packet → complex measurement, in one compiled pass."""

import math
from functools import partial, reduce
from operator import or_

import numpy as np

from sra_ros.core.lanes.flow import across_padded, each, pick
from sra_ros.core.lanes.maths import SIGN_BIT, bits_of, from_bits, greatest, least, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import packed_fields, prefetch_part, put_several
from sra_ros.core.six import times
from sra_ros.sensors.decoding.steps import COLUMNS, ROWS, spread_over
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.facts import CODE_BITS, HEIGHT, SATURATED_SAMPLE, STEPS, WIDTH
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.arrays import Array, Bytes, Complexes, Floats
from sra_ros.support.errors import InputError
from sra_ros.support.threads import in_bands, threads_for

_QUARTER = WIDTH // 4
_HALF_ROOT_3 = math.sqrt(3) / 2
# The pass waits on memory, so gains are 16-bit. That costs at most 0.003° of phase.
_GAIN_UNIT = 2.0**-14
_ROWS_AHEAD = 2
_BELOW_CODE = 32 - CODE_BITS  # bits, where a code is at the top of a word


class PacketDecoder:
    """Decodes the packets of one stream, whose P0 tables it holds."""

    def __init__(self, p0_response: bytes, p0_scale: float = kinect2.P0_SCALE) -> None:
        gains = kinect2.pixel_gains(kinect2.read_p0_tables(p0_response), p0_scale) * (2 / STEPS)
        gains = gains[:, :, kinect2.code_columns()]
        parts = np.stack([gains.real, gains.imag], 2) / _GAIN_UNIT
        self._gains = np.ascontiguousarray(np.rint(parts), np.int16)
        self._stored_rows = kinect2.stored_rows()
        self._sampled_rows = self._stored_rows[spread_over(HEIGHT, ROWS)]

    def decode(
        self,
        frame: RawFrame,
        frequencies_hz: tuple[float, ...],
        settings: SensorSettings,
        threads: int = 1,
    ) -> tuple[Complexes, Floats]:
        """The unmirrored planes of `frequencies_hz`, which are the Kinect's in any order.

        Also the sums of their steps, as `beams` takes them.
        """
        planes = _planes_of(frequencies_hz)
        level = float(min(settings.saturation_level or math.inf, SATURATED_SAMPLE))
        sign = -1.0 if settings.invert_phase else 1.0
        v = np.empty((len(planes), HEIGHT, WIDTH), np.complex64)
        stream = _sub_images(frame), self._stored_rows, self._gains
        sums = np.empty((len(planes), HEIGHT, _QUARTER), np.float32)
        work = partial(_decode_rows, *stream, planes, level, sign, v.view("f4"), sums)
        in_bands(work, HEIGHT, threads_for(HEIGHT * WIDTH, threads))
        return v, sums

    def sample_steps(self, frame: RawFrame) -> Floats:
        """A few pixels' samples, mirrored, as `steps` takes them."""
        steps = np.empty((3, STEPS, ROWS, COLUMNS), np.float32)
        _sample_rows(_sub_images(frame), self._sampled_rows, steps.reshape(-1, ROWS, COLUMNS))
        return steps


def _planes_of(frequencies_hz: tuple[float, ...]) -> Array:
    if not set(frequencies_hz) <= set(kinect2.FREQUENCIES_HZ):
        given = ", ".join(f"{frequency / 1e6:g}" for frequency in frequencies_hz)
        raise InputError(
            f"the frame is a Kinect v2 packet, at 80, 16 and 120 MHz, "
            f"but frequencies_hz is {given} MHz"
        )
    return np.array([kinect2.FREQUENCIES_HZ.index(frequency) for frequency in frequencies_hz])


def _sub_images(frame: RawFrame) -> Bytes:
    images = np.ascontiguousarray(frame.rows(1)).reshape(-1, HEIGHT, kinect2.ROW_BYTES)
    images.flags.writeable = False
    return images


@vector_kernel
def _decode_rows(
    images: Bytes,
    stored_rows: Array,
    gains: Array,
    planes: Array,
    level: float,
    sign: float,
    v: Floats,
    sums: Floats,
    start: int,
    stop: int,
) -> None:
    """Each quarter of a stored row holds every fourth column. The mirroring is removed."""
    images = images.reshape(10, HEIGHT, kinect2.ROW_BYTES)
    gains, v = gains.reshape(3, HEIGHT, 2, WIDTH), v.reshape(v.shape[0], HEIGHT, 2 * WIDTH)
    for index in each(planes.shape[0]):
        plane = planes[index]
        for y in each(start, stop):
            rows = [images[STEPS * plane + step, stored_rows[y]] for step in range(STEPS)]
            later = least(y + _ROWS_AHEAD, HEIGHT - 1)
            ahead = [images[STEPS * plane + step, stored_rows[later]] for step in range(STEPS)]
            for i in across_padded(_QUARTER):
                for row in (*ahead, gains[plane, later].ravel(), v[index, later]):
                    prefetch_part(row, i, _QUARTER)
                total = 0.0
                for half in (0, 1):
                    parts: list[float] = []
                    for x in (i + (3 - 2 * half - n) * _QUARTER for n in (0, 1)):
                        # The unused last sub-image makes it safe to read a little too far.
                        byte = pick(x, 0) // 8 * CODE_BITS
                        words = [packed_fields(row, byte, CODE_BITS) for row in rows]
                        parts += _demodulate(words, gains[plane, y, :2, x], level, sign)
                        a, b, c = (_sample(word)[0] for word in words)
                        total += a + (b + c)
                    put_several(v[index, y], 8 * (_QUARTER - 1) + 4 * half + i * -8, parts)
                sums[index, y, i] = total * (1 / 4)
            for x in (0, WIDTH - 1):  # the outer columns carry nothing
                put_several(v[index, y], 2 * x, (math.nan, 0.0))


def _demodulate(words: list[int], gain: Floats, level: float, sign: float) -> tuple[float, float]:
    """gain · Σ sample_j · exp(−2πi·j/3), or infinity where a sample is saturated."""
    (a, b, c), sizes = zip(*map(_sample, words), strict=True)
    re, im = _GAIN_UNIT * (a - 0.5 * (b + c)), _GAIN_UNIT * _HALF_ROOT_3 * (c - b)
    re, im = times((re, im), gain)
    is_saturated = reduce(or_, map(_is_saturated, (a, b, c)), reduce(greatest, sizes) >= level)
    return where(is_saturated, (math.inf, 0.0), (re, sign * im))


def _sample(word: int) -> tuple[float, float]:
    """With and without its sign. A code has that, three bits of exponent and seven of mantissa."""
    # From 128 on, 128·e + f stands for (1 + f/128)·2^(e + 6): the top bits of a float32.
    normal = from_bits((word >> _BELOW_CODE - 16 & 1023 << 16) + (127 + 6 << 23))
    size = least(normal, 2 * normal - 128)  # below, it stands for f
    return from_bits(bits_of(size) | word & SIGN_BIT), size


def _is_saturated(sample: float) -> bool:
    """Its code is that of a negative zero."""
    return bits_of(sample) == SIGN_BIT


@vector_kernel
def _sample_rows(images: Bytes, stored_rows: Array, out: Floats) -> None:
    """From the first quarter of each row, which spans the image."""
    for image in each(out.shape[0]):
        for y in each(ROWS):
            for x in across_padded(COLUMNS):
                row, bit = images[image, stored_rows[y]], x * (CODE_BITS * _QUARTER // COLUMNS)
                word = (row[bit >> 3] | row[(bit >> 3) + 1] << 8) << _BELOW_CODE - (bit & 7)
                sample, _ = _sample(word)
                out[image, y, x] = where(_is_saturated(sample), math.nan, sample)
