import numpy as np
import pytest
from sensors.flawed_camera import (
    GAIN,
    OFFSET_DEG,
    SIGMA,
    WIGGLE_DEG,
    calibrate_on,
    delayed,
    record,
    spoil,
    wall,
)

from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.sensors.calibration.fit import fit_errors, misfit
from sra_ros.sensors.calibration.run import calibrate
from sra_ros.sensors.calibration.sampling import read_recording
from sra_ros.sensors.calibration.single_path import fit_single_path
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, kinect2_pinhole
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sim.camera import encode_packet, make_p0_response
from sra_ros.sim.places import LIVED_IN
from sra_ros.sim.render import render
from sra_ros.sim.scenes import ROOMS
from sra_ros.support.errors import InputError

SETTINGS, SENSOR = Settings(), SensorSettings()
FREQUENCIES = SETTINGS.frequencies_hz
DISTANCES = (0.6, 0.9, 1.3, 1.7)


@pytest.mark.parametrize("order", [6, 4])
def test_known_errors_are_found(order):
    outcome = calibrate_on(*(record(spoil(wall(z), order=order), shot=0.02) for z in DISTANCES))
    found = outcome.fit.calibration
    assert (found.wiggle_order, outcome.fit.has_wiggle) == (order, (True,) * 3)
    assert not found.has_pattern
    np.testing.assert_allclose(found.gain, GAIN, atol=0.002)
    np.testing.assert_allclose(found.phase_offset_deg, OFFSET_DEG, atol=0.15)
    np.testing.assert_allclose(found.wiggle_phase_sin_deg, WIGGLE_DEG, atol=0.15)
    np.testing.assert_allclose(found.noise_sigma, SIGMA / GAIN, rtol=0.1)
    assert found.shot_noise == pytest.approx(0.02, rel=0.1)
    assert outcome.misfit_before > 0.05
    assert outcome.fit.misfit < 0.005
    unseen = wall(3.2)
    assert np.abs(found.apply(spoil(unseen, order=order)) / unseen - 1).max() < 0.01


def test_one_distance_gives_only_the_wiggles_that_it_covers():
    fit = calibrate_on(record(spoil(wall(1.0)))).fit
    assert fit.has_wiggle == (True, False, True)
    assert fit.calibration.wiggle_phase_sin_deg[1] == fit.calibration.wiggle_gain_cos[1] == 0
    np.testing.assert_allclose(fit.calibration.noise_sigma, SIGMA / GAIN, rtol=0.1)


def test_a_wiggle_that_two_distances_leave_open_does_not_change_the_order():
    fit = calibrate_on(*(record(spoil(delayed(wall(z), [0.05] * 3))) for z in (0.6, 1.2))).fit
    assert (fit.calibration.wiggle_order, fit.has_wiggle) == (6, (True, False, True))


def test_a_common_gain_and_delay_are_left_to_the_camera():
    v = 3 * spoil(np.concatenate([wall(z) for z in DISTANCES], 1)).reshape(3, -1)
    v *= specular(FREQUENCIES, 0.04)[:, None]
    corrected = fit_errors(v[:, ::5], SETTINGS).calibration.apply(v)
    before, after = (fit_single_path(x[:, ::5], FREQUENCIES, 6)[0] for x in (v, corrected))
    assert abs(np.mean(after - before)) < 0.001
    assert np.log(np.abs(corrected / v)).mean() == pytest.approx(0, abs=0.002)


def test_a_strip_of_floor_and_bad_pixels_do_not_pull_the_fit():
    v = wall(1.0)
    v[:, -6:] *= 1 + 0.5 * specular(FREQUENCIES, 0.7)[:, None, None]
    frames = record(spoil(v))
    frames[3, 0, 5:9], frames[:, :, :, 0] = np.inf, np.nan
    found = calibrate_on(frames).fit.calibration
    np.testing.assert_allclose(found.gain, GAIN, atol=0.004)
    assert not found.has_pattern


def test_identical_frames_give_no_noise_figure():
    assert calibrate_on([spoil(wall(1.0))] * 5).fit.calibration.noise_sigma == ()


def test_without_packets_the_p0_scale_is_the_sensors():
    assert calibrate_on(record(spoil(wall(1.0)))).fit.calibration.p0_scale == 2**-15


