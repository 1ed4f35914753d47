"""Rectified depth, colour, the body frame and max_rate."""

import contextlib
import importlib.util
from dataclasses import replace

import numpy as np
import pytest
from colored_wall import COLOR, assert_sides, jpeg, unpacked
from ros.dds import Peer, pixels, points
from ros.rig import FRAME_ID, SMALL, kind_of, wall
from sensor_msgs.msg import CameraInfo, CompressedImage

from sra_ros.core.model import specular
from sra_ros.pipeline.contents import jpeg_content
from sra_ros.pipeline.outputs import DRIVING_TOPICS
from sra_ros.pipeline.published import COLOR_TOPICS, COLORED_TOPICS, DEPTH_TOPICS
from sra_ros.ros.messages import camera_message, make_header, make_message, stamp_of

FRAME_NS = 10**9 // 30
GREEN = (0, 255, 0)


class ColorCamera:
    """Its publishers, and subscriptions that end with the test."""

    def __init__(self, rig):
        self.rig, self.peer = rig, Peer(rig.peer.session, rig.peer.namespace)
        self.photos = self.peer.publisher(CompressedImage, "raw/color/image/compressed")
        self.infos = self.peer.publisher(CameraInfo, "raw/color/camera_info", latched=True)
        self.infos.publish(camera_message(make_header(0, "rgb"), COLOR))
        self.heard, self.stamp = {}, 2 * 10**18

    def send(self, data, stamp_ns):
        self.photos.publish(make_message(make_header(stamp_ns, "rgb"), jpeg_content(data)))

    def send_both(self, data):
        self.stamp += FRAME_NS
        self.rig.driver.send(wall(), self.stamp)
        self.send(data, self.stamp + 1000)

    def connect(self):
        self.heard = {topic: self.peer.listen(kind_of(topic), topic) for topic in COLOR_TOPICS}
        self.peer.repeat(lambda: self.send_both(jpeg()), lambda: all(self.heard.values()))

    def close(self):
        self.peer.close()


@pytest.fixture
def color(rig):
    with contextlib.closing(ColorCamera(rig)) as camera:
        yield camera


@contextlib.contextmanager
def changed(rig, name, value):
    before = rig.get(name)
    assert rig.set(name, value) is None
    try:
        yield
    finally:
        rig.set(name, before)


def test_a_slanted_wall_is_flat_under_p_though_the_driver_left_p_and_r_zero(rig):
    camera = replace(SMALL, distortion=(-0.4, 0.2, 0.0, 0.0, 0.0))
    info = camera_message(make_header(0, FRAME_ID), camera)
    info.r, info.p = [0.0] * 9, [0.0] * 12
    rig.depth(wall())  # or the first driver's camera info could come last
    rig.start_driver(None).driver.infos.publish(info)
    v = 300 * specular((80e6, 16e6, 120e6), 1.5 / (camera.rays() @ [0.8, 0, 1]))
    topics = ("depth/image_rect", "depth/image", "depth/camera_info", "ir/camera_info")
    rectified, plain, info, ir_info = rig.outputs(v, *topics)
    assert ir_info == info and list(info.d) == list(camera.distortion)
    assert list(info.r) == list(np.eye(3).flat) and list(info.p) == list(SMALL.p)
    wanted = 1.5 / (1 + 0.8 * (np.arange(64) - info.p[2]) / info.p[0])
    assert np.nanquantile(abs(pixels(rectified) - wanted), 0.98) < 0.03
    assert np.nanquantile(abs(pixels(plain) - wanted), 0.98) > 0.1
    assert np.isin(pixels(rectified)[np.isfinite(pixels(rectified))], pixels(plain)).all()


