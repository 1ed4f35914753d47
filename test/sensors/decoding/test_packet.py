from dataclasses import replace

import numpy as np
import pytest
from raw_frames import FREQUENCIES

from sra_ros.pipeline.averaging import binned
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.decoding.packet import pixels_in_squares
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sensors.topics import MissingInput
from sra_ros.support.errors import InputError

PACKET = np.random.default_rng(0).bytes(2_984_960)
P0 = np.random.default_rng(1).bytes(1_302_572)
FRAME = RawFrame.from_packet(PACKET)


def decoder(frequencies=FREQUENCIES, p0_scale=0.000031, threads=1, **settings):
    result = Decoder(frequencies, SensorSettings(**settings), p0_scale, threads)
    result.set_p0_tables(P0)
    return result


@pytest.fixture(scope="module")
def samples():
    """The format's description, followed bit by bit: (frequency, step, row, mirrored column)."""
    magnitudes = [0]
    for n in range(1023):
        magnitudes.append(magnitudes[-1] + 2 ** max(n // 128 - 1, 0))
    values = np.array([*magnitudes, 32767, *(-m for m in magnitudes[1:])])
    bits = np.unpackbits(np.frombuffer(PACKET, np.uint8), bitorder="little")
    codes = bits.reshape(10, 424, 512, 11) @ (1 << np.arange(11, dtype=np.uint16))
    rows = [r if r < 212 else 635 - r for r in range(424)]
    columns = [x // 4 + 128 * (x % 4) for x in range(512)]
    return values[codes[:9][:, rows][:, :, columns]].reshape(3, 3, 424, 512)


@pytest.mark.parametrize("p0_scale", [0.000031, 2**-15])
def test_every_code_decodes_as_the_format_says(samples, p0_scale):
    tables = [np.frombuffer(P0, "<u2", 424 * 512, at) for at in (34, 434_214, 868_394)]
    turn = np.exp(1j * np.pi * p0_scale * np.reshape(tables, (3, 424, 512)))
    sums = np.einsum("kjyx,j->kyx", samples, np.exp(-2j * np.pi * np.arange(3) / 3))
    expected = 2 / 3 * np.array([1.322581, 1, 1.612903])[:, None, None] * turn * sums
    expected[(samples == 32767).any(1)] = np.inf
    expected[:, :, [0, 511]] = np.nan
    v = decoder(p0_scale=p0_scale).decode(FRAME)
    assert np.isinf(v).sum() > 500
    np.testing.assert_allclose(v, expected[:, :, ::-1], rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("size", [2, 4])
def test_binning_while_unpacking_is_binning_afterwards(size):
    whole, early = (decoder().decode_with_steps(FRAME, None, n) for n in (1, size))
    expected, pixels = binned(whole.v, size)
    is_saturated = np.isinf(expected).any(0)
    np.testing.assert_array_equal(np.isinf(early.v).any(0), is_saturated)
    np.testing.assert_allclose(early.v[:, ~is_saturated], expected[:, ~is_saturated], 1e-5, 0.01)
    np.testing.assert_array_equal(pixels_in_squares(size)[~is_saturated], pixels[~is_saturated])
    np.testing.assert_array_equal(early.sums, whole.sums)


def test_a_lower_saturation_level(samples):
    v = decoder(saturation_level=8000).decode(FRAME)
    expected = (np.abs(samples) >= 8000).any(1)[:, :, ::-1]
    np.testing.assert_array_equal(np.isinf(v)[:, :, 1:-1], expected[:, :, 1:-1])


def test_order_sign_threads_and_padding():
    v = decoder().decode(FRAME)
    np.testing.assert_array_equal(decoder((16e6, 120e6, 80e6)).decode(FRAME), v[[1, 2, 0]])
    np.testing.assert_array_equal(decoder((120e6, 16e6)).decode(FRAME), v[[2, 1]])
    np.testing.assert_array_equal(decoder(invert_phase=True).decode(FRAME), v.conj())
    np.testing.assert_array_equal(decoder(threads=3).decode(FRAME), v)
    padded = np.pad(FRAME.data.reshape(4240, 704), ((0, 0), (0, 5)), constant_values=255)
    frame = RawFrame(4240, 704, "mono8", 709, True, padded)
    np.testing.assert_array_equal(decoder().decode(frame), v)


def test_other_frequencies_are_refused():
    with pytest.raises(InputError, match="80, 16 and 120 MHz, but frequencies_hz is 80, 20 MHz"):
        decoder((80e6, 20e6)).decode(FRAME)


def test_a_packet_before_its_tables_names_the_topic():
    with pytest.raises(MissingInput, match="raw/p0_tables") as error:
        Decoder(FREQUENCIES, SensorSettings()).decode(FRAME)
    assert error.value.topic == "raw/p0_tables"


def test_new_tables_replace_the_old_and_may_be_longer():
    stream = decoder()
    before = stream.decode(FRAME)
    stream.set_p0_tables(bytes(len(P0)))
    assert not np.allclose(stream.decode(FRAME), before, equal_nan=True)
    stream.set_p0_tables(np.frombuffer(P0 + b"tail", np.uint8))
    np.testing.assert_array_equal(stream.decode(FRAME), before)


@pytest.mark.parametrize("size", [0, len(P0) - 1, 10 * len(P0)])
def test_unusable_tables_do_not_leave_stale_ones_in_use(size):
    stream = decoder()
    with pytest.raises(InputError, match=f"1,302,572 bytes or a few more, not {size:,}"):
        stream.set_p0_tables(bytes(size))
    with pytest.raises(MissingInput):
        stream.decode(FRAME)


def test_short_packets_are_refused():
    with pytest.raises(InputError, match="2,984,960 bytes, not 2,984,959"):
        RawFrame.from_packet(PACKET[:-1])
    with pytest.raises(InputError, match="holds 2,984,959 bytes"):
        decoder().decode(replace(FRAME, data=PACKET[:-1]))
