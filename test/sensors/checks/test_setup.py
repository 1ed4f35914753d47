from itertools import permutations

import numpy as np
import pytest
from sensors.flawed_camera import SMALL, spoil, wall

from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.sensors.checks.setup import check_setup
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sim.noise import add_noise
from sra_ros.sim.random_scenes import random_room
from sra_ros.sim.render import render
from sra_ros.sim.scenes import ROOMS

SETTINGS = Settings()
FREQUENCIES = SETTINGS.frequencies_hz
MISTAKES = [(order, sign) for order in permutations(range(3)) for sign in (False, True)][1:]


def check(v, settings=SETTINGS, **sensor):
    noisy = add_noise(v, 2.0, np.random.default_rng(0))
    return check_setup(noisy, settings, SensorSettings(**sensor))


def assert_every_mistake_is_named(v):
    for order, inverted in MISTAKES:
        changes = []
        if order != (0, 1, 2):
            listed = ", ".join(("80e6", "16e6", "120e6")[k] for k in order)
            changes.append(f"frequencies_hz: [{listed}]")
        changes += ["invert_phase: true"] * inverted
        [fault] = check((v.conj() if inverted else v)[list(order)])
        assert fault.endswith(f"They would with {' and '.join(changes)}.")


@pytest.mark.parametrize("scene", [*ROOMS.values(), *map(random_room, range(4))])
def test_a_room_raises_no_alarm(scene):
    assert check(spoil(render(scene, SMALL, FREQUENCIES, samples=64).v)) == []


def test_strong_reflections_raise_no_alarm():
    rng = np.random.default_rng(0)
    for z, detour, strength in rng.uniform((0.4, 0.1, 0.2), (3.0, 3.0, 5.0), (40, 3)):
        reflection = strength * specular(FREQUENCIES, detour)[:, None, None]
        assert check(wall(z) * (1 + reflection)) == []


def test_the_papers_three_paths_raise_no_alarm():
    v = 200 * specular(FREQUENCIES, [1.0, 2.0, 3.0]) @ [1, 2, 3]
    assert check(np.tile(v[:, None], 100)) == []


@pytest.mark.parametrize("z", [0.8, 2.0])
def test_order_and_sign_are_named_at_a_wall(z):
    assert_every_mistake_is_named(spoil(wall(z)))


@pytest.mark.parametrize("name", ["corner", "corridor", "furniture", "shiny_floor", None])
def test_reference_data_passes_and_its_mistakes_are_named(shared_data, name):
    v = np.load(shared_data / (f"scenes/{name}.npz" if name else "kinect2_sweeps.npz"))["v"]
    assert check(v) == []
    assert_every_mistake_is_named(v)


def test_a_sign_that_the_room_leaves_open_is_not_guessed():
    v = render(ROOMS["furnished"], SMALL, FREQUENCIES, samples=64).v
    [fault] = check(v[[1, 0, 2]])
    assert "with frequencies_hz: [16e6, 80e6, 120e6]. Check invert_phase too" in fault


def test_the_advice_undoes_a_sign_that_was_inverted_by_mistake():
    [fault] = check(wall(1.0).conj(), invert_phase=True)
    assert "invert_phase: false" in fault


def test_other_frequencies_are_checked_too():
    settings = Settings(frequencies_hz=(20e6, 50e6, 60e6, 100e6))
    v = 300 * specular(settings.frequencies_hz, np.linspace(0.8, 2.5, 500))
    assert check(v, settings) == []
    assert "[100e6, 60e6, 50e6, 20e6]" in check(v[::-1], settings)[0]


def test_a_far_scene_within_max_range_raises_no_alarm():
    v = 300 * specular(FREQUENCIES, np.linspace(15, 17, 500))
    assert check(v, Settings(max_range=18)) == []


def test_phases_that_no_usual_mistake_explains_are_reported():
    rng = np.random.default_rng(0)
    [fault] = check(300 * np.exp(2j * np.pi * rng.random((3, 40, 40))))
    assert "in any order" in fault


def test_samples_without_p0_tables_are_recognised():
    v = wall(1.0)
    v[:, ::2] *= -1
    [fault] = check(v)
    assert "raw/p0_tables" in fault


def test_saturation_and_darkness_are_reported_once_there_is_much_of_them():
    v = wall(1.0)
    v[1, :2], v[:, 30:] = np.inf, 0
    assert check(v) == []
    v[1, :10] = np.inf
    assert ["saturated" in fault for fault in check(v)] == [True]
    assert ["too dark" in fault for fault in check(wall(1.0) * 1e-3)] == [True]


@pytest.mark.parametrize("shape", [(3, 0), (3, 1), (3, 1, 500), (3, 2, 1)])
def test_tiny_frames_are_no_trouble(shape):
    assert check(np.full(shape, 100 + 0j) * specular(FREQUENCIES, np.ones(shape[1:]))) == []
