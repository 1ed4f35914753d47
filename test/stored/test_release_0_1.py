"""Files that release 0.1 (cf277eb) wrote. Never rewrite them: add a folder for a later release.

    sra simulate raw --frames 2 --width 16 --namespace cam --room box
    sra correct raw mcap_bag
    sra correct raw sqlite_bag --format sqlite3
    sra correct raw files --format npy

sra.yaml is its config/sra.yaml. Its table is test/core/table/format_1.lut, and its calibration is
test/sensors/calibration/format_1.yaml.
"""

import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import yaml
from bag_helpers import depth_of, read_bag, sra
from rosbags.rosbag2 import Reader

from sra_ros.pipeline.params_file import read_node_parameters, read_params_file
from sra_ros.recordings.bags.reader import open_bag

STORED = Path(__file__).with_name("0.1")
BAGS = ["mcap_bag", "sqlite_bag", "mcap_bag/mcap_bag.mcap", "sqlite_bag/sqlite_bag.db3"]


@pytest.mark.parametrize("name", BAGS)
def test_a_bag_opens_whole(name):
    with Reader(STORED / name) as reader:
        expected = Counter((each.topic, time, data) for each, time, data in reader.messages())
    with open_bag(STORED / name) as bag:
        found = Counter((each.topic.name, each.time_ns, each.data) for each in bag.messages())
        assert [topic.name for topic in bag.topics if topic.latched] == ["/cam/raw/camera_info"]
    assert (found, found.total(), bag.losses) == (expected, 25, [])


@pytest.mark.parametrize("name", BAGS[:2])
def test_a_bag_is_corrected_again_with_the_parameter_file(name, tmp_path):
    assert (
        sra("correct", STORED / name, tmp_path / "out", "--params-file", STORED / "sra.yaml") == 0
    )
    found = read_bag(tmp_path / "out")
    assert found.keys() >= read_bag(STORED / name).keys()
    for depth, truth in zip(found["/cam/depth/image"], found["/cam/truth/depth"], strict=True):
        assert np.mean(abs(depth_of(depth) - depth_of(truth)) < 0.1) > 0.5


def test_every_parameter_keeps_its_value(caplog):
    written = yaml.safe_load((STORED / "sra.yaml").read_text())["/**"]["ros__parameters"]
    expected = {name: tuple(it) if isinstance(it, list) else it for name, it in written.items()}
    assert len(expected) == 16
    assert read_params_file(STORED / "sra.yaml") == expected
    assert read_node_parameters(STORED / "sra.yaml", "/cam/sra") == expected
    assert not caplog.messages


def test_the_list_of_frames_is_still_written_as_version_1(tmp_path):
    def rows(folder):
        return list(csv.reader((folder / "cam/frames.csv").read_text().splitlines()))

    assert sra("correct", STORED / "mcap_bag", tmp_path / "files", "--format", "npy") == 0
    assert rows(tmp_path / "files") == rows(STORED / "files")
    for _, number, *_ in rows(STORED / "files")[1:]:
        name = f"cam/depth/image/{number}.npy"
        old, new = np.load(STORED / "files" / name), np.load(tmp_path / "files" / name)
        assert (old.shape, old.dtype) == (new.shape, new.dtype)
