"""Kinect v2 packet → complex measurement, in one compiled pass."""

import math

import numpy as np

from sra_ros.sensors.decoding.steps import ROWS, spread_over
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.facts import HEIGHT, SATURATED_CODE, SATURATED_SAMPLE, STEPS, WIDTH
from sra_ros.sensors.kinect2.packing import MAGNITUDES
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.errors import InputError
from sra_ros.support.jit import inline, kernel
from sra_ros.support.threads import in_bands

_QUARTER = WIDTH // 4
_HALF_ROOT_3 = math.sqrt(3) / 2
# The pass waits on memory, so gains are 16-bit. That costs at most 0.003° of phase.
_GAIN_UNIT = 2.0**-14
_CODE_VALUES = np.r_[MAGNITUDES, np.nan, -MAGNITUDES[1:]].astype(np.float32)


class PacketDecoder:
    """Decodes the packets of one stream, whose P0 tables it holds."""

    def __init__(self, p0_response: bytes, p0_scale: float = kinect2.P0_SCALE) -> None:
        gains = kinect2.pixel_gains(kinect2.read_p0_tables(p0_response), p0_scale) * (2 / STEPS)
        # In the order in which the kernel meets the pixels: a row's codes from last to first.
        gains = gains[:, :, kinect2.code_columns()[::-1]]
        parts = np.stack([gains.real, gains.imag], 2) / _GAIN_UNIT
        self._gains = np.ascontiguousarray(np.rint(parts), np.int16)
        self._stored_rows = kinect2.stored_rows()

    def decode(
        self,
        frame: RawFrame,
        frequencies_hz: tuple[float, ...],
        settings: SensorSettings,
        threads: int = 1,
    ) -> Complexes:
        """The unmirrored planes of `frequencies_hz`, which are the Kinect's in any order."""
        planes = _planes_of(frequencies_hz)
        words = _words_of(frame)
        level = np.float32(min(settings.saturation_level or math.inf, SATURATED_SAMPLE))
        sign = np.float32(-1 if settings.invert_phase else 1)
        v = np.empty((len(planes), HEIGHT, WIDTH), np.complex64)
        arguments = (words, self._stored_rows, self._gains, planes, level, sign, v.view(np.uint64))
        in_bands(lambda start, stop: _decode_rows(*arguments, start, stop), HEIGHT, threads)
        # The outer columns carry nothing.
        v[:, :, :: WIDTH - 1] = np.nan
        return v

    def sample_steps(self, frame: RawFrame) -> Floats:
        """A few pixels' samples, mirrored, as `steps` takes them."""
        planes = _words_of(frame)[: 3 * STEPS * HEIGHT].reshape(3, STEPS, HEIGHT, -1, 2)
        # The first quarter of a stored row spans the image, and a word begins with a whole code.
        rows = self._stored_rows[spread_over(HEIGHT, ROWS)]
        words = planes[..., : WIDTH // 32, 0][:, :, rows]
        codes = np.stack([words, words >> 44], -1).reshape(3, STEPS, ROWS, -1) & 0x7FF
        return np.asarray(_CODE_VALUES[codes])


def _planes_of(frequencies_hz: tuple[float, ...]) -> Array:
    if not set(frequencies_hz) <= set(kinect2.FREQUENCIES_HZ):
        given = ", ".join(f"{frequency / 1e6:g}" for frequency in frequencies_hz)
        raise InputError(
            f"the frame is a Kinect v2 packet, at 80, 16 and 120 MHz, "
            f"but frequencies_hz is {given} MHz"
        )
    return np.array([kinect2.FREQUENCIES_HZ.index(frequency) for frequency in frequencies_hz])


def _words_of(frame: RawFrame) -> Array:
    """Eight codes fill 11 bytes. View the first and the last 8 bytes of each such group."""
    rows = np.ascontiguousarray(frame.rows(1))
    shape, strides = (kinect2.PACKET_ROWS, WIDTH // 8, 2), (kinect2.ROW_BYTES, 11, 3)
    words: Array = np.ndarray(shape, "<u8", rows.data, strides=strides)
    words.flags.writeable = False
    return words


@kernel
def _decode_rows(
    words: Array,
    stored_rows: Array,
    gains: Array,
    planes: Array,
    level: np.float32,
    sign: np.float32,
    v: Array,
    start: int,
    stop: int,
) -> None:
    # Each stage is a plain loop over one row, which vectorises and stays in the cache.
    quads = np.empty((STEPS, _QUARTER), np.uint64)
    codes = quads.view(np.uint16)
    pairs = np.empty(2 * WIDTH, np.float32)
    pixels = pairs.view(np.uint64)
    for index, plane in enumerate(planes):
        for row in range(start, stop):
            for step in range(STEPS):
                _unpack(words[(STEPS * plane + step) * HEIGHT + stored_rows[row]], quads[step])
            _demodulate(codes, gains[plane, row], level, sign, pairs)
            _interleave(pixels, v[index, row])


@kernel
def _unpack(words: Array, quads: Array) -> None:
    """Widen a row's codes to 16 bits, last code first, which removes the mirroring."""
    for group in range(WIDTH // 8):
        quads[_QUARTER - 1 - 2 * group] = words[group, 0]
        quads[_QUARTER - 2 - 2 * group] = words[group, 1] >> np.uint64(20)
    mask = np.uint64(0x7FF)
    for index in range(_QUARTER):
        bits = quads[index]
        quads[index] = (
            (bits & mask) << np.uint64(48)
            | (bits >> np.uint64(11) & mask) << np.uint64(32)
            | (bits >> np.uint64(22) & mask) << np.uint64(16)
            | (bits >> np.uint64(33) & mask)
        )


@inline
def _sample(code: np.uint16) -> np.float32:
    """A code is a small float: a sign, three bits of exponent and seven of mantissa."""
    index = np.int32(code & 1023)
    # From 128 on, index = 128·e + f stands for (1 + f/128)·2^(e + 6): the top bits of a float32.
    normal = np.int32((index << 16) + ((127 + 6) << 23)).view(np.float32)
    magnitude = np.float32(index) if index < 128 else normal
    sample = -magnitude if code > SATURATED_CODE else magnitude
    return np.float32(SATURATED_SAMPLE) if code == SATURATED_CODE else sample


@kernel
def _demodulate(
    codes: Array, gains: Array, level: np.float32, sign: np.float32, pairs: Array
) -> None:
    """gain · Σ sample_j · exp(−2πi·j/3), or infinity where a sample is saturated."""
    for x in range(WIDTH):
        a, b, c = _sample(codes[0, x]), _sample(codes[1, x]), _sample(codes[2, x])
        saturated = (abs(a) >= level) | (abs(b) >= level) | (abs(c) >= level)
        re = np.float32(_GAIN_UNIT) * (a - np.float32(0.5) * (b + c))
        im = np.float32(_GAIN_UNIT * _HALF_ROOT_3) * (c - b)
        cos, sin = np.float32(gains[0, x]), np.float32(gains[1, x])
        re, im = re * cos - im * sin, re * sin + im * cos
        pairs[2 * x] = np.float32(np.inf) if saturated else re
        pairs[2 * x + 1] = np.float32(0) if saturated else sign * im


@kernel
def _interleave(pixels: Array, row: Array) -> None:
    """Each quarter of a stored row holds every fourth column."""
    for index in range(_QUARTER):
        for quarter in range(4):
            row[4 * index + quarter] = pixels[_QUARTER * quarter + index]
