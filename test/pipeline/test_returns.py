import numpy as np
import pytest

from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.pipeline.returns import later_light
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sensors.lenses.camera import kinect2_camera
from sra_ros.sim.obstacles import wall
from sra_ros.sim.render import render
from sra_ros.sim.scenes import Material, Pose, Scene
from sra_ros.sim.sensor import KINECT, add_flaws

CAMERA = kinect2_camera(96)
MIDDLE = np.s_[15:-15, 20:-20]


def seen(v, seed=0):
    rng, processor = np.random.default_rng(seed), Processor(Config())
    frame = RawFrame.from_complex(KINECT.read_out(add_flaws(v, rng), rng))
    return processor.process(Capture(0, "", frame, CAMERA))


@pytest.mark.parametrize("gap", [0.6, 1.0, 1.5, 2.0])
def test_the_wall_behind_a_curtain_and_its_share_of_the_light(gap):
    curtain, behind = wall(CAMERA, 1.0, 0.15).v, wall(CAMERA, 1.0 + gap, 0.6).v
    outputs, share = seen(curtain + behind), abs(behind[0]) / (abs(curtain[0]) + abs(behind[0]))
    assert (np.abs(outputs.second - 1 - gap) < 0.1)[MIDDLE].mean() > 0.85
    assert np.nanmedian(np.abs(outputs.multipath - share)[MIDDLE]) < 0.05


def test_a_lone_wall_has_no_later_light_and_a_hole_has_no_share():
    v = wall(CAMERA, 1.5, 0.5).v
    v[:, :, :10] = np.nan
    outputs = seen(v)
    assert np.isfinite(outputs.second).mean() < 0.01 and np.nanmean(outputs.multipath) < 0.02
    np.testing.assert_array_equal(np.isnan(outputs.multipath), outputs.valid == 0)


def test_a_matte_corner_has_multipath_but_no_second_return():
    room = Scene((3.0, 3.0, 2.5), Material(0.8), Material(0.6), Pose((1.6, 1.6, 1.0), 45, 10))
    outputs = seen(render(room, CAMERA, FREQUENCIES_HZ, 256, stride=4).v)
    assert np.isfinite(outputs.second).mean() < 0.03
    assert 0.1 < np.nanmedian(outputs.multipath) < 0.5


@pytest.mark.parametrize("megahertz", [(40, 70), (80, 16, 120), (20, 50, 60, 80, 100)])
def test_any_frequencies(megahertz):
    settings, gaps = Settings(tuple(1e6 * each for each in megahertz)), np.linspace(0.6, 2, 29)
    first = np.full((1, 29), 1.2, np.float32)
    v = 300 * specular(settings.frequencies_hz, first)
    v += 200 * specular(settings.frequencies_hz, first + gaps)
    found = later_light(v, first, settings, (4.0, 0.0))
    np.testing.assert_allclose(found.distance, first + gaps, atol=0.02)
    np.testing.assert_allclose(found.share, 0.4, atol=0.02)


def test_two_frequencies_whose_phases_disagree_show_no_second_surface():
    settings, first = Settings((40e6, 70e6)), np.full((1, 41), 1.5, np.float32)
    errors = np.radians(np.linspace(-10, 10, 41)) * np.reshape([1, -1], (2, 1, 1))
    v = 800 * specular(settings.frequencies_hz, first) * np.exp(1j * errors).astype("c8")
    assert np.isnan(later_light(v, first, settings, (4.0, 0.0)).distance).all()
