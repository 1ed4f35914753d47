from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from raw_frames import FREQUENCIES, frame_of, planes_of

from sra_ros.core.model import specular
from sra_ros.core.result import Reason
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.outputs import CLOUD_TOPICS, GEOMETRY_TOPICS, IMAGE_TOPICS
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.calibration.camera_errors import Calibration
from sra_ros.sensors.calibration.file import save_calibration
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera
from sra_ros.sensors.topics import MissingInput
from sra_ros.sim.camera import encode_packet, make_p0_response
from sra_ros.support.errors import InputError

CAMERA = Camera(64, 48, 46, 46, 31.5, 23.5, (0.09, -0.27, 0, 0, 0.095))
ARRAYS = {topic: read for topic, (read, _) in IMAGE_TOPICS.items()} | CLOUD_TOPICS


def make(**values):
    return Processor(Config.from_values(values))


def taken(v, camera=CAMERA, p0_tables=None):
    frame = v if isinstance(v, RawFrame) else RawFrame.from_complex(v)
    return Capture(0, "", frame, camera, p0_tables)


def wall(camera=CAMERA, z=1.5, emitter_x=0.0, reflection=0.0):
    """A wall, with a reflection on its left half, and the points that the camera looks at."""
    rays = camera.rays().astype(float)
    points = rays * z / rays[..., 2:]
    to_light = np.linalg.norm(points - [emitter_x, 0, 0], axis=-1)
    distance = (np.linalg.norm(points, axis=-1) + to_light) / 2
    left = np.arange(camera.width) < camera.width // 2
    echo = reflection * left * specular(FREQUENCIES, distance + 0.9)
    return 500 * (specular(FREQUENCIES, distance) + echo), points


def test_a_wall_is_flat_through_a_distorting_lens():
    v, points = wall()
    outputs = make().process(taken(v))
    np.testing.assert_allclose(outputs.uncorrected_points[..., :3], points, atol=0.002)
    np.testing.assert_allclose(outputs.points[..., :3], points, atol=0.015)
    assert (outputs.ir == 8000).all() and (outputs.points[..., 3] == 8000).all()
    assert outputs.camera == CAMERA


@pytest.mark.parametrize("offset", [-0.1, 0.1])
def test_the_emitters_offset(offset):
    frame = taken(wall(z=0.6, emitter_x=offset)[0])
    depth = make(emitter_offset=offset).process(frame).uncorrected_depth
    np.testing.assert_allclose(depth, 0.6, atol=0.001)
    assert np.abs(make().process(frame).uncorrected_depth - 0.6).max() > 0.02


def test_packets_with_multipath_come_out_flat():
    p0 = make_p0_response()
    v, _ = wall(KINECT2_CAMERA, emitter_x=-0.045, reflection=2)
    packet = encode_packet(v, p0, 2.0, np.random.default_rng(0))
    outputs = make().process(taken(RawFrame.from_packet(packet), KINECT2_CAMERA, p0))
    before = outputs.uncorrected_depth - 1.5
    assert np.abs(before[:, 256:-1].mean(0)).max() < 0.001
    assert (np.abs(before[:, 1:256]) > 0.1).mean() > 0.97
    assert (np.abs(outputs.depth - 1.5) < 0.03).mean() > 0.97
    assert outputs.shares()["corrected"] == pytest.approx(0.5, abs=0.04)


@pytest.fixture
def rounded_scale(tmp_path):
    """The manual's calibration for packets that were encoded with libfreenect2's P0 scale."""
    manual = (Path(__file__).parents[2] / "docs/calibration.md").read_text(encoding="utf-8")
    text = manual.split("### The P0 scale")[1].split("```yaml")[1].split("```")[0]
    (tmp_path / "rounded.yaml").write_text(text, "utf-8")
    return tmp_path / "rounded.yaml"


def test_depth_and_ir_match_libfreenect2(shared_data, rounded_scale):
    folder = shared_data / "kinect2"
    theirs = np.load(folder / "ramp_libfreenect2.npz")
    fx, fy, cx, cy, k1, k2, k3 = theirs["intrinsics"]
    camera = Camera(512, 424, fx, fy, 511.5 - cx, cy - 0.5, (k1, k2, 0, 0, k3))
    packet = RawFrame.from_packet((folder / "ramp.depth").read_bytes())
    capture = taken(packet, camera, (folder / "p0.bin").read_bytes())
    outputs = make(calibration_path=rounded_scale).process(capture)
    z_mm = theirs["z_mm"][:, ::-1]
    assert (np.abs(1000 * outputs.depth - z_mm)[z_mm > 0] < 12).mean() > 0.97
    np.testing.assert_allclose(outputs.ir, theirs["ir"][:, ::-1], rtol=1e-4, atol=0.6)


@pytest.fixture(scope="module")
def troubled():
    """Bands of eight rows: too near, too far, dark, saturated, missing and fine."""
    v, _ = wall()
    v[:, :8] = wall(z=0.2)[0][:, :8]
    v[:, 8:16] = wall(z=5)[0][:, 8:16]
    v[:, 16:24] = 0
    v[1, 24:32], v[2, 32:40] = np.inf, np.nan
    return make(min_range=0.5).process(taken(v))


@pytest.mark.parametrize(
    ("row", "reason", "depth", "ir"),
    [
        (4, Reason.TOO_NEAR, -np.inf, 8000),
        (12, Reason.TOO_FAR, np.inf, 8000),
        (20, Reason.DARK, np.nan, 0),
        (28, Reason.SATURATED, np.nan, 65535),
        (36, Reason.NO_DATA, np.nan, 0),
    ],
)
def test_invalid_pixels_follow_rep_117(troubled, row, reason, depth, ir):
    np.testing.assert_array_equal(troubled.reason[row], reason)
    np.testing.assert_array_equal(troubled.depth[row], depth)
    np.testing.assert_array_equal(troubled.uncorrected_depth[row], np.nan)
    np.testing.assert_array_equal(troubled.ir[row], ir)


