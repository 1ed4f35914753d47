import numpy as np
import pytest
from sensors.flawed_camera import SMALL, calibrate_on, delayed, record, rim, spoil, wall

from sra_ros.core.settings import Settings
from sra_ros.sensors.calibration.single_path import fit_single_path
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.errors import InputError


def late(z, metres=0.05, **pose):
    return spoil(delayed(wall(z, **pose), [metres] * 3))


def range_errors(calibration, v, z):
    distance, _ = fit_single_path(calibration.apply(v).reshape(3, -1), Settings.frequencies_hz, 6)
    return np.abs(distance - z / SMALL.rays()[..., 2].ravel())


@pytest.mark.parametrize(("camera", "yaw_deg"), [(None, 0), (None, 15), (SMALL, 25)])
def test_the_shortest_distance_gives_the_range_error_however_the_camera_is_turned(camera, yaw_deg):
    recordings = record(late(0.6, yaw_deg=yaw_deg)), record(late(1.0)), record(late(1.5))
    found = calibrate_on(*recordings, taped=[0.6], camera=camera).fit.calibration
    assert found.range_offset_m == pytest.approx(0.05, abs=0.003)
    assert not found.has_pattern
    assert range_errors(found, late(3.0), 3.0).max() < 0.005


def test_with_intrinsics_a_delay_that_all_frequencies_share_is_removed_at_the_rim():
    delay = -0.03 + 0.06 * rim()
    recordings = (record(late(z, delay, yaw_deg=yaw)) for z, yaw in ((0.6, 4), (1.2, -7)))
    found = calibrate_on(*recordings, taped=[0.6, 1.2], camera=SMALL).fit.calibration
    assert np.percentile(range_errors(found, late(3.0, delay), 3.0), 95) < 0.012


def test_a_light_beside_the_lens_is_no_error():
    frames, sensor = record(late(0.5, 0, emitter_x=0.15)), SensorSettings(emitter_offset=0.15)
    found = calibrate_on(frames, taped=[0.5], camera=SMALL, sensor=sensor).fit.calibration
    assert abs(found.range_offset_m) < 0.002
    assert not found.has_pattern


def test_a_wall_whose_rim_wraps_is_still_one_wall():
    settings = Settings(frequencies_hz=(100e6, 200e6))  # 1.5 m
    frames = record(wall(1.35, frequencies=settings.frequencies_hz))
    found = calibrate_on(frames, taped=[1.33], settings=settings).fit.calibration
    assert found.range_offset_m == pytest.approx(0.02, abs=0.002)


@pytest.mark.parametrize(
    ("views", "taped", "message"),
    [
        ([late(0.6), late(1.0)], [1.0, 0.6], "not a constant error.*order of the recordings"),
        ([late(0.6), late(1.0)], [1.0], r"reads 0.65\d m for 1 m.*--accept-large-errors"),
        ([late(0.6, yaw_deg=42)], [0.6], "Face the wall squarely"),
        ([np.where(np.arange(64) // 11 % 2, late(0.6), late(0.7))], [0.6], "one flat wall"),
    ],
)
def test_a_distance_that_cannot_be_trusted_is_refused(views, taped, message):
    with pytest.raises(InputError, match=message):
        calibrate_on(*map(record, views), taped=taped)


def test_a_large_range_error_is_removed_on_request():
    outcome = calibrate_on(
        record(delayed(wall(0.6), [0.9] * 3)), taped=[0.6], accept_large_errors=True
    )
    assert outcome.fit.calibration.range_offset_m == pytest.approx(0.9, abs=0.003)
    assert outcome.distances[0] == pytest.approx(0.6, abs=0.01)
