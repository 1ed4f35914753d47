import numpy as np
import pytest
from measurements import path

from sra_ros.sensors.kinect2.compiler import DriverError
from sra_ros.sensors.kinect2.cpu_decoder import CpuDecoder
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA
from sra_ros.sim.camera import encode_packet, make_p0_response

TABLES = make_p0_response()


@pytest.fixture
def decoder():
    try:
        decoder = CpuDecoder(KINECT2_CAMERA, TABLES)
    except DriverError as error:
        if "not installed" in str(error) or "Freenect2Replay" in str(error):
            pytest.skip("libfreenect2 0.2.1 or later is not installed")
        raise
    with decoder:
        yield decoder


def test_it_finds_the_depth_in_packet_after_packet(decoder):
    for left in (1.0, 2.0, 3.0):
        distance = np.where(np.arange(512) < 254, left, 1.5) * np.ones((424, 1))
        seconds, depth = decoder.decode(encode_packet(300 * path(distance), TABLES))
        assert seconds > 0
        assert depth[205, [250, 260]] == pytest.approx([left, 1.5], abs=0.01)


def test_its_filters_can_be_switched_on(decoder):
    packet = encode_packet(300 * path(np.full((424, 512), 1.5)), TABLES, 8.0, 0)
    with CpuDecoder(KINECT2_CAMERA, TABLES, filters=True) as filtering:
        plain, filtered = (
            each.decode(packet)[1][200:220, 246:266] for each in (decoder, filtering)
        )
    assert 0 < filtered.std() < 0.7 * plain.std()


def test_a_crash_is_an_error(decoder):
    decoder._process.kill()
    with pytest.raises(DriverError, match="ended with status -9"):
        decoder.decode(bytes(2_984_960))
