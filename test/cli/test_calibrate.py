import numpy as np
import pytest
from bag_helpers import sra
from sensors.flawed_camera import GAIN, SIGMA, record, spoil, wall

from sra_ros.pipeline.config import Config


@pytest.fixture
def walls(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for z in (0.6, 1.0, 1.5):
        np.save(f"wall_{z}.npy", record(spoil(wall(z))))
    return [f"wall_{z}.npy" for z in (0.6, 1.0, 1.5)]


def test_it_reports_the_misfit_and_writes_what_the_node_loads(walls, tmp_path, capsys):
    (tmp_path / "node.yaml").write_text("calibration_path: calibration.yaml")
    assert sra("calibrate", *walls, "--params-file", "node.yaml") == 0
    output = capsys.readouterr().out
    before, after = (float(word[:-1]) for word in output.split() if word.endswith("%"))
    assert before > 10 * after > 0
    assert "not measured" not in output
    config = Config.from_values({"calibration_path": "calibration.yaml"})
    np.testing.assert_allclose(config.calibration.gain, GAIN, atol=0.003)
    np.testing.assert_allclose(config.calibrated_settings().noise_sigma, SIGMA / GAIN, rtol=0.05)


def test_it_says_what_one_distance_cannot_give(walls, capsys):
    assert sra("calibrate", walls[0]) == 0
    assert "The wiggle at 16 MHz was not measured" in capsys.readouterr().out


def test_it_never_overwrites(walls, tmp_path, capsys):
    (tmp_path / "calibration.yaml").write_text("mine")
    assert sra("calibrate", *walls) == 1
    assert "calibration.yaml exists" in capsys.readouterr().err
    assert (tmp_path / "calibration.yaml").read_text() == "mine"


def test_a_refusal_names_the_recording_and_writes_nothing(walls, tmp_path, capsys):
    np.save("moving.npy", [wall(z) for z in np.linspace(1, 1.1, 6)])
    assert sra("calibrate", walls[0], "moving.npy") == 1
    assert "moving.npy: the recording moves" in capsys.readouterr().err
    assert not (tmp_path / "calibration.yaml").exists()
