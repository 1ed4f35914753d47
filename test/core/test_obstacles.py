"""Real obstacles are kept, with a real Kinect's light and noise, and no false ones are made."""

from functools import cache

import numpy as np
import pytest
from measurements import KINECT, noisy, path

from sra_ros import Corrector, Reason
from sra_ros.core.engine import FAST, Engine, Hints
from sra_ros.core.settings import Settings
from sra_ros.core.stages.common import Setup
from sra_ros.core.stages.noise import estimate_noise
from sra_ros.evaluation.rooms import camera_of
from sra_ros.evaluation.safety import judge_obstacle
from sra_ros.sim.obstacles import OBSTACLES, in_front, wall
from sra_ros.sim.places import LIVED_IN
from sra_ros.sim.render import render
from sra_ros.sim.sensor import KINECT as SENSOR

CAMERA = camera_of(192)
Y, X = np.indices((CAMERA.height, CAMERA.width))


def measured(rendering, seed=0):
    return SENSOR.measure(rendering.v, np.random.default_rng(seed))


@cache
def corrector(**settings):
    return Corrector(intrinsics=CAMERA.k, **settings)


@pytest.mark.parametrize("kind", OBSTACLES)
@pytest.mark.parametrize("behind", [2.8, 6, 14])
def test_they_are_found_as_well_as_without_correction(kind, behind):
    rng, rows = np.random.default_rng(0), []
    for _ in range(6):
        scene = OBSTACLES[kind](CAMERA, wall(CAMERA, behind, 0.5), rng)
        v = measured(scene.rendering)
        distances = corrector().correct(v).distance, corrector().uncorrected(v)
        rows.append([judge_obstacle(distance, scene) for distance in distances])
    (found, false), (found_before, _) = np.transpose(rows, (1, 2, 0))
    assert found.mean() > 0.95
    assert (found - found_before).min() > -0.1
    assert false.max() < 0.001


@pytest.mark.parametrize("z", [15, 17, 19.5, 22, 25])
def test_a_white_wall_far_away_is_no_obstacle(z):
    assert corrector().correct(measured(wall(CAMERA, z, 0.9))).valid.mean() < 0.001


@pytest.mark.parametrize("z", [15, 16, 19.5])
def test_nor_is_it_for_a_camera_that_lights_its_image_evenly(z):
    ahead = CAMERA.rays()[..., 2]
    v = noisy(0.9 * 1445 * ahead**3 / z**2 * path(z / ahead), 2)
    assert corrector().correct(v).valid.mean() < 0.001


def test_a_camera_whose_phases_repeat_soon_tells_a_far_white_wall_from_a_dimmer_near_one():
    ahead, hz = CAMERA.rays()[..., 2], (80e6, 100e6)
    far, near = (
        corrector(frequencies_hz=hz).correct(noisy(light * ahead**3 * path(z / ahead, hz), 2))
        for z, light in ((8.5, 18), (2, 12))
    )
    assert far.valid.mean() < 0.001
    assert np.mean(np.abs(near.distance - 2 / ahead) < 0.1) > 0.95


def test_a_dark_wall_beyond_the_range_still_has_an_estimate():
    dark, rays = wall(CAMERA, 6, 0.15), np.moveaxis(CAMERA.rays(), -1, 0).astype("f4", "C")
    found = Engine(Settings()).correct(measured(dark), Hints(rays=rays))
    assert found.result.valid.mean() < 0.001
    assert np.mean(np.abs(found.estimate - dark.distance)[40:-40, 50:-50] < 0.1) > 0.9


def test_a_column_without_data_leaves_a_dark_wall_beside_it_whole():
    camera = camera_of(384)
    dark = wall(camera, 2.2, 0.03)
    v = measured(dark)
    v[:, :, 192] = np.nan
    error = Corrector(intrinsics=camera.k).correct(v).distance - dark.distance
    assert np.mean(np.abs(error[40:-40, 194:200]) < 0.1) > 0.9


def test_no_row_of_a_dim_scene_is_taken_for_damaged():
    for seed, z in enumerate(np.linspace(6, 12, 12)):
        assert (
            Reason.NO_DATA not in corrector().correct(measured(wall(CAMERA, z, 0.5), seed)).reason
        )


@pytest.mark.parametrize("noise_sigma", [2.0, 4.5])
def test_black_is_kept_whatever_noise_is_stated(noise_sigma):
    black = wall(CAMERA, 0.8, 0.0104)
    error = corrector(noise_sigma=noise_sigma).correct(measured(black)).distance - black.distance
    assert np.mean(np.abs(error[40:-40, 50:-50]) < 0.1) > 0.98


def test_what_stands_beside_a_saturated_thing_is_kept():
    scene = in_front(wall(CAMERA, 0.45, 0.9), (X > 110) * 1.0, wall(CAMERA, 1.6, 0.3)).rendering
    result = corrector().correct(measured(scene))
    assert np.mean(result.reason == Reason.SATURATED) > 0.1
    assert np.mean(np.abs(result.distance - scene.distance)[:, :106] < 0.1) > 0.97


@pytest.mark.parametrize(("dark", "shot"), [(12, 0.18), (4, 0), (30, 0.05)])
def test_a_frame_tells_its_noise_and_how_it_grows_with_light(dark, shot):
    amplitude = 10 + 1500 * (X / X.max()) ** 2
    v = noisy(amplitude * path(2 + Y / 200), np.sqrt(dark + shot * amplitude))
    setup = Setup(Settings(), Engine(Settings()).table, FAST)
    noise, _ = estimate_noise(setup, v.astype("c8"), 1.0, True)
    for light in (30, 300):
        assert noise.dark + noise.shot * light == pytest.approx(dark + shot * light, rel=0.3)


def test_a_still_scene_has_as_many_holes_in_each_frame():
    place = render(LIVED_IN["studio"], CAMERA, KINECT, 64, stride=4, mixed_pixels=True)
    holes = [(~corrector().correct(measured(place, seed)).valid).sum() for seed in range(12)]
    assert max(holes) < 1.25 * min(holes)


def test_no_confidence_is_a_constant():
    place = render(LIVED_IN["doorway"], CAMERA, KINECT, 64, stride=4)
    confidence = corrector().correct(measured(place)).confidence
    _, counts = np.unique(confidence[(confidence > 0) & (confidence < 0.995)], return_counts=True)
    assert counts.max() < 0.01 * confidence.size


def test_a_pixel_that_is_averaged_less_than_its_neighbours_is_trusted_less():
    frames = np.where((X % 10 == 1) & (Y % 10 == 1), 1, 30).astype(np.float32)
    v = noisy(6 * path(np.full(X.shape, 3.0)), 4 / np.sqrt(frames))
    result = Engine(Settings()).correct(v, Hints(averaged=frames)).result
    assert result.valid.mean() > 0.9
    assert not (result.distance < 2.7).any()
