import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from ros.dds import pixels, points

from sra_ros.ros import messages
from sra_ros.sensors.camera import KINECT2_CAMERA, Camera

HEADER = messages.make_header(np.int64(1_500_000_007), "optical")
RNG = np.random.default_rng(0)
IMAGES = {
    "32FC1": RNG.random((5, 3), np.float32).T,
    "16UC1": RNG.integers(0, 65536, (3, 5), np.uint16),
    "mono16": RNG.integers(0, 65536, (3, 5), np.uint16),
    "mono8": RNG.integers(0, 256, (3, 10), np.uint8)[:, ::2],
}
POINTS = RNG.random((3, 5, 4), np.float32)


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.mark.parametrize("encoding", IMAGES)
def test_an_image_survives_serialisation(encoding):
    image = sent(messages.image_message(HEADER, IMAGES[encoding], encoding))
    np.testing.assert_array_equal(pixels(image), IMAGES[encoding])
    assert image.step == 5 * IMAGES[encoding].itemsize
    assert messages.stamp_of(image) == 1_500_000_007


def test_a_cloud_is_organised_in_rows():
    cloud = sent(messages.cloud_message(HEADER, POINTS))
    np.testing.assert_array_equal(points(cloud), POINTS)
    assert (cloud.point_step, cloud.row_step) == (16, 80)


def test_camera_info_gives_back_its_camera():
    info = sent(messages.camera_message(HEADER, KINECT2_CAMERA))
    assert Camera.from_message(info) == KINECT2_CAMERA


@pytest.mark.parametrize("encoding", IMAGES)
def test_cv_bridge_gives_the_same_message(monkeypatch, encoding):
    if messages._cv_bridge() is None:
        pytest.skip("cv_bridge comes with a ROS installation")
    theirs = sent(messages.image_message(HEADER, IMAGES[encoding], encoding))
    monkeypatch.setattr(messages, "_cv_bridge", lambda: None)
    assert sent(messages.image_message(HEADER, IMAGES[encoding], encoding)) == theirs


def test_sensor_msgs_py_gives_the_same_message(monkeypatch):
    if messages._create_cloud() is None:
        pytest.skip("sensor_msgs_py comes with a ROS installation")
    theirs = sent(messages.cloud_message(HEADER, POINTS))
    monkeypatch.setattr(messages, "_create_cloud", lambda: None)
    assert sent(messages.cloud_message(HEADER, POINTS)) == theirs
