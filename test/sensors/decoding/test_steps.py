"""What the phase steps show: another camera, a scanner's beam, and a lost sub-image."""

import numpy as np
import pytest
from measurements import KINECT, path

from sra_ros.pipeline.averaging import binned
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.decoding.beams import blank_beams
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.decoding.steps import OtherCamera, other_light
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.facts import pack_samples
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sim.camera import make_p0_response

Y, X = np.mgrid[0:1:424j, 0:1:512j]
LIGHT = (60 + 500 * X * Y) * path(1 + 2 * Y + np.sin(9 * X) / 3)
TURNS = np.exp(2j * np.pi * np.arange(3) / 3)[:, None, None]


def samples(rival=0.0, harmonic=0.0, dark=0.0):
    rng, waves = np.random.default_rng(0), LIGHT[:, None] * TURNS
    foreign = rival * waves * np.exp(2j * np.pi * rng.random((3, 3, 1, 1)))
    own = waves.real + harmonic * np.abs(waves) * np.cos(3 * np.angle(waves))
    return (own + foreign.real + dark + rng.normal(0, 2.5, own.shape)).reshape(9, 424, 512)


def as_packet(planes):
    return RawFrame.from_packet(pack_samples(planes[..., ::-1]))


def as_floats(planes):
    pixels = np.moveaxis(planes, 0, -1).astype("<f4").tobytes()
    return RawFrame(
        width=512, height=424, encoding="32FC9", step=36 * 512, is_bigendian=False, data=pixels
    )


@pytest.fixture(scope="module")
def decode():
    decoder = Decoder(KINECT, SensorSettings())
    decoder.set_p0_tables(make_p0_response())
    return lambda frame: decoder.decode_with_steps(frame, None)


@pytest.mark.parametrize("frame", [as_packet, as_floats])
@pytest.mark.parametrize(
    ("light", "shown"),
    [({}, False), ({"harmonic": 0.1, "dark": 9}, False), ({"rival": 0.1, "harmonic": 0.1}, True)],
)
def test_only_a_second_camera_shows_as_one(decode, frame, light, shown):
    assert (other_light(decode(frame(samples(**light))).steps) > 0) == shown


def test_a_rival_is_expected_for_a_few_frames_and_then_forgotten(decode):
    alone, disturbed = (decode(as_floats(samples(rival)))[1] for rival in (0, 0.1))
    watch = OtherCamera()
    expected = [watch.expected_share(steps) > 0 for steps in (alone, disturbed, *[alone] * 6)]
    assert expected == [False, *[True] * 5, False, False]


@pytest.mark.parametrize("frame", [as_packet, as_floats])
@pytest.mark.parametrize(("plane", "value"), [(0, 0), (4, 77), (8, 0)])
def test_a_frame_with_a_constant_sub_image_has_no_data(decode, frame, plane, value):
    planes = samples()
    planes[plane] = value
    assert np.isnan(decode(frame(planes))[0]).all()


BEAM = (np.abs(Y - 0.2 - 0.1 * X) < 0.006) & (X < 0.7)


@pytest.mark.parametrize("frame", [as_packet, as_floats])
@pytest.mark.parametrize("plane", [0, 4, 8])
def test_a_scanners_beam_has_no_data_and_the_rest_is_kept(decode, frame, plane):
    planes = samples(harmonic=0.05)
    planes[plane] += 90 * BEAM
    v, _, sums = decode(frame(planes))
    blank_beams(v, sums, 0.0)
    is_blank = np.isnan(v).any(0)[:, 1:-1]
    assert is_blank[BEAM[:, 1:-1]].mean() > 0.85
    assert is_blank[:, 0][BEAM[:, 1]].any()
    assert is_blank[~BEAM[:, 1:-1]].mean() < 0.002


@pytest.mark.parametrize("beam", [0, 90])
def test_a_binned_packet_loses_only_the_squares_that_a_beam_fills(beam):
    planes = samples(harmonic=0.05)
    planes[4] += beam * BEAM
    capture = Capture(0, "", as_packet(planes), None, make_p0_response())
    whole, small = (Processor(Config.from_values({"binning": n})).process(capture) for n in (1, 2))
    assert np.isnan(small.measurement).any() == (beam > 0)
    np.testing.assert_allclose(small.measurement, binned(whole.measurement, 2)[0], atol=0.01)


@pytest.mark.parametrize("slope", [0, 0.02, 0.2])
def test_a_beam_is_no_second_camera_which_would_excuse_it(decode, slope):
    planes = samples()
    planes[4] += 100 * (np.abs(Y - 0.28 - slope * X) < 0.015)
    assert other_light(decode(as_floats(planes)).steps) < 0.01


@pytest.mark.parametrize("light", [{"harmonic": 0.11}, {"rival": 0.25}, {"dark": 900}])
def test_a_bright_rope_is_no_beam(decode, light):
    planes = samples(**light)
    v, steps, sums = decode(as_floats(np.where(BEAM, planes, 0.05 * planes)))
    blank_beams(v, sums, other_light(steps))
    assert np.isnan(v).any(0)[BEAM].mean() < 0.03


def test_without_that_a_beam_is_an_obstacle():
    light = 60 * path(np.full(X.shape, 2.3))
    planes = (light[:, None] * TURNS).real.reshape(9, *X.shape)
    planes += np.random.default_rng(0).normal(0, 2.5, planes.shape)
    on, off = (Processor(Config.from_values({"remove_foreign_light": x})) for x in (True, False))
    frames = [as_floats(planes + 80 * BEAM * (np.arange(9) == n)[:, None, None]) for n in range(9)]
    frames = [Capture(0, "", frame) for frame in frames]
    ours, plain = (sum((p.process(f).result.distance < 2).sum() for f in frames) for p in (on, off))
    assert ours < 0.1 * plain
