"""What the phase steps show: a second camera, and a lost sub-image."""

import numpy as np
import pytest
from measurements import KINECT, path

from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.decoding.steps import RivalWatch, shows_rival
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.facts import pack_samples
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sim.packets import make_p0_response

Y, X = np.mgrid[0:1:424j, 0:1:512j]
LIGHT = (60 + 500 * X * Y) * path(1 + 2 * Y + np.sin(9 * X) / 3)
TURNS = np.exp(2j * np.pi * np.arange(3) / 3)[:, None, None]


def samples(rival=0.0, harmonic=0.0, dark=0.0):
    rng, waves = np.random.default_rng(0), LIGHT[:, None] * TURNS
    foreign = rival * waves * np.exp(2j * np.pi * rng.random((3, 3, 1, 1)))
    own = waves.real + harmonic * np.abs(waves) * np.cos(3 * np.angle(waves))
    return (own + foreign.real + dark + rng.normal(0, 2.5, own.shape)).reshape(9, 424, 512)


def as_packet(planes):
    return RawFrame.from_packet(pack_samples(planes))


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
    assert shows_rival(decode(frame(samples(**light)))[1]) == shown


def test_a_rival_is_expected_for_a_few_frames_and_then_forgotten(decode):
    alone, disturbed = (decode(as_floats(samples(rival)))[1] for rival in (0, 0.1))
    watch = RivalWatch()
    expected = [watch.expects_rival(steps) for steps in (alone, disturbed, *[alone] * 6)]
    assert expected == [False, *[True] * 5, False, False]


@pytest.mark.parametrize("frame", [as_packet, as_floats])
@pytest.mark.parametrize(("plane", "value"), [(0, 0), (4, 77), (8, 0)])
def test_a_frame_with_a_constant_sub_image_has_no_data(decode, frame, plane, value):
    planes = samples()
    planes[plane] = value
    assert np.isnan(decode(frame(planes))[0]).all()
