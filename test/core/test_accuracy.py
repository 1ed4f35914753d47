"""Quick, seeded versions of `sra evaluate`, and the cases around it."""

from dataclasses import replace

import numpy as np
import pytest
from measurements import KINECT, QUICK, errors_cm, noisy, path, two_paths
from tables import PaperOnDemand

from sra_ros import Corrector
from sra_ros.evaluation import paths
from sra_ros.evaluation.rooms import RoomView, judged_pixels, score, view_of
from sra_ros.sim.random_scenes import random_hall
from sra_ros.sim.scenes import ROOMS, Material, Pose

# These repeat too late to fold, so a small table would keep under half of the pixels.
UNFOLDED = (17.3, 61.1, 97.7)


@pytest.fixture(scope="module")
def views():
    scenes = [ROOMS[name] for name in ("glossy_floor", "corner", "corridor", "furnished")]
    scenes += [random_hall(seed, polished=True) for seed in (100, 101)]
    rng = np.random.default_rng(0)
    return [view_of(scene, 128, KINECT, rng) for scene in scenes]


def room_score(views, **settings):
    corrector = Corrector(**settings)
    return score([corrector.correct(view.noisy).distance for view in views], views)


@pytest.fixture
def estimator(method, monkeypatch, tmp_path):
    if method == "paper":
        monkeypatch.setenv("SRA_ROS_CACHE", str(tmp_path))
        return PaperOnDemand(monkeypatch)
    corrector = Corrector(noise_sigma=1, invalidation_threshold=0)
    return lambda v: corrector.correct(v).distance


@pytest.mark.parametrize(
    ("method", "mean", "worst", "hardest"), [("default", 1.0, 2.0, 5.5), ("paper", 1.4, 2.6, 7.9)]
)
def test_the_papers_simulations_are_matched_or_beaten(estimator, mean, worst, hardest):
    grid = paths.two_path_errors(estimator, 2000, seed=0)
    assert grid[paths.REALISTIC].mean() <= mean
    assert grid[paths.REALISTIC].max() <= worst
    assert grid[-1, -1] <= hardest
    medians = paths.example_errors(estimator, paths.THREE_PATHS, 300, seed=0)
    assert np.all(np.less(medians[1:], (1.9, 3.7, 8.1)))


def test_every_room_is_improved(views):
    for view in views:
        before, after = score([Corrector().uncorrected(view.clean)], [view]), room_score([view])
        # Noise alone, which only the corrected frame has, makes over 1 cm.
        assert after.error_cm < max(0.6 * before.error_cm, 1.5)
    assert room_score(views).kept > 0.9
    assert room_score(views).gross < 0.02


def test_nine_in_ten_pixels_near_confidence_nine_tenths_are_within_10_cm(views):
    hits = []
    for view in views:
        result = Corrector(invalidation_threshold=0).correct(view.noisy)
        near = view.judged & (np.abs(result.confidence - 0.9) < 0.03)
        hits += list(np.abs(result.distance - view.truth)[near] <= 0.1)
    assert len(hits) > 1000
    assert 0.87 < np.mean(hits) < 0.97


def test_a_higher_threshold_keeps_fewer_and_better_pixels(views):
    scores = [room_score(views, invalidation_threshold=each) for each in (0, 0.9, 0.98)]
    assert np.all(np.diff(scores, axis=0) < 0)


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_noise_sigma_that_is_off_by_two_does_little_harm(views, factor):
    right, wrong = room_score(views), room_score(views, noise_sigma=2 * factor)
    assert wrong.error_cm < 1.15 * right.error_cm
    assert wrong.kept > right.kept - 0.05
    dark = Corrector(noise_sigma=2 * factor).correct(noisy(np.zeros((3, 200, 200))))
    assert dark.valid.mean() < 0.0005


def test_a_larger_epsilon_forgives_a_worse_camera(small_tables):
    truth = np.linspace(0.5, 4, 20000)
    gain, phase = np.random.default_rng(0).normal(0, 0.06, (2, 3, truth.size))
    v = 500 * path(truth) * np.exp(gain + 1j * phase)
    strict, forgiving = (Corrector(epsilon=each).correct(v) for each in (0.05, 0.2))
    assert forgiving.valid.mean() > strict.valid.mean() + 0.1
    assert np.mean(errors_cm(forgiving, truth) > 10) < 0.2 * np.mean(errors_cm(strict, truth) > 10)


