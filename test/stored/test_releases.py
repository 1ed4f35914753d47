"""Files that earlier releases wrote. Never rewrite them: add a folder for a later release.

Each sra.yaml is that release's config/sra.yaml. Release 0.1 (cf277eb):

    sra simulate raw --frames 2 --width 16 --namespace cam --room box
    sra correct raw mcap_bag
    sra correct raw sqlite_bag --format sqlite3
    sra correct raw files --format npy

Its table is test/core/table/format_1.lut, and its calibration is
test/sensors/calibration/format_1.yaml. Release 0.2 (e33cdba):

    sra simulate raw --frames 1 --width 16 --namespace cam --room box --color
    sra correct raw mcap_bag --publish-tf true

It saved calibration.yaml, and applied that to an image of ones. Release 0.3 (a49de03):

    sra simulate raw --frames 2 --width 16 --namespace cam --room box --color
    sra correct raw mcap_bag --publish-tf true
    sra correct raw sqlite_bag --format sqlite3 --topics depth/image,obstacles,clearing
    sra correct raw tum --format tum

It saved the calibration of 0.2 again, with the true P0 scale.
"""

import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from bag_helpers import depth_of, read_bag, sra
from rosbags.rosbag2 import Reader
from ruamel.yaml import YAML

from sra_ros.pipeline.config import SPECS
from sra_ros.recordings.bags.reader import open_bag
from sra_ros.sensors.calibration.file import load_calibration
from sra_ros.support.params_file import read_node_parameters, read_params_file

STORED = Path(__file__).parent
BAGS = ["mcap_bag", "sqlite_bag", "mcap_bag/mcap_bag.mcap", "sqlite_bag/sqlite_bag.db3"]
INFO, COLOR_INFO = "/cam/raw/camera_info", "/cam/raw/color/camera_info"


@pytest.mark.parametrize(
    ("name", "messages", "latched", "added"),
    [
        *((f"0.1/{name}", 25, [INFO], set()) for name in BAGS),
        ("0.2/mcap_bag", 23, [INFO, COLOR_INFO, "/tf_static"], {"/cam/points_color", "/tf_static"}),
        ("0.3/mcap_bag", 51, [INFO, COLOR_INFO, "/tf_static"], {"/cam/obstacles"}),
        ("0.3/sqlite_bag", 14, [INFO, COLOR_INFO], {"/cam/clearing"}),
    ],
)
def test_a_bag_opens_whole(name, messages, latched, added):
    with Reader(STORED / name) as reader:
        expected = Counter((each.topic, time, data) for each, time, data in reader.messages())
    with open_bag(STORED / name) as bag:
        found = Counter((each.topic.name, each.time_ns, each.data) for each in bag.messages())
        assert [topic.name for topic in bag.topics if topic.latched] == latched
    assert (found, found.total(), bag.losses) == (expected, messages, [])
    assert added <= {topic for topic, _, _ in found}


@pytest.mark.parametrize(
    ("name", "frames"),
    [("0.1/mcap_bag", 2), ("0.1/sqlite_bag", 2), ("0.2/mcap_bag", 1), ("0.3/mcap_bag", 2)],
)
def test_a_bag_is_corrected_again_with_the_parameter_file(name, frames, tmp_path):
    bag = STORED / name
    assert sra("correct", bag, tmp_path / "out", "--params-file", bag.with_name("sra.yaml")) == 0
    found = read_bag(tmp_path / "out")
    assert found.keys() >= read_bag(bag).keys()
    assert len(found["/cam/depth/image"]) == frames
    for depth, truth in zip(found["/cam/depth/image"], found["/cam/truth/depth"], strict=True):
        assert np.mean(abs(depth_of(depth) - depth_of(truth)) < 0.1) > 0.5


@pytest.mark.parametrize(
    ("release", "count", "added"),
    [("0.1", 16, set()), ("0.2", 20, {"color_width"}), ("0.3", 24, {"binning"})],
)
def test_every_parameter_keeps_its_value(release, count, added, caplog):
    path = STORED / release / "sra.yaml"
    written = YAML(typ="safe").load(path.read_text())["/**"]["ros__parameters"]
    expected = {name: tuple(it) if isinstance(it, list) else it for name, it in written.items()}
    assert len(expected) == count and added <= expected.keys()
    assert read_params_file(path, SPECS) == expected
    assert read_node_parameters(path, SPECS, "/cam/sra") == expected
    assert not caplog.messages


def test_the_list_of_frames_is_still_written_as_version_1(tmp_path):
    def rows(folder):
        return list(csv.reader((folder / "cam/frames.csv").read_text().splitlines()))

    assert sra("correct", STORED / "0.1/mcap_bag", tmp_path / "files", "--format", "npy") == 0
    assert rows(tmp_path / "files") == rows(STORED / "0.1/files")
    for _, number, *_ in rows(STORED / "0.1/files")[1:]:
        name = f"cam/depth/image/{number}.npy"
        old, new = np.load(STORED / "0.1/files" / name), np.load(tmp_path / "files" / name)
        assert (old.shape, old.dtype) == (new.shape, new.dtype)


def test_a_calibration_of_version_2_removes_the_same_errors_with_the_true_p0_scale():
    calibration = load_calibration(STORED / "0.2/calibration.yaml")
    found = calibration.apply(np.ones((3, 3, 4), np.complex64))
    np.testing.assert_allclose(found, np.load(STORED / "0.2/calibrated_ones.npy"), rtol=1e-5)
    assert (calibration.noise_sigma, calibration.p0_scale) == ((2.1, 1.4, 2.4), 2**-15)


def test_a_calibration_of_release_0_3_removes_the_same_errors():
    calibration = load_calibration(STORED / "0.3/calibration.yaml")
    found = calibration.apply(np.ones((3, 3, 4), np.complex64))
    np.testing.assert_allclose(found, np.load(STORED / "0.2/calibrated_ones.npy"), rtol=1e-5)
    assert calibration.p0_scale == 2**-15


def test_the_tum_folder_keeps_its_files_and_their_lists(tmp_path):
    old, new = STORED / "0.3/tum", tmp_path / "tum"
    assert sra("correct", STORED / "0.3/mcap_bag", new, "--format", "tum") == 0
    for file in filter(Path.is_file, old.rglob("*")):
        again = new / file.relative_to(old)
        assert again.exists() if file.suffix == ".png" else again.read_text() == file.read_text()
