import pytest

from sra_ros.pipeline.config import SPECS, Config
from sra_ros.sensors.calibration.camera_errors import Calibration
from sra_ros.sensors.calibration.file import save_calibration
from sra_ros.support.errors import SettingError


def test_values_round_trip():
    config = Config.from_values({"max_range": 5, "invert_phase": "true"})
    assert (config.correction.max_range, config.sensor.invert_phase) == (5.0, True)
    assert list(config.values()) == list(SPECS)
    assert Config.from_values(config.values()) == config


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(SettingError, match="did you mean calibration_path"):
        Config.from_values({"calibration_file": "x"})


@pytest.fixture
def calibrated(tmp_path):
    def settings(values, noise_sigma=(1.0, 2.0, 3.0)):
        path = tmp_path / "camera.yaml"
        calibration = Calibration((16e6, 80e6, 120e6), noise_sigma=noise_sigma, shot_noise=0.25)
        save_calibration(calibration, path)
        return Config.from_values({**values, "calibration_path": path}).calibrated_settings()

    return settings


@pytest.mark.parametrize(
    ("values", "sigmas", "shot_noise"),
    [
        ({}, (2, 1, 3), 0.25),
        (Config().values(), (2, 1, 3), 0.25),
        ({"shot_noise": 1}, (2, 1, 3), 1),
        ({"noise_sigma": 4}, (4, 4, 4), 0),
        ({"noise_sigma": [2, 2, 2]}, (2, 2, 2), 0),
    ],
)
def test_the_calibrations_noise_applies_unless_another_is_chosen(
    calibrated, values, sigmas, shot_noise
):
    settings = calibrated(values)
    assert (settings.sigmas, settings.shot_noise) == (sigmas, shot_noise)


def test_a_calibration_without_noise_leaves_the_default(calibrated):
    assert calibrated({}, noise_sigma=()) == Config().correction


def test_a_calibration_for_other_frequencies_is_refused(calibrated):
    with pytest.raises(SettingError, match=r"calibration_path: .*16, 80, 120 MHz.* 80, 20, 120"):
        calibrated({"frequencies_hz": [80e6, 20e6, 120e6]})


def test_a_missing_calibration_is_named_in_full(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SettingError, match=f"calibration_path: cannot read {tmp_path}/a.yaml"):
        Config.from_values({"calibration_path": "a.yaml"}).calibrated_settings()


def test_a_change_keeps_the_calibration_that_was_read_unless_it_sets_the_path(tmp_path):
    path, hz = tmp_path / "camera.yaml", (16e6, 80e6, 120e6)
    save_calibration(Calibration(hz, noise_sigma=(1.0, 2.0, 3.0)), path)
    first = Config.from_values({"calibration_path": path})
    assert first.calibrated_settings().sigmas == (2, 1, 3)
    path.unlink()
    later = first.changed({"max_range": 3}).changed({"frequencies_hz": hz})
    assert (later.correction.max_range, later.calibrated_settings().sigmas) == (3, (1, 2, 3))
    save_calibration(Calibration(hz, noise_sigma=(4.0, 5.0, 6.0)), path)
    assert later.changed({"threads": 2}).calibrated_settings().sigmas == (1, 2, 3)
    assert later.changed({"calibration_path": path}).calibrated_settings().sigmas == (4, 5, 6)
    assert later.changed({"calibration_path": ""}).calibration is None
