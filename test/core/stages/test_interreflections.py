from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from measurements import KINECT

from sra_ros import Corrector
from sra_ros.core.result import Reason
from sra_ros.evaluation.rooms import camera_of, judged_pixels
from sra_ros.pipeline.processor import Config, Processor
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sim.obstacles import wall
from sra_ros.sim.render import render
from sra_ros.sim.scenes import Material
from sra_ros.sim.sensor import KINECT as SENSOR
from sra_ros.sim.sensor import add_noise, fall_off
from sra_ros.sim.things import THINGS
from sra_ros.support.errors import InputError, SettingError

CAMERA = camera_of(128)
MIDDLE = np.s_[20:65, 40:90]
ON = {"remove_interreflections": True}


@cache
def rendered(scene):
    return render(scene, CAMERA, KINECT, 32, stride=2)


def off_and_on(light, **settings):
    v = add_noise(light, SENSOR.deviation(np.nan_to_num(light, posinf=0)), np.random.default_rng(0))
    return [Corrector(intrinsics=CAMERA.k, **settings, **more).correct(v) for more in ({}, ON)]


def gain(scene, brightness=1, where=MIDDLE, **settings):
    """The error with the setting over that without, on the things."""
    view = rendered(scene)
    results = off_and_on(brightness * view.v, **settings)
    is_near = judged_pixels(view.distance) & (view.distance < 1.2)
    off, on = (abs(result.distance - view.distance)[where][is_near[where]] for result in results)
    return np.nanmean(on) / np.nanmean(off)


@pytest.mark.parametrize("brightness", [0.85, 1.15])
@pytest.mark.parametrize(("name", "most"), [("open book", 0.45), ("plastic blocks", 0.7)])
def test_it_removes_much_of_the_error_on_things(name, most, brightness):
    assert gain(THINGS[name], brightness) < most


def test_white_level_gives_the_brightness():
    told, untold = (gain(THINGS["open book"], 0.4, white_level=x) for x in (0.4 * 1445, 0))
    assert told < 0.5 * untold


def test_a_camera_that_lights_its_rim_fully_is_not_overcorrected():
    scene = THINGS["open book"]
    scene = replace(scene, camera=replace(scene.camera, yaw=38))
    assert gain(scene, 1 / fall_off(CAMERA.rays()), np.s_[:, 100:]) < 0.47


def test_a_reflector_sends_its_neighbours_little_more_than_a_matte_thing():
    scene = THINGS["open book"]
    table, left, right = scene.boxes
    right = replace(right, material=Material(0.3, retroreflection=40))
    view = rendered(replace(scene, boxes=(table, left, right)))
    assert np.nanmean((off_and_on(view.v)[1].distance - view.distance)[MIDDLE]) > -0.012


@pytest.mark.parametrize(("distance", "albedo"), [(0.6, 0.5), (1, 0.9), (3, 0.8), (2, 0.1)])
def test_a_wall_alone_is_unchanged(distance, albedo):
    off, on = off_and_on(wall(CAMERA, distance, albedo).v)
    np.testing.assert_array_equal(on.distance, off.distance)


def test_holes_and_saturation_stay_and_do_not_spread():
    light = rendered(THINGS["open book"]).v.copy()
    light[:, 30:36, 55:60], light[:, 45:50, 66:72], light[:, 40:44, 50:54] = np.nan, np.inf, 0
    off, on = off_and_on(light)
    for reason in (Reason.NO_DATA, Reason.SATURATED, Reason.DARK):
        assert reason in off.reason
        np.testing.assert_array_equal(on.reason == reason, off.reason == reason)
    assert on.valid.mean() > off.valid.mean() - 0.002
    assert np.nanmean((off.distance - on.distance)[25:55, 48:80]) > 0.005


def test_it_is_refused_without_the_lens_or_the_brightness():
    with pytest.raises(SettingError, match="needs the lens: give intrinsics"):
        Corrector(**ON)
    with pytest.raises(SettingError, match="brightness: set white_level"):
        Corrector(frequencies_hz=(20e6, 100e6), intrinsics=CAMERA.k, **ON)
    v = wall(CAMERA, 1, 0.5).v
    with pytest.raises(InputError, match="needs an image"):
        Corrector(intrinsics=CAMERA.k, **ON).correct(v[:, 0])
    with pytest.raises(InputError, match=r"needs the lens, but .* raw/camera_info"):
        Processor(Config.from_values(ON)).process(Capture(0, "", RawFrame.from_complex(v)))
