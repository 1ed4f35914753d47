"""Files that release 0.2 (e33cdba) wrote. Never rewrite them.

    sra simulate raw --frames 1 --width 16 --namespace cam --room box --color
    sra correct raw mcap_bag --publish-tf true

sra.yaml is its config/sra.yaml. It saved calibration.yaml, and applied that to an image of ones.
"""

from pathlib import Path

import numpy as np
import yaml
from bag_helpers import depth_of, read_bag, sra
from rosbags.rosbag2 import Reader

from sra_ros.pipeline.params_file import read_params_file
from sra_ros.recordings.bags.reader import open_bag
from sra_ros.sensors.calibration.file import load_calibration

STORED = Path(__file__).with_name("0.2")
BAG, PARAMETERS = STORED / "mcap_bag", STORED / "sra.yaml"


def test_a_bag_with_colour_opens_whole():
    with Reader(BAG) as reader:
        expected = sorted((each.topic, time, data) for each, time, data in reader.messages())
    with open_bag(BAG) as bag:
        found = sorted((each.topic.name, each.time_ns, each.data) for each in bag.messages())
    assert found == expected and not bag.losses
    assert {"/cam/points_color", "/tf_static"} <= {topic for topic, _, _ in found}


def test_it_is_corrected_again_with_the_parameter_file(tmp_path):
    assert sra("correct", BAG, tmp_path / "out", "--params-file", PARAMETERS) == 0
    found = read_bag(tmp_path / "out")
    assert found.keys() >= read_bag(BAG).keys()
    (depth,), (truth,) = found["/cam/depth/image"], found["/cam/truth/depth"]
    assert np.mean(abs(depth_of(depth) - depth_of(truth)) < 0.1) > 0.5


def test_every_parameter_keeps_its_value(caplog):
    written = yaml.safe_load(PARAMETERS.read_text())["/**"]["ros__parameters"]
    expected = {name: tuple(it) if isinstance(it, list) else it for name, it in written.items()}
    assert "color_width" in expected and read_params_file(PARAMETERS) == expected
    assert not caplog.messages


def test_a_calibration_of_version_2_removes_the_same_errors_and_keeps_its_p0_scale():
    calibration = load_calibration(STORED / "calibration.yaml")
    found = calibration.apply(np.ones((3, 3, 4), np.complex64))
    np.testing.assert_allclose(found, np.load(STORED / "calibrated_ones.npy"), rtol=1e-5)
    assert (calibration.noise_sigma, calibration.p0_scale) == ((2.1, 1.4, 2.4), 0.000031)
