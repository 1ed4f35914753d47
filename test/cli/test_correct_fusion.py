"""Depth for fusion tools, and ranges of frames, in `sra correct`."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from bag_helpers import SECOND, frame, info, read_bag, recording, sra, stamp_of, wall, write_bag
from colored_wall import COLOR, assert_sides, jpeg
from measurements import path
from PIL import Image
from scipy.spatial.transform import Rotation

from sra_ros.pipeline.contents import jpeg_content
from sra_ros.recordings.bags.messages import Header
from sra_ros.recordings.bags.writer import create_bag
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.lenses.mounting import Mount


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def listed(file):
    lines = Path(file).read_text().splitlines()
    assert [line[0] for line in lines[:3]] == ["#"] * 3
    return [line.split() for line in lines[3:]]


@pytest.mark.parametrize(
    ("options", "file", "counts_per_metre"),
    [
        ("--format=tum", "depth/000000.png", 5000),
        ("--format=png --topics=depth/image_rect", "depth/image_rect/000000.png", 1000),
    ],
)
def test_a_slanted_wall_behind_a_distorting_lens_comes_out_flat(options, file, counts_per_metre):
    normal, rays = np.array([0.5, 0.2, 1]), Camera(128, 96, 100, 110, 60, 50, (0.25,)).rays()
    np.save("v.npy", 2000 * path(1.5 / (rays @ normal)))
    lens = "--intrinsics=100,110,60,50,0.25"
    assert sra("correct", "v.npy", "out", lens, *options.split()) == 0

    z = np.asarray(Image.open(Path("out", file))) / counts_per_metre
    pinhole = json.loads(Path("out/intrinsics.json").read_text())
    assert (pinhole["height"], pinhole["width"]) == z.shape
    k = np.reshape(pinhole["intrinsic_matrix"], (3, 3)).T  # Open3D lists it by columns
    rows, columns = np.nonzero(z)
    points = np.linalg.solve(k, [columns, rows, np.ones_like(rows)]) * z[rows, columns]
    assert len(rows) > 0.8 * z.size
    assert np.percentile(np.abs(normal @ points - 1.5), 99) < 0.01


def test_tum_lists_depth_and_whatever_colour_there_is(capsys):
    capture = Capture(0, "optical", RawFrame.from_complex(wall()), Camera(32, 24, 32, 32, 16, 12))
    with create_bag(Path("in"), "mcap") as bag:
        for stamp in (SECOND + 2000, 2 * SECOND):
            bag.write_capture("/cam/", replace(capture, stamp_ns=stamp, color_camera=COLOR))
        topic = "/cam/raw/color/image/compressed"
        bag.write_content(topic, stamp, Header(stamp, "rgb"), jpeg_content(jpeg()))
    assert sra("correct", "in", "out", "--format=tum") == 0
    assert listed("out/depth.txt") == [
        ["1.000002", "depth/000000.png"],
        ["2.000000", "depth/000001.png"],
    ]
    assert listed("out/rgb.txt") == [["2.000000", "rgb/000001.png"]]
    assert_sides(np.asarray(Image.open("out/rgb/000001.png")))
    pairs = Path("out/associations.txt").read_text()
    assert pairs == "2.000000 rgb/000001.png 2.000000 depth/000001.png\n"
    assert not Path("out/groundtruth.txt").exists()
    assert "2 frames without a pose" in capsys.readouterr().out


def placed_points(folder):
    """Each frame's points in the poses' frame, as a fusion tool makes them."""
    pinhole = json.loads(Path(folder, "intrinsics.json").read_text())
    k = np.reshape(pinhole["intrinsic_matrix"], (3, 3)).T
    files = dict(listed(Path(folder, "depth.txt")))
    for stamp, *pose in listed(Path(folder, "groundtruth.txt")):
        z, pose = np.asarray(Image.open(Path(folder, files[stamp]))) / 5000, np.array(pose, float)
        rows, columns = np.nonzero(z)
        points = np.linalg.solve(k, [columns, rows, np.ones_like(rows)]) * z[rows, columns]
        yield Rotation.from_quat(pose[3:]).apply(points.T) + pose[:3]


def test_the_poses_hold_a_turning_carton_still():
    assert sra("simulate", "in", "--room=turntable", "--frames=4", "--width=96", "--samples=4") == 0
    assert sra("correct", "in", "out", "--format=tum", "--odom-frame=turntable") == 0
    frames = list(placed_points("out"))
    assert len(frames) == 4
    for points in frames:
        x, y = np.abs(points[(points[:, 2] > 0.06) & (points[:, 2] < 0.16), :2]).T
        off_the_walls = np.abs(np.maximum(x - 0.155, y - 0.125))
        assert len(x) > 100 and np.percentile(off_the_walls, 80) < 0.02


def test_a_pose_lies_between_the_transforms_and_is_that_of_the_rectified_image():
    turn = Rotation.from_euler("y", 5, degrees=True).as_matrix()
    camera = Camera(32, 24, 32, 32, 16, 12, rotation=tuple(turn.ravel()))
    with create_bag(Path("in"), "mcap") as bag:
        for tenths in (5, 11, 14, 25):
            frame = RawFrame.from_complex(wall())
            bag.write_capture("/", Capture(tenths * SECOND // 10, "optical", frame, camera))
        for seconds in (1, 2):
            bag.write_poses(
                seconds * SECOND, [Mount("odom", "optical", (0, 0, seconds), (0, 0, 0, 1))]
            )
    assert sra("correct", "in", "out", "--format=tum") == 0
    for points, z in zip(placed_points("out"), (1.1, 1.4), strict=True):
        assert points[:, 2] == pytest.approx(z + 1.5, abs=0.02)


def test_depth_that_16_bits_cannot_hold_is_a_hole_and_does_not_wrap():
    np.save("v.npy", [wall(12.0), wall(14.0)])
    options = "--format=tum", "--intrinsics=32,32,16,12", "--max-range=18"
    assert sra("correct", "v.npy", "out", *options) == 0
    near, far = (np.asarray(Image.open(f"out/{file}"), int) for _, file in listed("out/depth.txt"))
    assert near[12, 16] == pytest.approx(60_000, abs=150)
    assert not far.any()


def test_each_camera_and_each_lens_gets_its_own_intrinsics(caplog):
    zoomed = [
        ("/left/raw/camera_info", 2 * SECOND, info(2 * SECOND, focal=40)),
        ("/left/raw/image", 2 * SECOND + 1, frame(2 * SECOND, wall())),
    ]
    write_bag(Path("in"), [*recording(1, "/left/"), *recording(1, "/right/"), *zoomed])
    assert sra("correct", "in", "out", "--format=tum") == 0
    focal = {
        str(file): json.loads(file.read_text())["intrinsic_matrix"][0]
        for file in Path("out").rglob("*.json")
    }
    assert focal == {
        "out/left/intrinsics.json": 32,
        "out/left/intrinsics_000001.json": 40,
        "out/right/intrinsics.json": 32,
    }
    assert "use intrinsics_000001.json" in caplog.text


def write_walls(is_bag):
    """Frame n shows a wall at 1 + n / 2 metres."""
    walls = [wall(1 + n / 2) for n in range(4)]
    if is_bag:
        frames = [("/raw/image", SECOND + n, frame(SECOND + n, v)) for n, v in enumerate(walls)]
        return write_bag(Path("in"), [("/raw/camera_info", 1, info(1)), *frames])
    np.savez("in.npz", v=walls, K=info(0).k)
    return Path("in.npz")


@pytest.mark.parametrize("is_bag", [True, False])
def test_a_range_keeps_its_frames_numbers(is_bag):
    source = write_walls(is_bag)
    for text, numbers in {"2": [2], "1-2": [1, 2], "2-": [2, 3], ":2": [0, 1]}.items():
        assert sra("correct", source, f"to {text}", "--format=npy", "--frames", text) == 0
        found = {int(it.stem): np.load(it).mean() for it in Path(f"to {text}").rglob("*.npy")}
        assert found == pytest.approx({n: 1 + n / 2 for n in numbers}, abs=0.02)
    assert sra("correct", source, "one.npy", "--frame=3") == 0
    assert np.load("one.npy") == pytest.approx(2.5, abs=0.02)
    assert sra("correct", source, "bag", "--frames=1-2") == 0
    found = read_bag(Path("bag"))
    assert list(map(stamp_of, found["/raw/image"])) == list(map(stamp_of, found["/points"]))
    assert len(found["/points"]) == 2 and found["/raw/camera_info"]


@pytest.mark.parametrize(
    ("is_bag", "kind"), [(True, "npy"), (False, "png"), (False, "ply"), (True, "tum")]
)
def test_frames_that_max_rate_lets_through_keep_their_numbers(is_bag, kind):
    np.savez("in.npz", v=[wall()] * 7, K=info(0).k)
    if is_bag:
        assert sra("correct", "in.npz", "in.mcap", "--topics=depth/valid") == 0
    source = "in.mcap" if is_bag else "in.npz"
    assert sra("correct", source, "out", "--format", kind, "--max-rate=10") == 0
    assert sorted(int(it.stem) for it in Path("out").rglob("0*")) == [0, 3, 6]


def test_a_damaged_file_of_a_folder_keeps_its_number():
    Path("in").mkdir()
    for n in range(3):
        np.savez(f"in/{n}.npz", v=wall(1 + n), K=info(0).k)
    Path("in/1.npz").write_bytes(Path("in/1.npz").read_bytes()[:900])
    assert sra("correct", "in", "out", "--format=npy") == 3
    rows = csv.DictReader(Path("out/frames.csv").read_text().splitlines())
    assert [row["frame"] for row in rows] == ["000000", "000002"]
    assert np.load("out/depth/image/000002.npy") == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize(
    "options", ["--average-frames=3", "--max-rate=10 --average-frames=2", "--topics=obstacles"]
)
def test_a_frame_by_itself_is_what_a_whole_run_gives(options):
    assert sra("simulate", "in", "--frames=10", "--width=64", "--samples=1") == 0
    assert sra("correct", "in", "all", "--format=npy", *options.split()) == 0
    assert sra("correct", "in", "one.npy", "--frames=9", *options.split()) == 0
    (whole,) = Path("all").rglob("000009.npy")
    np.testing.assert_array_equal(np.load("one.npy"), np.load(whole))


def test_names_from_a_bag_stay_text(capsys):
    sent = frame(SECOND, wall())
    sent.header.frame_id = "=1+1"
    write_bag(Path("in"), [("/a;b/raw/camera_info", 1, info(1)), ("/a;b/raw/image", 2, sent)])
    assert sra("correct", "in", "out", "--format=png") == 0
    (row,) = csv.DictReader(Path("out/a_b/frames.csv").read_text().splitlines())
    assert row["frame_id"] == "'=1+1"
    assert sra("correct", "in", "none", "--image-topic=/raw") == 1
    assert "'/a;b/raw/image'" in capsys.readouterr().err


@pytest.mark.parametrize("is_bag", [True, False])
@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--frames=2-4", "there is no frame 4"),
        ("--frames=4-", "are 0 to 3"),
        ("--frames=3-1", "holds no frame"),
        ("--frames=-1", "such as 7, 10-19"),
        ("--topics=points", "choose from depth/image_rect"),
    ],
)
def test_a_refusal_leaves_nothing(capsys, is_bag, option, message):
    source = write_walls(is_bag)
    assert sra("correct", source, "out", "--format=tum", option) in (1, 2)
    assert message in capsys.readouterr().err
    assert list(Path().iterdir()) == [source]


def test_a_robots_clouds_are_lists_of_points_even_when_empty():
    np.savez(
        "in.npz",
        v=[wall(1.5, 64, 48), 0 * wall(1.5, 64, 48)],
        K=[[64, 0, 32], [0, 64, 24], [0, 0, 1]],
    )
    for kind in ("npy", "ply"):
        assert sra("correct", "in.npz", kind, "--format", kind, "--topics=obstacles,clearing") == 0
    seen, dark = map(np.load, sorted(Path("npy/obstacles").iterdir()))
    assert len(seen) > 20 and seen[:, 2] == pytest.approx(1.5, abs=0.03)
    assert dark.shape == (0, 3) and np.load("npy/clearing/000000.npy").shape[1:] == (3,)
    header, body = Path("ply/obstacles/000000.ply").read_bytes().split(b"end_header\n")
    assert header.count(b"property float") == 3 and body == seen.tobytes()
