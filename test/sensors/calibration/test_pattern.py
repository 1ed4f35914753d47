import numpy as np
import pytest
from sensors.flawed_camera import SMALL, calibrate_on, delayed, record, rim, spoil, wall

from sra_ros.core.settings import Settings
from sra_ros.sensors.calibration.fit import fit_errors, fit_pattern
from sra_ros.sensors.calibration.pattern import pixel_positions
from sra_ros.sensors.calibration.single_path import fit_single_path
from sra_ros.sensors.lenses.camera import kinect2_pinhole
from sra_ros.support.errors import InputError


def worst_misfit(v, frequencies=Settings.frequencies_hz):
    return np.percentile(fit_single_path(v.reshape(len(v), -1), frequencies, 6)[1], 95)


def seen(z, camera=SMALL):
    shape = (camera.height, camera.width)
    v = delayed(wall(z, camera), [0.05 * rim(shape), 0, -0.1 * rim(shape)])
    v[1] *= 1 + 0.1 * rim(shape) + np.linspace(-0.03, 0.03, camera.width)
    return spoil(v)


def test_errors_that_vary_over_the_image_are_removed_at_another_distance():
    outcome = calibrate_on(*(record(seen(z)) for z in (0.6, 0.9, 1.3, 1.7)))
    assert outcome.misfit_before > 0.15
    assert outcome.fit.has_wiggle == (True,) * 3
    assert worst_misfit(seen(3.2)) > 0.3
    assert worst_misfit(outcome.fit.calibration.apply(seen(3.2))) < 0.01


@pytest.mark.parametrize(
    ("frequencies", "lag"), [((40e6, 70e6), 0.15), ((100e6, 50e6), 0.15), ((80e6, 100e6), 0.07)]
)
def test_one_wall_mends_the_rim_of_two_frequencies(frequencies, lag):
    def view(z):
        return delayed(wall(z, frequencies=frequencies), [0, lag * rim()], frequencies)

    fit = calibrate_on(record(view(0.7)), settings=Settings(frequencies_hz=frequencies)).fit
    assert worst_misfit(fit.calibration.apply(view(2.0)), frequencies) < 0.02


def test_a_pattern_that_is_needed_but_cannot_be_measured_is_refused():
    half_dark = record(seen(0.7))
    half_dark[..., 24:] = 0
    for walls in ([half_dark], [record(seen(0.7)), record(seen(1.0, kinect2_pinhole(32, 24)))]):
        with pytest.raises(InputError, match="errors vary over the image"):
            calibrate_on(*walls, accept_large_errors=True)


def test_a_camera_without_a_pattern_needs_only_a_part_of_the_image():
    frames = record(spoil(wall(0.7)))
    frames[..., 20:] = 0
    assert not calibrate_on(frames).fit.calibration.has_pattern


def test_a_fit_that_would_spoil_one_of_its_recordings_is_refused():
    with pytest.raises(InputError, match="raise the misfit of number 2"):
        calibrate_on(*(record(v) for v in (spoil(wall(0.6)), wall(1.0), spoil(wall(1.5)))))


def test_a_saturated_middle_is_bridged():
    frames = record(seen(0.6))
    frames[..., 18:30, 24:40] = np.inf
    assert worst_misfit(calibrate_on(frames).fit.calibration.apply(seen(0.6))) < 0.02


def test_recordings_of_two_sizes_give_one_set_of_values():
    walls = wall(0.7), wall(1.0, kinect2_pinhole(32, 24))
    outcome = calibrate_on(*(record(spoil(v)) for v in walls))
    assert not outcome.fit.calibration.has_pattern
    assert outcome.fit.misfit < 0.01


def test_a_fit_to_one_real_frame_lowers_the_misfit_of_another(shared_data):
    corner, office = (
        np.load(shared_data / f"other_camera/su_real_{name}.npz")["v"]
        for name in ("corner", "office")
    )
    settings = Settings(frequencies_hz=(40e6, 70e6))
    v, position = (x.reshape(2, -1)[:, ::37] for x in (corner, pixel_positions((240, 320))))
    v, position = v[:, v.all(0)], position[:, v.all(0)]
    fit = fit_pattern(fit_errors(v, settings), v, position, (320, 240), settings)
    before, after = (
        np.median(fit_single_path(x.reshape(2, -1)[:, ::37], settings.frequencies_hz, 6)[1])
        for x in (office, fit.calibration.apply(office))
    )
    assert after < 0.6 * before
