import numpy as np
import pytest
from raw_frames import FREQUENCIES, random_measurement

from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.facts import read_p0_tables
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sim.camera import encode_packet, make_p0_response

P0 = make_p0_response(3)
SHAPE = (3, 424, 512)


def through_packet(v, **noise):
    decoder = Decoder(FREQUENCIES, SensorSettings())
    decoder.set_p0_tables(P0)
    return decoder.decode(RawFrame.from_packet(encode_packet(v, P0, **noise)))[:, :, 1:-1]


@pytest.mark.parametrize("amplitude", [5, 16000])
def test_a_packet_keeps_the_measurement_within_its_quantisation(amplitude):
    v = random_measurement(SHAPE, amplitude=amplitude)
    np.testing.assert_allclose(through_packet(v), v[:, :, 1:-1], rtol=0.006, atol=1.2)


def test_bright_pixels_saturate_and_missing_ones_are_dark():
    v = np.full(SHAPE, 100, np.complex64)
    v[0, 7, 1:4] = 40000, np.inf, np.nan
    decoded = through_packet(v)
    assert np.argwhere(np.isinf(decoded)).tolist() == [[0, 7, 0], [0, 7, 1]]
    assert decoded[0, 7, 2] == 0


def test_noise_is_as_documented():
    noise = through_packet(np.zeros(SHAPE), noise_sigma=4, rng=np.random.default_rng(0))
    np.testing.assert_allclose(noise.real.std((1, 2)) / 4, [1.08, 0.82, 1.32], rtol=0.02)


def test_tables_depend_on_the_seed_and_turn_between_rows():
    assert make_p0_response(3) == P0 != make_p0_response(4)
    turns = np.exp(1j * np.pi * 2**-15 * read_p0_tables(P0))
    assert (turns[:, 100] * turns[:, 101].conj()).real.max() < -0.9