def test_stated_shot_noise_keeps_bright_pixels_from_being_trusted_too_far():
    truth, v = two_paths(20000)
    v = noisy(v, np.sqrt(4 + 2 * np.sqrt(np.mean(np.abs(v) ** 2, axis=0))))
    unaware, aware = (Corrector(shot_noise=each).correct(v) for each in (0, 2))
    assert errors_cm(aware, truth).mean() < 0.8 * errors_cm(unaware, truth).mean()
    assert np.mean(errors_cm(aware, truth) > 10) < 0.03


@pytest.mark.parametrize("method", ["posterior", "paper"])
def test_noise_alone_is_never_a_surface(method, request):
    if method == "paper":
        request.getfixturevalue("small_tables")
    assert not Corrector(method=method).correct(noisy(np.zeros((3, 300, 300)))).valid.any()


def test_far_surfaces_are_not_brought_into_range_but_are_found_in_a_longer_one():
    rng = np.random.default_rng(0)
    truth = rng.uniform(4.8, 18.4, 20000)
    v = noisy(rng.uniform(15, 200, truth.size) * path(truth))
    assert Corrector().correct(v).valid.mean() < 0.002
    result = Corrector(max_range=18.7).correct(v)
    assert result.valid.mean() > 0.9
    assert np.mean(errors_cm(result, truth) > 10) < 0.005


@pytest.mark.parametrize("megahertz", [(20, 50, 100), UNFOLDED, (100, 20, 40, 60, 80)])
def test_other_cameras_remove_a_second_path(megahertz, request):
    if megahertz != UNFOLDED:
        request.getfixturevalue("small_tables")
    frequencies = [1e6 * each for each in megahertz]
    truth, v = two_paths(frequencies=frequencies)
    result = Corrector(frequencies_hz=frequencies).correct(noisy(v))
    assert result.valid.mean() > (0.7 if megahertz == UNFOLDED else 0.8)
    assert errors_cm(result, truth).mean() < 2


@pytest.mark.parametrize("method", ["posterior", "paper"])
def test_two_frequencies_find_a_single_path(method):
    truth = np.linspace(0.3, 4.4, 2000)
    result = Corrector(frequencies_hz=QUICK, method=method).correct(noisy(300 * path(truth, QUICK)))
    assert result.valid.mean() > 0.95
    assert errors_cm(result, truth).mean() < 1


def test_two_frequencies_improve_a_room():
    view = view_of(ROOMS["corner"], 96, QUICK, np.random.default_rng(0))
    before = score([Corrector(frequencies_hz=QUICK).uncorrected(view.clean)], [view])
    after = room_score([view], frequencies_hz=QUICK)
    assert after.error_cm < 0.8 * before.error_cm
    assert after.kept > 0.9


def test_the_multipath_of_a_near_corner_is_not_taken_for_haze():
    grey, eye = Material(0.6), Pose((2.7, 2.75, 1.1), yaw=45, pitch=15)
    corner = replace(ROOMS["corner"], walls=grey, floor=grey, camera=eye)
    view = view_of(corner, 128, KINECT, np.random.default_rng(0))
    views = [replace(view, noisy=noisy(view.clean))]
    untouched = room_score(views, remove_foreign_light=False)
    assert room_score(views).error_cm < 1.05 * untouched.error_cm


def test_real_opaque_surfaces_stay_where_they_are(shared_data):
    sweeps = np.load(shared_data / "kinect2_sweeps.npz")
    translucent = ["acryl", "acryl1mm", "acryl2mm", "acryl3mm", "whiteglass", "silicone", "pp"]
    v = sweeps["v"][:, ~np.isin(sweeps["material"], translucent)]
    corrector = Corrector(noise_sigma=(2.0, 1.5, 2.4))
    result = corrector.correct(v)
    assert result.valid.mean() > 0.98
    assert np.nanmean(errors_cm(result, corrector.uncorrected(v))) < 0.7


@pytest.mark.parametrize("name", ["corner", "corridor", "furniture", "shiny_floor"])
def test_rooms_from_another_renderer_are_improved(shared_data, name):
    room = np.load(shared_data / "scenes" / f"{name}.npz")
    view = RoomView(room["v"], noisy(room["v"]), room["distance"], judged_pixels(room["distance"]))
    before, after = score([Corrector().uncorrected(view.clean)], [view]), room_score([view])
    assert after.error_cm < 0.5 * before.error_cm
    assert after.kept > 0.9
