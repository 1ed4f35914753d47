import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from ros.dds import pixels, points

from sra_ros.pipeline import contents
from sra_ros.recordings.bags.messages import Header, serialise
from sra_ros.ros import messages, wire
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera

HEADER = messages.make_header(np.int64(1_500_000_007), "optical")
RNG = np.random.default_rng(0)
IMAGES = {
    "32FC1": RNG.random((5, 3), np.float32).T,
    "16UC1": RNG.integers(0, 65536, (3, 5), np.uint16),
    "mono16": RNG.integers(0, 65536, (3, 5), np.uint16),
    "mono8": RNG.integers(0, 256, (3, 10), np.uint8)[:, ::2],
    "rgb8": RNG.integers(0, 256, (3, 5, 3), np.uint8),
}
POINTS = RNG.random((3, 5, 4), np.float32)
OUTPUTS = {name: contents.image_content(image, name) for name, image in IMAGES.items()} | {
    name: contents.cloud_content(POINTS, name) for name in ("intensity", "rgb")
}
CONTENTS = OUTPUTS | {
    "camera": contents.camera_content(KINECT2_CAMERA),
    "tables": contents.p0_content(b"tables"),
    "jpeg": contents.jpeg_content(b"jpeg"),
}


def sent(name):
    message = messages.make_message(HEADER, CONTENTS[name])
    return deserialize_message(serialize_message(message), type(message))


@pytest.mark.parametrize("encoding", IMAGES)
def test_an_image_survives_serialisation(encoding):
    image = sent(encoding)
    np.testing.assert_array_equal(pixels(image), IMAGES[encoding])
    assert image.step == IMAGES[encoding][0].nbytes
    assert messages.stamp_of(image) == 1_500_000_007


def test_a_cloud_is_organised_in_rows():
    cloud = sent("intensity")
    np.testing.assert_array_equal(points(cloud), POINTS)
    assert (cloud.point_step, cloud.row_step) == (16, 80)


def test_camera_info_gives_back_its_camera():
    assert Camera.from_message(sent("camera")) == KINECT2_CAMERA


@pytest.mark.parametrize("name", CONTENTS)
def test_a_bag_gets_the_message_that_a_node_sends(name):
    written = serialise(Header(1_500_000_007, "optical"), CONTENTS[name])
    assert deserialize_message(written, type(sent(name))) == sent(name)


@pytest.mark.parametrize("frame_id", ["", "a", "ab", "abc", "caméra"])
def test_serialised_bytes_are_the_same_message(frame_id):
    header = messages.make_header(-1_500_000_007, frame_id)
    lists = [contents.cloud_content(POINTS[0, :count, :3]) for count in (0, 5)]
    for content in [*OUTPUTS.values(), *lists]:
        typed, room = messages.make_message(header, content), wire.room_in_message(header, content)
        room.data[...] = content.data
        assert room.wire == wire.serialised(header, content)
        assert deserialize_message(room.wire, type(typed)) == typed
        assert room.wire == serialise(Header(-1_500_000_007, frame_id), content)


def test_an_array_in_a_message_outlives_it():
    data = wire.room_in_message(HEADER, OUTPUTS["rgb"]).data
    data[...] = POINTS
    for _ in range(10):
        wire.room_in_message(HEADER, OUTPUTS["rgb"]).data.fill(0)
    np.testing.assert_array_equal(data, POINTS)


@pytest.mark.parametrize("name", OUTPUTS)
def test_cv_bridge_and_sensor_msgs_py_give_the_same_message(monkeypatch, name):
    converter = "_cv_bridge" if name in IMAGES else "_create_cloud"
    if getattr(messages, converter)() is None:
        pytest.skip("cv_bridge and sensor_msgs_py come with a ROS installation")
    theirs = sent(name)
    monkeypatch.setattr(messages, converter, lambda: None)
    assert sent(name) == theirs
