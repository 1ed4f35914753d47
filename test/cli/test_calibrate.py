import numpy as np
import pytest
from bag_helpers import sra
from sensors.flawed_camera import GAIN, SIGMA, delayed, record, rim, spoil, wall

from sra_ros.pipeline.config import Config
from sra_ros.sensors.calibration.file import load_calibration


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
    assert "calibration.yaml already exists" in capsys.readouterr().err
    assert (tmp_path / "calibration.yaml").read_text() == "mine"


def test_a_refusal_names_the_recording_and_writes_nothing(walls, tmp_path, capsys):
    np.save("moving.npy", [wall(z) for z in np.linspace(1, 1.1, 6)])
    assert sra("calibrate", walls[0], "moving.npy") == 1
    assert "moving.npy: the recording moves" in capsys.readouterr().err
    assert not (tmp_path / "calibration.yaml").exists()


def test_a_wrong_set_up_is_named_in_the_refusal(tmp_path, capsys):
    np.save(tmp_path / "wall.npy", record(wall(1.0).conj()))
    assert sra("calibrate", tmp_path / "wall.npy", "-o", tmp_path / "cal.yaml") == 1
    assert "invert_phase: true" in capsys.readouterr().err


def test_a_pattern_and_a_range_error_reach_the_pipeline(tmp_path, capsys):
    def seen(z):
        return delayed(wall(z), [0.04 + 0.1 * rim(), 0.04, 0.04])

    np.save(tmp_path / "wall.npy", record(seen(0.62)))
    flags = "--distance", "62cm", "--intrinsics", "45,45,31.5,23.5", "-o", tmp_path / "cal.yaml"
    assert sra("calibrate", tmp_path / "wall.npy", *flags) == 0
    assert "Range error at the image's centre: +4.0 cm" in capsys.readouterr().out
    calibration = Config.from_values({"calibration_path": tmp_path / "cal.yaml"}).calibration
    assert np.percentile(np.abs(calibration.apply(seen(2.0)) / wall(2.0) - 1), 95) < 0.05


@pytest.mark.parametrize("distance", ["62", "0,62", "0.6 1.0", "nan", "-1", "2ft"])
def test_a_distance_that_is_not_in_metres_is_refused(distance, capsys):
    assert sra("calibrate", "wall.npy", "--distance", distance) == 2
    assert "as in 0.62, 62cm or 0.62,1.05" in capsys.readouterr().err


def test_more_distances_than_recordings_are_refused(walls, capsys):
    assert sra("calibrate", walls[0], "--distance", "0.6,1.0") == 1
    assert "gives 2 distances" in capsys.readouterr().err


def test_a_camera_that_resolves_3_m_needs_no_max_range(tmp_path):
    frequencies = (50e6, 100e6)
    np.save(
        tmp_path / "wall.npy", record(wall(0.8, frequencies=frequencies) * [[[1.1]], [[1 / 1.1]]])
    )
    flags = "--frequencies-hz", "50e6,100e6", "-o", tmp_path / "cal.yaml"
    assert sra("calibrate", tmp_path / "wall.npy", *flags) == 0
    assert load_calibration(tmp_path / "cal.yaml").gain == pytest.approx((1.1, 1 / 1.1), abs=0.002)
