import functools
from itertools import permutations, product

import numpy as np
import pytest
from sensors.flawed_camera import SMALL, calibrate_on, delayed, record, rim, spoil, wall

from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.diagnosis.setup import check_setup
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sim.random_scenes import random_room
from sra_ros.sim.render import render
from sra_ros.sim.scenes import ROOMS
from sra_ros.sim.sensor import add_noise

SETTINGS = Settings()
FREQUENCIES = SETTINGS.frequencies_hz
PAIRS = [(40, 70), (80, 60), (80, 100), (20, 100)]
RENDERED = (16e6, 20e6, 40e6, 60e6, 70e6, 80e6, 100e6, 120e6)
AT_THE_RIM = "agree in the middle of the image but not at its rim"


@functools.cache
def room(name):
    scene = ROOMS[name] if name in ROOMS else random_room(name)
    return render(scene, SMALL, RENDERED, samples=64, stride=3).v


def view(scene, frequencies=FREQUENCIES):
    """A wall's distance, or a room's name or seed."""
    if isinstance(scene, float):
        return wall(scene, frequencies=frequencies)
    return room(scene)[[RENDERED.index(hz) for hz in frequencies]]


def check(v, settings=SETTINGS, **sensor):
    noisy = add_noise(v, 2.0, np.random.default_rng(0))
    return check_setup(noisy, settings, SensorSettings(**sensor))


def assert_every_mistake_is_named(v, settings=SETTINGS):
    right, *wrong = product(permutations(range(len(v))), (False, True))
    for order, inverted in wrong:
        changes = []
        if order != right[0]:
            listed = ", ".join(f"{settings.frequencies_hz[k] / 1e6:g}e6" for k in order)
            changes.append(f"frequencies_hz: [{listed}]")
        changes += ["invert_phase: true"] * inverted
        [fault] = check((v.conj() if inverted else v)[list(order)], settings)
        assert fault.endswith(f"They would with {' and '.join(changes)}.")


@pytest.mark.parametrize("scene", [*ROOMS, *range(4)])
def test_a_room_raises_no_alarm(scene):
    assert check(spoil(view(scene))) == []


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


def test_a_sign_that_the_pixels_leave_open_is_not_guessed():
    settings = Settings(frequencies_hz=(50e6, 100e6))  # at 1.5 m both signs give the same
    v = 300 * specular(settings.frequencies_hz, np.tile(np.linspace(1.2, 1.8, 64), (48, 1)))
    [fault] = check(v[::-1], settings)
    assert "with frequencies_hz: [100e6, 50e6]. Check invert_phase too" in fault


@pytest.mark.parametrize("megahertz", PAIRS)
@pytest.mark.parametrize("scene", ["corner", "glossy_floor", 0.8, 2.0])
def test_order_and_sign_are_named_at_two_frequencies(scene, megahertz):
    settings = Settings(frequencies_hz=[1e6 * f for f in megahertz])
    frequencies = settings.frequencies_hz
    v = view(scene, frequencies)
    assert check(v, settings) == []
    assert_every_mistake_is_named(v, settings)


def test_fading_light_tells_the_sign_where_distances_cannot():
    settings = Settings(frequencies_hz=(50e6, 100e6))
    v = wall(1.2, frequencies=settings.frequencies_hz, yaw_deg=20)
    assert check(v, settings) == []
    assert_every_mistake_is_named(v, settings)


@pytest.mark.parametrize("frequencies", [FREQUENCIES, (40e6, 70e6)])
def test_phase_offsets_are_not_taken_for_another_order_or_sign(frequencies):
    settings, rng = Settings(frequencies_hz=frequencies), np.random.default_rng(0)
    v = wall(1.0, frequencies=frequencies, yaw_deg=20)
    for offsets in np.exp(2j * np.pi * rng.random((40, len(v), 1, 1))):
        assert not any("They would" in fault for fault in check(v * offsets, settings))


@pytest.mark.parametrize("name", ["corner", "corridor", "furnished"])
def test_a_fence_raises_no_alarm(name):
    v = view(name)
    fence = specular(FREQUENCIES, 0.9 / SMALL.rays()[..., 2])
    assert check(v + 0.6 * np.median(np.abs(v[1])) * fence) == []


@pytest.mark.parametrize("name", ["real_corner", "real_office", "render_1", "render_3"])
def test_another_cameras_frames_are_judged_rightly(shared_data, name):
    v = np.load(shared_data / f"other_camera/su_{name}.npz")["v"]
    settings = Settings(frequencies_hz=(40e6, 70e6))
    assert [AT_THE_RIM in fault for fault in check(v, settings)] == [True] * ("real" in name)
    assert_every_mistake_is_named(v, settings)


@pytest.mark.parametrize("lag", [-0.15, 0.15])
@pytest.mark.parametrize(
    ("frequencies", "plane"),
    [(FREQUENCIES, 0), (FREQUENCIES, 1), (FREQUENCIES, 2), ((40e6, 70e6), 1), ((100e6, 50e6), 1)],
)
def test_frequencies_that_disagree_at_the_rim_are_reported(frequencies, plane, lag):
    lags = [lag * rim() * (k == plane) for k in range(len(frequencies))]
    v = delayed(wall(1.0, frequencies=frequencies, yaw_deg=10), lags, frequencies)
    [fault] = check(v, Settings(frequencies_hz=frequencies))
    assert AT_THE_RIM in fault


def test_a_calibration_ends_the_report_of_the_rim():
    v = delayed(wall(1.0), [0.1 * rim(), 0, 0])
    assert check(v) != []
    assert check(calibrate_on(record(v)).fit.calibration.apply(v)) == []


@pytest.mark.parametrize("frequencies", [FREQUENCIES, (40e6, 70e6)])
@pytest.mark.parametrize("scene", ["corner", "glossy_floor", 1.0, 2.0])
def test_foreign_light_on_a_dim_rim_raises_no_alarm(scene, frequencies):
    v, rng = view(scene, frequencies) / (1 + rim()), np.random.default_rng(0)
    glare = 15 * specular(frequencies, 0.03)[:, None, None]
    veil = 0.05 * v.mean((1, 2), keepdims=True)
    rivals = 0.2 * np.abs(v) * np.exp(2j * np.pi * rng.random((6, len(v), 1, 1)))
    for light in (glare, veil, *rivals):
        assert check(v + light, Settings(frequencies_hz=frequencies)) == []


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
    v[1, :20] = np.inf
    assert ["saturated" in fault for fault in check(v)] == [True]
    assert ["too dark" in fault for fault in check(wall(1.0) * 1e-3)] == [True]


@pytest.mark.parametrize("shape", [(3, 0), (3, 1), (3, 1, 500), (3, 2, 1)])
def test_tiny_frames_are_no_trouble(shape):
    assert check(np.full(shape, 100 + 0j) * specular(FREQUENCIES, np.ones(shape[1:]))) == []


def test_saturated_and_missing_neighbours_are_no_trouble():
    v, rng = wall(1.0), np.random.default_rng(0)
    v[0, rng.random(v.shape[1:]) < 0.05] = np.inf
    v[1, rng.random(v.shape[1:]) < 0.2] = np.nan
    v[2, rng.random(v.shape[1:]) < 0.1] = 0
    with np.errstate(all="raise", under="ignore"):
        assert check_setup(v, SETTINGS, SensorSettings()) == []