def test_depth_millimetres_mask_and_cloud_agree(troubled):
    valid = np.isfinite(troubled.depth)
    assert valid[41:].all() and not valid[:40].any()
    np.testing.assert_array_equal(troubled.valid, 255 * valid)
    np.testing.assert_array_equal(
        troubled.depth_mm, np.where(valid, np.rint(troubled.depth * 1000), 0)
    )
    np.testing.assert_array_equal(troubled.points[..., 2], np.where(valid, troubled.depth, np.nan))
    assert np.isnan(troubled.points[~valid, :3]).all()


def test_shares(troubled):
    expected = {"valid": 1 / 6, "saturated": 1 / 6, "dark": 1 / 6, "too_near": 1 / 6}
    expected["corrected"] = 0
    assert troubled.shares() == pytest.approx(expected, abs=0.02)


def test_each_topic_has_the_type_of_its_encoding(troubled):
    types = {"32FC1": "f4", "16UC1": "u2", "mono16": "u2", "mono8": "u1"}
    for read, encoding in IMAGE_TOPICS.values():
        image = read(troubled)
        assert (image.dtype, image.shape) == (types[encoding], (48, 64))
        assert image.flags.c_contiguous and read(troubled) is image
    for read in CLOUD_TOPICS.values():
        assert (read(troubled).dtype, read(troubled).shape) == ("f4", (48, 64, 4))


def test_only_the_wanted_topics_are_made():
    outputs = make().process(taken(wall()[0]), ["depth/valid", "points"])
    assert list(outputs.contents) == ["depth/valid", "points"] and outputs.view is None
    assert make().process(taken(wall()[0]), ["clearing"]).view


@pytest.mark.parametrize(
    ("camera", "kind", "cause"),
    [
        (None, MissingInput, "raw/camera_info"),
        (replace(CAMERA, width=48, height=64), InputError, "64 × 48, but .* describes 48 × 64"),
    ],
)
def test_without_fitting_camera_info_only_geometry_is_missing(camera, kind, cause):
    complete, outputs = (make().process(taken(wall()[0], it), ARRAYS) for it in (CAMERA, camera))
    assert complete.has_geometry and not outputs.has_geometry
    assert outputs.contents.keys() == ARRAYS.keys() - GEOMETRY_TOPICS
    for topic, read in ARRAYS.items():
        if topic in GEOMETRY_TOPICS:
            with pytest.raises(kind, match=cause):
                read(outputs)
        else:
            np.testing.assert_array_equal(read(outputs), read(complete))


def test_a_change_of_resolution_never_borrows_other_rays():
    small = Camera(32, 24, 20, 20, 15.5, 11.5)
    processor = make()
    earlier = processor.process(taken(wall()[0]))
    frame = frame_of(planes_of(wall(small, z=2)[0], 4), "16S")
    assert not processor.process(taken(frame)).has_geometry
    depth = processor.process(taken(frame, small)).uncorrected_depth
    np.testing.assert_allclose(depth, 2, atol=0.002)
    np.testing.assert_allclose(earlier.uncorrected_depth, 1.5, atol=0.002)


def test_pixels_without_a_ray_are_invalid_everywhere():
    camera = replace(CAMERA, distortion=(-0.5, 0.1))
    outputs = make().process(taken(wall()[0], camera))
    blind = np.isnan(camera.rays()[..., 2])
    assert blind.any() and np.isnan(outputs.depth[blind]).all() and outputs.ir.all()
    np.testing.assert_array_equal(outputs.valid > 0, np.isfinite(outputs.depth))
    assert (outputs.reason[blind] == Reason.NO_DATA).all() and outputs.valid[~blind].mean() > 240


def test_a_path_that_is_shorter_than_the_way_to_the_emitter_is_too_near():
    v = 500 * specular(FREQUENCIES, np.full((48, 64), 0.2))
    outputs = make(emitter_offset=0.5, min_range=0).process(taken(v))
    assert (outputs.reason == Reason.TOO_NEAR).all() and (outputs.depth == -np.inf).all()


def test_threads_and_warming_up_change_nothing():
    camera = Camera(800, 600, 600, 600, 400, 300)
    frame = taken(wall(camera, reflection=1)[0], camera)
    processor = make(threads=3)
    processor.warm_up()
    alone, shared = make().process(frame), processor.process(frame)
    for topic, read in ARRAYS.items():
        np.testing.assert_array_equal(read(shared), read(alone), topic)


def test_the_calibration_is_applied_after_the_phase_is_inverted(tmp_path):
    path = tmp_path / "camera.yaml"
    save_calibration(Calibration((16e6, 80e6, 120e6), (2, 1, 1), (0, 30, 0)), path)
    v = wall()[0]
    seen = v * np.array([np.exp(1j * np.radians(30)), 2, 1])[:, None, None]
    processor = make(calibration_path=path, invert_phase=True)
    np.testing.assert_allclose(processor.decode(taken(seen.conj())), v, rtol=1e-4)


def test_the_p0_scale_is_the_sensors_unless_a_calibration_names_another(rounded_scale):
    frame = RawFrame.from_packet(encode_packet(np.full((3, 424, 512), 900.0), bytes(1_302_572)))
    for path, half_turns in (("", 1), (rounded_scale, 0.000031 * 32768)):
        v = make(calibration_path=path).decode(taken(frame, None, b"\x00\x80" * 651_286))
        expected = 900 * np.exp(1j * np.pi * half_turns)
        np.testing.assert_allclose(v[:, :, 1:-1], expected, rtol=0.005)
