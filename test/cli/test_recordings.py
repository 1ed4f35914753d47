"""The flags for reading serve every command. `correct` has its own tests."""

import numpy as np
import pytest
from bag_helpers import sra
from sensors.flawed_camera import GAIN, record, spoil, wall

from sra_ros.sensors.calibration.file import load_calibration


@pytest.fixture
def walls(tmp_path, monkeypatch):
    """With the frequencies in rising order, which only the files say, and real parts first."""
    monkeypatch.chdir(tmp_path)
    for z in (0.6, 1.0, 1.5):
        v = record(spoil(wall(z)))[:, [1, 0, 2]]
        np.savez(f"{z}.npz", raw=np.concatenate([v.real, v.imag], 1), freqs=[16, 80, 120])
    return ["0.6.npz", "1.0.npz", "1.5.npz"]


def test_calibrate_names_the_layout_and_takes_the_files_frequencies(walls, capsys):
    assert sra("calibrate", *walls) == 1
    assert "more like a scene with --layout rrriii" in capsys.readouterr().err
    assert sra("calibrate", *walls, "--layout=rrriii") == 0
    found = load_calibration("calibration.yaml")
    assert found.frequencies_hz == (16e6, 80e6, 120e6)
    np.testing.assert_allclose(found.gain, GAIN[[1, 0, 2]], atol=0.003)


def test_calibrate_refuses_recordings_of_different_frequencies(walls, capsys):
    np.save("kinect.npy", np.load(walls[0])["raw"])
    assert sra("calibrate", walls[0], "kinect.npy", "--layout=rrriii") == 1
    assert "kinect.npy: its frequencies are not those of 0.6.npz" in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--layout=rrpp", "--axes=nhw", "--image-topic=/"])
@pytest.mark.parametrize("command", ["inspect", "calibrate"])
def test_a_flag_that_means_nothing_is_refused(command, flag, capsys):
    assert sra(command, "in", flag) == 2
    assert f"argument {flag.partition('=')[0]}: " in capsys.readouterr().err
