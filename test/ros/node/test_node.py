"""What comes out of the node, for each kind of frame that goes in."""

from pathlib import Path

import numpy as np
import pytest
from rclpy.qos import ReliabilityPolicy
from ros.dds import pixels, points
from ros.rig import FRAME_ID, FREQUENCIES, SMALL, wall
from std_srvs.srv import Trigger

from sra_ros import Reason
from sra_ros.core.model import specular
from sra_ros.pipeline.outputs import CAMERA_INFO_TOPIC, CLOUD_TOPICS, IMAGE_TOPICS
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera
from sra_ros.sim.camera import encode_packet, make_p0_response
from sra_ros.sim.sensor import add_noise

ALL_TOPICS = [CAMERA_INFO_TOPIC, *IMAGE_TOPICS, *CLOUD_TOPICS]


def half_reflected_wall(camera):
    """A wall at z = 1.5 m whose right half also gets twice its light from 0.8 m further."""
    distance = 1.5 / camera.rays()[..., 2]
    v = 200 * specular(FREQUENCIES, distance)
    right = np.s_[..., camera.width // 2 :]
    v[right] += 400 * specular(FREQUENCIES, distance[right] + 0.8)
    return add_noise(v, 2.0, np.random.default_rng(0))


def test_a_wall_half_under_a_reflection_comes_out_flat(rig):
    camera = Camera(512, 424, 365.0, 365.0, 255.5, 211.5)
    rig.driver.describe(camera)
    topics = ("depth/image", "depth/image_raw", "depth/valid", "depth/uncorrected", "points")
    *images, cloud = rig.outputs(half_reflected_wall(camera), *topics)
    depth, millimetres, mask, uncorrected = map(pixels, images)

    assert (np.abs(depth - 1.5) < 0.03).mean() >= 0.97
    assert (np.abs(uncorrected[:, 256:] - 1.5) < 0.03).mean() < 0.1
    valid = np.isfinite(depth)
    np.testing.assert_array_equal(mask, 255 * valid)
    np.testing.assert_allclose(millimetres, np.where(valid, 1000 * depth, 0), atol=0.501)
    rays = camera.rays()
    expected = rays / rays[..., 2:] * np.where(valid, depth, np.nan)[..., None]
    np.testing.assert_allclose(points(cloud)[..., :3], expected, atol=1e-5)


def test_every_output_is_reliable_and_keeps_the_header(rig):
    messages = dict(zip(ALL_TOPICS, rig.outputs(wall(), *ALL_TOPICS), strict=True))
    for topic, message in messages.items():
        assert (message.header.frame_id, message.height, message.width) == (FRAME_ID, 48, 64)
        (offer,) = rig.peer.node.get_publishers_info_by_topic(f"{rig.peer.namespace}/{topic}")
        assert offer.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert {topic: messages[topic].encoding for topic in IMAGE_TOPICS} == {
        "depth/image": "32FC1",
        "depth/image_raw": "16UC1",
        "depth/image_rect": "32FC1",
        "depth/valid": "mono8",
        "depth/confidence": "32FC1",
        "depth/invalid_reason": "mono8",
        "depth/uncorrected": "32FC1",
        "depth/second": "32FC1",
        "depth/multipath": "32FC1",
        "ir/image": "mono16",
    }
    assert list(messages[CAMERA_INFO_TOPIC].k) == [60, 0, 31.5, 0, 60, 23.5, 0, 0, 1]
    cloud = messages["points"]
    assert [field.name for field in cloud.fields] == ["x", "y", "z", "intensity"]
    assert (cloud.is_dense, cloud.row_step) == (False, 64 * 16)
    np.testing.assert_array_equal(points(cloud)[..., 3], pixels(messages["ir/image"]))


def test_without_transforms_it_warns_and_has_nothing_to_forget(rig):
    rig.outputs(wall(), "obstacles")
    status, _ = rig.status(lambda status, _: "No transform" in status.message, streaming=wall())
    assert status.level == status.WARN
    answer = rig.call(Trigger, "forget_obstacles")
    assert (answer.success, answer.message) == (True, "Forgot 0 points")


def test_the_clouds_for_a_costmap_are_plain_lists_of_points(rig):
    for cloud, z in zip(rig.outputs(wall(), "obstacles", "clearing"), (1.5, 1.41), strict=True):
        assert [field.name for field in cloud.fields] == ["x", "y", "z"]
        assert (cloud.header.frame_id, cloud.height, cloud.is_dense) == (FRAME_ID, 1, True)
        xyz = np.frombuffer(cloud.data, np.float32).reshape(cloud.width, 3)
        assert len(xyz) > 3000 and np.abs(xyz[:, 2] - z).max() < 0.04
    (empty,) = rig.outputs(0 * wall(), "obstacles")
    assert (empty.width, len(empty.data)) == (0, 0)


def test_the_node_loads_neither_scipy_nor_matplotlib(rig):
    rig.outputs(wall(), *ALL_TOPICS)
    loaded = Path(f"/proc/{rig.node.process.pid}/maps").read_text()
    assert "llvmlite" in loaded
    assert "/scipy/linalg/" not in loaded and "/matplotlib/" not in loaded


def test_each_invalid_pixel_has_its_reason_and_its_mark(rig):
    v = wall()
    v[:, :, :8] = 0
    v[0, :, 8:16] = np.inf
    v[:, :, 16:24] = wall(z=0.1)[:, :, 16:24]
    v[:, :, 24:32] = wall(z=5.0)[:, :, 24:32]
    v[1, :, 32:40] = np.nan
    reason, depth = map(pixels, rig.outputs(v, "depth/invalid_reason", "depth/image"))
    stripes = np.s_[24, 4:48:8]
    names = [Reason(number).name for number in reason[stripes]]
    assert names == ["DARK", "SATURATED", "TOO_NEAR", "TOO_FAR", "NO_DATA", "VALID"]
    marks = [np.nan, np.nan, -np.inf, np.inf, np.nan, 1.5]
    np.testing.assert_allclose(depth[stripes], marks, atol=0.02)


def steps(v, count):
    """(height, width, frequencies × count) samples of the correlation."""
    turns = np.exp(2j * np.pi * np.arange(count) / count)
    return (v.transpose(1, 2, 0)[..., None] * turns).real.reshape(*v.shape[1:], -1)


def pairs(v):
    return np.ascontiguousarray(v.transpose(1, 2, 0)).view(np.float32)


def stacked(samples):
    return samples.transpose(2, 0, 1).reshape(-1, samples.shape[1], 1)


def frame_of(samples, dtype, padding=0):
    height, width, channels = samples.shape
    rows = np.ascontiguousarray(samples, dtype).reshape(height, -1).view(np.uint8)
    rows = np.pad(rows, ((0, 0), (0, padding)), constant_values=255)
    encoding = {"f4": "32F", "i2": "16S"}[dtype[1:]] + f"C{channels}"
    return RawFrame(height, width, encoding, rows.shape[1], dtype[0] == ">", rows)


LAYOUTS = {
    "pairs, big-endian and padded": lambda v: frame_of(pairs(v), ">f4", padding=5),
    "three integer steps": lambda v: frame_of(steps(v, 3), "<i2"),
    "four float steps": lambda v: frame_of(steps(v, 4), "<f4"),
    "stacked pairs": lambda v: frame_of(stacked(pairs(v)), "<f4"),
    "stacked big-endian steps": lambda v: frame_of(stacked(steps(v, 3)), ">i2", padding=2),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_needs_no_parameter(rig, layout):
    depth = rig.depth(LAYOUTS[layout](wall()))
    np.testing.assert_allclose(depth, np.full((SMALL.height, SMALL.width), 1.5), atol=0.02)


def test_packets_follow_new_p0_tables(rig):
    rig.driver.describe(KINECT2_CAMERA)
    v, depths = half_reflected_wall(KINECT2_CAMERA), rig.heard("depth/image")
    for seed in (1, 2):
        tables = make_p0_response(seed)
        packet = RawFrame.from_packet(encode_packet(v, tables))
        rig.driver.send_p0_tables(tables)
        depths.clear()
        rig.stream(
            packet, lambda: depths and (np.abs(pixels(depths[-1]) - 1.5) < 0.04).mean() > 0.95
        )


def test_a_packet_agrees_with_libfreenect2(rig, shared_data):
    folder = shared_data / "kinect2"
    reference = np.load(folder / "ramp_libfreenect2.npz")
    fx, fy, cx, cy, k1, k2, k3 = reference["intrinsics"]
    rig.start_driver(Camera(512, 424, fx, fy, 511.5 - cx, cy - 0.5, (k1, k2, 0, 0, k3)))
    # The packet was encoded with that library's rounded P0 scale.
    counts = np.fromfile(folder / "p0.bin", "<u2") * (0.000031 * 2**15)
    rig.driver.send_p0_tables((counts.round() % 2**16).astype("<u2").tobytes())
    depth = rig.depth(RawFrame.from_packet((folder / "ramp.depth").read_bytes()))
    expected = reference["z_mm"][:, ::-1] / 1000
    assert (np.abs(depth - expected)[expected > 0] < 0.012).mean() >= 0.97


def test_a_wrong_set_up_is_explained_in_the_log_and_the_diagnostics(rig):
    v = wall(z=2.0, frequencies=(16e6, 80e6, 120e6))
    advice = "frequencies_hz: [16e6, 80e6, 120e6]"
    rig.complains(v, advice)
    status, _ = rig.status(lambda status, _: advice in status.message, streaming=v)
    assert status.level == status.WARN