def test_colour_is_fetched_only_for_a_subscriber_and_comes_unmirrored(rig, color):
    rig.depth(wall())
    rig.status(lambda _, values: values["color"] == "no subscriber")
    assert not color.photos.get_subscription_count()
    with changed(rig, "color_width", 60):
        color.connect()
    first = {topic: messages[0] for topic, messages in color.heard.items()}
    image, info = first["color/image"], first["color/camera_info"]
    assert_sides(pixels(image))
    assert (image.width, image.height, info.width, info.k[0], info.p[3]) == (60, 40, 60, 25, 0)
    assert (image.header.frame_id, (stamp_of(image) - color.stamp) % FRAME_NS) == ("rgb", 1000)

    aligned, cloud = first["color/aligned/image"], first["points_color"]
    assert_sides(pixels(aligned))
    assert_sides(unpacked(points(cloud)))
    # The colour camera's axis meets the wall 5 cm, or two pixels, right of the depth camera's.
    assert (pixels(aligned)[24, :, 0] > 128).sum() == 34
    assert [field.name for field in cloud.fields] == ["x", "y", "z", "rgb"]
    np.testing.assert_allclose(points(cloud)[..., 2], 1.5, atol=0.02)
    assert list(first["color/aligned/camera_info"].p) == list(SMALL.p)
    for message in (aligned, cloud):
        assert message.header.frame_id == FRAME_ID
        assert (stamp_of(message) - color.stamp) % FRAME_NS == 0

    for subscription in list(color.peer.node.subscriptions):
        color.peer.node.destroy_subscription(subscription)
    rig.wait(lambda: not color.photos.get_subscription_count())


def test_depth_goes_out_before_its_colour_has_come_and_despite_a_broken_one(rig, color):
    rig.depth(wall())
    color.connect()
    aligned = color.heard["color/aligned/image"]

    late = color.stamp

    def send_late():
        color.stamp += 10 * FRAME_NS
        rig.next_depth(wall(), color.stamp)
        color.send(jpeg(GREEN), color.stamp)

    # Again only if this computer stalls for longer than a frame waits for its colour.
    color.peer.repeat(send_late, lambda: stamp_of(aligned[-1]) == color.stamp > late, period=1.0)
    assert_sides(pixels(aligned[-1]), GREEN)

    color.peer.repeat(lambda: color.send_both(jpeg()[:300]), lambda: rig.node.says("whole JPEG"))
    assert np.isfinite(rig.next_depth(wall(), color.stamp + FRAME_NS)).all()
    aligned.clear()
    color.peer.repeat(lambda: color.send_both(jpeg()), lambda: aligned)


def test_every_output_follows_the_binning(rig, color):
    sized = [topic for topic in DEPTH_TOPICS if topic not in DRIVING_TOPICS]
    with changed(rig, "binning", 2):
        messages = dict(zip(sized, rig.outputs(wall(), *sized), strict=True))
        color.connect()
    messages |= {topic: color.heard[topic][0] for topic in COLORED_TOPICS}
    assert {(each.width, each.height) for each in messages.values()} == {(32, 24)}
    for topic in ("depth/camera_info", "ir/camera_info", "color/aligned/camera_info"):
        assert list(messages[topic].k) == [30, 0, 15.5, 0, 30, 11.5, 0, 0, 1]
    assert_sides(pixels(messages["color/aligned/image"]).repeat(2, 0).repeat(2, 1))


def test_max_rate_takes_every_third_frame_and_calls_none_dropped(rig):
    rig.depth(wall())
    depths, stamps = rig.heard("depth/image"), [15 * 10**17 + n * FRAME_NS for n in range(10)]
    _, before = rig.status()
    with changed(rig, "max_rate", 10):
        for number, stamp in enumerate(stamps):
            if number % 3:
                rig.driver.send(wall(), stamp)
            else:
                rig.next_depth(wall(), stamp)
    assert [stamp_of(each) for each in depths if stamp_of(each) in stamps] == stamps[::3]
    skipped = str(int(before["frames skipped"]) + 6)
    _, after = rig.status(lambda _, values: values["frames skipped"] == skipped)
    assert after["frames dropped"] == before["frames dropped"]


def test_the_body_frame_is_published_or_the_missing_package_is_named(rig, color):
    if not importlib.util.find_spec("tf2_msgs"):
        with changed(rig, "publish_tf", True):
            rig.complains(wall(), "publish_tf needs the ROS package tf2_msgs")
        pytest.skip("tf2_msgs comes with a ROS installation")
    from tf2_msgs.msg import TFMessage

    rig.depth(wall())
    assert not color.peer.node.count_publishers("/tf_static")
    with changed(rig, "publish_tf", True):
        heard = color.peer.listen(TFMessage, "/tf_static", latched=True)
        rig.wait(lambda: heard and len(heard[-1].transforms) == 2)
    depth, rgb = heard[-1].transforms
    assert depth.header.frame_id == rgb.header.frame_id == "test_link"
    assert (depth.child_frame_id, rgb.child_frame_id) == (FRAME_ID, "test_rgb_optical_frame")
    assert rgb.transform.translation.y == pytest.approx(-0.05)
    rig.wait(lambda: not color.peer.node.count_publishers("/tf_static"))
