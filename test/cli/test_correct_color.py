"""Colour, transforms and max_rate in `sra correct`."""

from dataclasses import replace

import numpy as np
import pytest
from bag_helpers import depth_of, read_bag, sra, stamp_of, wall
from colored_wall import COLOR, RED, assert_sides, jpeg, unpacked
from PIL import Image

from sra_ros.pipeline.contents import image_content, jpeg_content
from sra_ros.pipeline.published import COLOR_TOPICS
from sra_ros.recordings.bags.messages import Header
from sra_ros.recordings.bags.writer import create_bag
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.lenses.camera import Camera

FRAME_NS = 10**9 // 30
STAMPS = [10**9 + n * FRAME_NS for n in range(6)]
CAPTURE = Capture(0, "optical", RawFrame.from_complex(wall()), Camera(32, 24, 32, 32, 16, 12))
GREEN = (0, 255, 0)


def write(path, photos, color=COLOR):
    """`photos` are JPEGs by stamp. Each is recorded 80 ms late."""
    with create_bag(path, "mcap") as bag:
        for stamp in STAMPS:
            bag.write_capture("/cam/", replace(CAPTURE, stamp_ns=stamp, color_camera=color))
        for stamp, data in photos.items():
            topic, header = "/cam/raw/color/image/compressed", Header(stamp, "rgb")
            bag.write_content(topic, stamp + 80_000_000, header, jpeg_content(data))
    return path


def rgb_of(image):
    return image.data.reshape(image.height, image.width, 3)


def test_late_colour_at_half_the_rate_goes_to_the_nearest_frames(tmp_path, capsys):
    photos = {STAMPS[0] + 10**6: jpeg(), STAMPS[2] + 10**6: jpeg(GREEN)}
    assert sra("correct", write(tmp_path / "in", photos), tmp_path / "out", "--color-width=80") == 0
    found = read_bag(tmp_path / "out")
    assert list(map(stamp_of, found["/cam/depth/image_rect"])) == STAMPS
    assert list(map(stamp_of, found["/cam/points_color"])) == STAMPS[:4]
    for image, left in zip(
        found["/cam/color/aligned/image"], [RED, RED, GREEN, GREEN], strict=True
    ):
        assert_sides(rgb_of(image), left)
    assert list(map(stamp_of, found["/cam/color/image"])) == list(photos)
    assert found["/cam/color/image"][0].width == found["/cam/color/camera_info"][0].width == 80
    assert "2 frames left without colour" in capsys.readouterr().out
    assert "/tf_static" not in found


@pytest.mark.parametrize(
    ("data", "color", "cause"), [(b"x", COLOR, "whole JPEG"), (jpeg(), None, "color/camera_info")]
)
def test_unusable_colour_costs_no_depth(tmp_path, capsys, data, color, cause):
    bag = write(tmp_path / "in", dict.fromkeys(STAMPS, data), color)
    assert sra("correct", bag, tmp_path / "out") == 0
    assert len(read_bag(tmp_path / "out")["/cam/points"]) == len(STAMPS)
    assert cause in capsys.readouterr().out


def test_without_colour_another_cameras_is_kept_and_none_is_missed_unless_named(tmp_path, capsys):
    with create_bag(tmp_path / "in", "mcap") as bag:
        bag.write_capture("/", CAPTURE)
        theirs = image_content(np.zeros((2, 2, 3), np.uint8), "rgb8")
        bag.write_content("/color/image", 0, Header(0, "webcam"), theirs)
    assert sra("correct", tmp_path / "in", tmp_path / "out") == 0
    assert "left without" not in capsys.readouterr().out
    found = read_bag(tmp_path / "out")
    assert [topic for topic in COLOR_TOPICS if found.get(f"/{topic}")] == ["color/image"]
    assert sra("correct", tmp_path / "in", tmp_path / "none", "--topics=points_color") == 1
    assert "raw/color/image/compressed has no image" in capsys.readouterr().err


def test_pictures_and_clouds_as_files_keep_their_colours(tmp_path):
    bag = write(tmp_path / "in", {STAMPS[0]: jpeg()})
    for name, topic in (("a.png", "color/aligned/image"), ("a.ply", "points_color")):
        assert sra("correct", bag, tmp_path / name, "--topics", topic, "--max-rate=1") == 0
    picture = np.asarray(Image.open(tmp_path / "a.png"))
    assert_sides(picture)
    header, data = (tmp_path / "a.ply").read_bytes().split(b"end_header\n")
    assert header.endswith(b"uchar red\nproperty uchar green\nproperty uchar blue\n")
    vertices = np.frombuffer(data, [("xyz", "<f4", 3), ("rgb", "u1", 3)])
    np.testing.assert_array_equal(vertices["rgb"], picture.reshape(-1, 3))
    np.testing.assert_allclose(vertices["xyz"][:, 2], 1.5, atol=0.02)


def test_max_rate_and_publish_tf_work_as_in_the_node(tmp_path, capsys):
    bag = write(tmp_path / "in", dict.fromkeys(STAMPS, jpeg()))
    assert sra("correct", bag, tmp_path / "out", "--max-rate=10", "--publish-tf=true") == 0
    found = read_bag(tmp_path / "out")
    assert list(map(stamp_of, found["/cam/color/image"])) == STAMPS[::3]
    assert "4 frames left out for max_rate" in capsys.readouterr().out
    (message,) = found["/tf_static"]
    tree = [(each.header.frame_id, each.child_frame_id) for each in message.transforms]
    assert tree == [("optical_link", "optical"), ("optical_link", "optical_rgb_optical_frame")]


def test_in_a_simulated_room_the_colours_change_where_the_depth_does(tmp_path):
    options = ["--frames=1", "--width=256", "--samples=1", "--room=doorway", "--color"]
    assert sra("simulate", tmp_path / "sim", *options) == 0
    assert sra("correct", tmp_path / "sim", tmp_path / "out") == 0
    found = read_bag(tmp_path / "out")
    depth = depth_of(found["/depth/image_rect"][0])
    rgb = unpacked(found["/points_color"][0].data.reshape(*depth.shape, 16)).astype(int)
    is_red, has_color = rgb[..., 0] > 2 * rgb[..., 1], rgb.any(-1)
    door_frame = depth < 0.75
    assert (door_frame & has_color).mean() > 0.1
    assert not is_red[~door_frame].any()
    assert (door_frame & has_color & ~is_red).sum(1).max() <= 2, "only the edge is mixed"
