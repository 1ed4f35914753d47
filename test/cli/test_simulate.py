import numpy as np
import pytest
from bag_helpers import depth_of, read_bag, sra, stamp_of
from rosbags.rosbag2 import Reader

from sra_ros.navigation.transforms import Transforms
from sra_ros.recordings.correcting.camera_run import CameraRun
from sra_ros.recordings.recording import open_camera
from sra_ros.recordings.source import Source
from sra_ros.sensors.lenses.camera import kinect2_camera
from sra_ros.sim.places import FLOORS


def median_error(found, prefix="/"):
    depth, truth = (depth_of(found[prefix + name][-1]) for name in ("depth/image", "truth/depth"))
    return np.nanmedian(abs(depth - truth))


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_moving_scene_is_corrected_to_its_true_depth(tmp_path, storage):
    options = f"--frames 3 --width 64 --room corner --namespace cam --format {storage}".split()
    assert sra("simulate", tmp_path / "sim", *options) == 0
    assert sra("correct", tmp_path / "sim", tmp_path / "out") == 0
    found = read_bag(tmp_path / "out")
    truth = found["/cam/truth/depth"]
    assert np.diff([stamp_of(each) for each in truth]) == pytest.approx(1e9 / 30, abs=1)
    assert abs(depth_of(truth[0]) - depth_of(truth[2])).mean() > 0.005
    assert median_error(found, "/cam/") < 0.02


@pytest.mark.parametrize(("room", "height"), [("rolled", 0.55), ("stairs", 0.7)])
def test_the_base_stands_on_the_ground_and_the_poses_are_true(tmp_path, room, height):
    options = f"--frames 6 --width 32 --samples 1 --room {room}".split()
    assert sra("simulate", tmp_path / "sim", *options) == 0
    found, transforms = read_bag(tmp_path / "sim"), Transforms()
    for topic in ("/tf", "/tf_static"):
        for message in found[topic]:
            transforms.add(message, topic == "/tf_static")
    truth, rays = found["/truth/depth"][-1], kinect2_camera(32).rays()
    pose, mount = (
        transforms.look_up(name, truth.header.frame_id, stamp_of(truth)).matrix
        for name in ("odom", "base_link")
    )
    assert mount[2, 3] == pytest.approx(height)
    points = (rays / rays[..., 2:] * depth_of(truth)[..., None]) @ pose[:3, :3].T + pose[:3, 3]
    assert points[..., 0].max() == pytest.approx(FLOORS[room].size[0], abs=1e-4)
    assert points[..., 2].min() == pytest.approx(0, abs=1e-4)


def test_packets_come_with_latched_tables_and_info(tmp_path):
    options = ["--frames=1", "--packets", "--room=corner"]
    assert sra("simulate", tmp_path / "sim", *options) == 0
    with Reader(tmp_path / "sim") as reader:
        durability = {
            each.topic: each.ext.offered_qos_profiles[0].durability.name
            for each in reader.connections
        }
    assert durability == {
        "/raw/camera_info": "TRANSIENT_LOCAL",
        "/raw/p0_tables": "TRANSIENT_LOCAL",
        "/raw/image": "VOLATILE",
        "/truth/depth": "VOLATILE",
        "/tf": "VOLATILE",
        "/tf_static": "TRANSIENT_LOCAL",
    }
    assert sra("correct", tmp_path / "sim", tmp_path / "out", "--topics=depth/image") == 0
    assert median_error(read_bag(tmp_path / "out")) < 0.02


@pytest.mark.parametrize("kind", ["--width=256", "--packets"])
def test_the_troubles_that_are_asked_for_are_the_ones_that_the_correction_finds(tmp_path, kind):
    options = [
        "--frames=1",
        "--room=studio",
        "--samples=16",
        "--troubles",
        "--turn=0",
        "--rival=.3",
    ]
    assert sra("simulate", tmp_path / "sim", kind, *options) == 0
    with open_camera(Source(tmp_path / "sim")) as camera:
        outputs = CameraRun(camera).process(0, next(camera.captures()))
    found = outputs.conditions
    assert found.interference > 0.05 and found.noise > 4 and found.motion < 0.5
    truth = depth_of(read_bag(tmp_path / "sim")["/truth/depth"][0])
    assert np.isclose(truth, 1.2).mean() > 0.1, "the walker"
    assert np.nanmedian(abs(outputs.depth - truth)) < 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--frames 0", "must be 1 to 1,000,000"),
        ("--width 100000", "must be 8 to 4,096"),
        ("--packets --width 64", "a Kinect v2's own --width"),
        ("--frequencies-hz 80,16", "megahertz"),
        ("--veil 5", "veil must be 0 to 0.2"),
        ("--namespace 1-a", "must be a ROS name"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, capsys, options, message):
    assert sra("simulate", tmp_path / "sim", *options.split()) in (1, 2)
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