@pytest.mark.parametrize("p0_scale", [2**-15, 0.000031])
def test_the_p0_scale_of_packets_is_found(p0_scale):
    response, v = make_p0_response(), spoil(wall(1.0, KINECT2_CAMERA))
    tables = kinect2.read_p0_tables(response)[:, :, ::-1]
    v *= np.exp(1j * np.pi * (2**-15 - p0_scale) * tables)
    frame = RawFrame.from_packet(encode_packet(v, response, noise_sigma=2, rng=0))
    captures = [Capture(0, "", frame, None, response)] * 5
    outcome = calibrate([read_recording(captures, SETTINGS, SENSOR)], SETTINGS)
    assert outcome.fit.calibration.p0_scale == pytest.approx(p0_scale, rel=5e-4)
    assert outcome.fit.misfit < 0.01


@pytest.mark.parametrize(
    "distances",
    [np.linspace(1, 1.03, 10), 1 + 0.02 * (np.arange(10) % 2), [1] * 5 + [2.249] * 5],
    ids=["creeping", "shaking", "by a whole turn at 120 MHz"],
)
def test_a_moving_camera_is_refused(distances):
    with pytest.raises(InputError, match="the recording moves"):
        calibrate_on([record(wall(z), 1, seed=seed)[0] for seed, z in enumerate(distances)])


def test_a_passing_hand_is_refused():
    frames = record(wall(1.0))
    frames[7, :, 10:18, 20:28] = wall(0.7)[:, 10:18, 20:28]
    with pytest.raises(InputError, match="moves: by frame 8"):
        calibrate_on(frames)


@pytest.mark.parametrize("room", ["corner", "glossy_floor", "box"])
def test_a_room_is_refused_even_with_large_errors_accepted(room):
    v = render(ROOMS[room], kinect2_pinhole(32, 24), FREQUENCIES, samples=64).v
    with pytest.raises(InputError, match="is full of multipath"):
        calibrate_on(record(4 * v), accept_large_errors=True)


@pytest.mark.parametrize("scene", [ROOMS["furnished"], LIVED_IN["studio"]])
def test_a_room_is_refused_although_a_calibration_would_fit_it(scene):
    room = record(4 * render(scene, kinect2_pinhole(32, 24), FREQUENCIES, samples=64).v)
    with pytest.raises(InputError, match="number 2 does not show one flat wall"):
        calibrate_on(record(wall(0.6)), room)
    assert calibrate_on(record(wall(0.6)), room, accept_large_errors=True).fit.misfit < 0.03


def test_an_even_reflection_passes_for_the_cameras_errors_only_on_request():
    frames = record(wall(1.0) * (1 + 0.3 * specular(FREQUENCIES, 0.8)[:, None, None]))
    with pytest.raises(InputError, match=r"seems full of multipath.*--accept-large-errors"):
        calibrate_on(frames)
    assert calibrate_on(frames, accept_large_errors=True).fit.misfit < 0.005


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ([], "needs 5 frames.* there are 0"),
        (record(wall(1.0), 2), "needs 5 frames.* there are 2"),
        (record(0 * wall(1.0), 60), "only 0 pixels are well above the noise"),
        (record(0.004 * wall(1.0), 60), "only 0 pixels are well above the noise"),
        ([wall(1.0), wall(1.0)[:, :9]], "change their size at frame 2"),
    ],
)
def test_too_little_is_refused(frames, message):
    with pytest.raises(InputError, match=message):
        calibrate_on(frames)


@pytest.mark.parametrize("half", [0, 1])
def test_a_fit_on_half_of_the_real_materials_serves_the_other_half(shared_data, half):
    sweeps = np.load(shared_data / "kinect2_sweeps.npz")
    fitted = np.isin(sweeps["material"], np.unique(sweeps["material"])[half::2])
    calibration = fit_errors(sweeps["v"][:, fitted], SETTINGS).calibration
    others = sweeps["v"][:, ~fitted]
    before, after = misfit(others, SETTINGS), misfit(calibration.apply(others), SETTINGS)
    assert calibration.wiggle_order == 6
    assert after < 0.6 * before
