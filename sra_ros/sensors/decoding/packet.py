"""Kinect v2 packet → complex measurement, in one compiled pass."""

import math
from functools import cache, partial, reduce
from itertools import chain

import numpy as np

from sra_ros.core.lanes.flow import across_padded, each, pick
from sra_ros.core.lanes.maths import SIGN_BIT, bits_of, from_bits, greatest, least, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import packed_fields, prefetch_part, put_several
from sra_ros.core.six import Six, plus, scaled, times
from sra_ros.sensors.decoding.steps import COLUMNS, ROWS, spread_over
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.facts import CODE_BITS, HEIGHT, STEPS, WIDTH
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
        threads: int,
        binning: int,
    ) -> tuple[Complexes, Floats]:
        """The unmirrored planes of `frequencies_hz`, which are the Kinect's in any order.

        Also the sums of their steps, as `beams` takes them. Those are not binned.
        """
        planes, level = _planes_of(frequencies_hz), float(settings.saturation_level) or None
        sign = -1.0 if settings.invert_phase else 1.0
        v = np.empty((len(planes), HEIGHT // binning, WIDTH // binning), np.complex64)
        stream = _sub_images(frame), self._stored_rows, self._gains
        sums = np.empty((len(planes), HEIGHT, _QUARTER), np.float32)
        given = stream, planes, level, sign, (None,) * binning
        work = partial(_decode_rows, *given, v.view("f4"), sums)
        in_bands(work, v.shape[1], threads_for(HEIGHT * WIDTH, threads))
        return v, sums

    def sample_steps(self, frame: RawFrame) -> Floats:
        """A few pixels' samples, mirrored, as `steps` takes them."""
        steps = np.empty((3, STEPS, ROWS, COLUMNS), np.float32)
        _sample_rows(_sub_images(frame), self._sampled_rows, steps.reshape(-1, ROWS, COLUMNS))
        return steps


@cache
def pixels_in_squares(binning: int) -> Floats:
    """How many of each square's pixels carry data."""
    pixels = np.full((HEIGHT // binning, WIDTH // binning), binning**2, np.float32)
    pixels[:, [0, -1]] -= binning
    return pixels


@cache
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
    stream: tuple[Bytes, Array, Array],
    planes: Array,
    level: float | None,
    sign: float,
    side: tuple[None, ...],
    v: Floats,
    sums: Floats,
    start: int,
    stop: int,
) -> None:
    """`side` is as long as that of a bin. The mirroring is removed."""
    size, (images, stored, gains) = len(side), stream
    images = images.reshape(10, HEIGHT, kinect2.ROW_BYTES)
    gains = gains.reshape(3, HEIGHT, 2, WIDTH)
    v, count = v.reshape(v.shape[0], HEIGHT // size, 2 * WIDTH // size), 8 // size

    def sources(plane: int, y: int) -> list[list[Array]]:
        """For each row of the bins, its steps' codes and its gains."""
        return [
            [*(images[STEPS * plane + n, stored[row]] for n in range(STEPS)), gains[plane, row]]
            for row in (size * y + line for line in range(size))
        ]

    for k in each(planes.shape[0]):
        for y in each(start, stop):
            later = least(y + _ROWS_AHEAD, HEIGHT // size - 1)
            rows, ahead = sources(planes[k], y), sources(planes[k], later)
            for i in across_padded(_QUARTER):
                for row in (*chain(*ahead), v[k, later]):
                    prefetch_part(row.ravel(), i, _QUARTER)
                lines = [_four_pixels(row, i, level, size) for row in rows]
                for n, (_, steps) in enumerate(lines):
                    sums[k, size * y + n, i] = steps
                parts: list[float] = []
                for left in range(0, 4, size):
                    square = (pixel for line, _ in lines for pixel in line[left : left + size])
                    re, im = scaled(reduce(plus, square), _GAIN_UNIT / size**2)
                    parts += re, sign * im
                for n in range(0, count, 4):
                    put_several(v[k, y], count * (_QUARTER - 1) + n + i * -count, parts[n : n + 4])
            for n in (0, 1, v.shape[2] - 2, v.shape[2] - 1):  # the outer columns carry nothing
                v[k, y, n] *= size / (size - 1) if size > 1 else math.nan


def _four_pixels(
    row: list[Array], i: int, level: float | None, size: int
) -> tuple[list[Six], float]:
    """Neighbours, one from each quarter of the stored row; and the mean of their steps' sums."""
    places = [i + quarter * _QUARTER for quarter in (3, 2, 1, 0)]
    found = [_demodulate(row[:STEPS], row[STEPS], x, level) for x in places]
    pixels = [pixel for pixel, _ in found]
    for n, outer in ((0, WIDTH - 1), (3, 0)) if size > 1 else ():
        pixels[n] = where(places[n] == outer, (0.0, 0.0), pixels[n])
    return pixels, sum(steps for _, steps in found) * (1 / 4)


def _demodulate(rows: list[Bytes], gain: Floats, x: int, level: float | None) -> tuple[Six, float]:
    """gain · Σ sample_j · exp(−2πi·j/3), or infinity if a sample is saturated; and Σ sample_j."""
    # The unused last sub-image makes it safe to read a little too far.
    byte = pick(x, 0) // 8 * CODE_BITS
    a, b, c = samples = [_sample(packed_fields(row, byte, CODE_BITS)) for row in rows]
    is_saturated = reduce(least, map(bits_of, samples)) == SIGN_BIT  # the least of all words
    if level is not None:
        is_saturated |= reduce(greatest, map(abs, samples)) >= level
    pixel = times((a - 0.5 * (b + c), _HALF_ROOT_3 * (c - b)), gain[:2, x])
    return where(is_saturated, (math.inf, 0.0), pixel), a + (b + c)


def _sample(word: int) -> float:
    """A code has a sign, three bits of exponent and seven of mantissa."""
    # From 128 on, 128·e + f stands for (1 + f/128)·2^(e + 6): the top bits of a float32.
    normal = from_bits((word >> _BELOW_CODE - 16 & 1023 << 16) + (127 + 6 << 23))
    size = least(normal, 2 * normal - 128)  # below, it stands for f
    return from_bits(bits_of(size) | word & SIGN_BIT)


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
                sample = _sample(word)
                out[image, y, x] = where(_is_saturated(sample), math.nan, sample)
