"""Through a real camera's troubles, correction is never worse than none."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from measurements import KINECT, noisy, path

from sra_ros import Corrector, Reason
from sra_ros.evaluation.rooms import camera_of
from sra_ros.evaluation.safety import CASES, behind_a_fence, judge_safety, troubled_frames
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.frame import Capture
from sra_ros.sim.places import LIVED_IN
from sra_ros.sim.render import render
from sra_ros.sim.sensor import fall_off
from sra_ros.sim.troubles import Troubles

CAMERA = camera_of(192)
SHAPE = CAMERA.height, CAMERA.width


@cache
def place(name):
    return render(LIVED_IN[name], CAMERA, KINECT, 64, stride=4, mixed_pixels=True)


def seen(rendering, troubles, **settings):
    """The outputs, their safety, and that of no correction."""
    processor = Processor(Config.from_values(settings))
    frame, truths = next(troubled_frames(rendering, CAMERA, troubles, 1, seed=3))
    outputs = processor.process(Capture(0, "", frame, CAMERA))
    plain = processor.engine.uncorrected(outputs.measurement)
    return outputs, judge_safety(outputs.result.distance, truths), judge_safety(plain, truths)


@pytest.mark.parametrize("name", ["doorway", "studio"])
@pytest.mark.parametrize("case", CASES)
def test_a_trouble_makes_no_phantoms_and_few_holes(name, case):
    _, ours, plain = seen(place(name), CASES[case])
    assert ours.phantoms < 0.003
    assert ours.wrong < 0.015
    assert ours.right > plain.right - 0.05


@pytest.mark.parametrize("name", ["doorway", "aisle"])
def test_without_the_estimation_stray_light_is_an_obstacle(name):
    assert seen(place(name), CASES["veil"])[1].phantoms < 0.003
    assert seen(place(name), CASES["veil"], remove_foreign_light=False)[1].phantoms > 0.01


def test_the_papers_method_trusts_all_light():
    assert not Config.from_values({"method": "paper"}).calibrated_settings().is_guarded


@pytest.mark.parametrize(
    ("case", "condition", "low", "high"),
    [
        ("veil", "stray_light", 0.024, 0.05),
        ("window", "window", 6, 16),
        ("sun", "noise", 8, 13),
        ("turn", "motion", 0.6, 1.5),
        ("rival", "interference", 0.03, 0.25),
    ],
)
def test_what_was_found_is_told(case, condition, low, high):
    assert low < getattr(seen(place("doorway"), CASES[case])[0].conditions, condition) < high
    assert getattr(seen(place("doorway"), Troubles())[0].conditions, condition) < low


@pytest.mark.parametrize("name", ["doorway", "studio"])
def test_a_wire_fence_is_not_taken_for_stray_light(name):
    _, ours, plain = seen(behind_a_fence(place(name), CAMERA), Troubles())
    assert ours.right > max(plain.right, 0.8)
    assert ours.wrong < 0.05


def test_the_library_is_protected_too_and_remembers_nothing():
    outputs, ours, _ = seen(place("doorway"), Troubles(veil=0.02, window=8))
    corrector = Corrector(intrinsics=CAMERA.k)
    first = corrector.correct(outputs.measurement).distance
    corrector.correct(noisy(place("studio").v, 9))
    np.testing.assert_array_equal(corrector.correct(outputs.measurement).distance, first)
    assert judge_safety(first, place("doorway").distance[None]).phantoms < 0.003 > ours.phantoms


@pytest.mark.parametrize("sigma", [4, 12, 60])
def test_a_bright_sky_stays_invalid(sigma):
    v = noisy(300 * path(np.full(SHAPE, 2.0)))
    v[:, :80] = noisy(np.zeros((3, 80, CAMERA.width)), sigma)
    valid = Corrector().correct(v).valid
    assert valid[:80].mean() < 0.002
    assert valid[90:].mean() > 0.99


def test_a_wall_that_wraps_is_too_faint_but_black_paint_is_not():
    wrapped, black = (
        Corrector().correct(
            noisy(strength * fall_off(CAMERA.rays()) * path(np.full(SHAPE, distance)))
        )
        for strength, distance in ((3.8, 18.737 + 0.8), (15, 1.0))
    )
    assert wrapped.valid.mean() < 0.001
    assert np.mean(wrapped.reason[40:-40, 50:-50] == Reason.TOO_FAINT) > 0.5
    assert np.mean(np.abs(black.distance[40:-40, 50:-50] - 1.0) < 0.05) > 0.99


@pytest.mark.parametrize("value", [0, 50 + 20j])
def test_a_constant_plane_gives_no_points(value):
    v = noisy(place("studio").v)
    v[2] = value
    assert (Corrector().correct(v).reason == Reason.NO_DATA).all()


Y, X = np.indices(SHAPE)
LOSSES = {
    "columns": (X > 60) & (X < 110),
    "single columns": X % 16 == 5,
    "blocks": (X // 12 % 3 == 0) & (Y // 12 % 3 == 1),
}


@pytest.mark.parametrize("sigma", [0, 2])
@pytest.mark.parametrize("kind", LOSSES)
def test_a_frequency_that_is_lost_in_part_of_the_image_gives_holes_there(kind, sigma):
    room, lost, corrector = place("studio"), LOSSES[kind], Corrector()
    whole = corrector.correct(noisy(room.v))
    for frequency in range(3):
        v = noisy(room.v)
        v[frequency, lost] = noisy(np.zeros(lost.sum()), sigma)
        result = corrector.correct(v)
        assert np.mean(result.reason[lost & whole.valid] == Reason.NO_DATA) > 0.2
        assert np.mean(np.abs(result.distance - whole.distance)[lost] > 0.25) < 0.002
        assert result.valid[~lost].mean() > 0.8 * whole.valid[~lost].mean()


def test_a_frequency_that_two_returns_cancel_is_not_lost():
    gap = np.broadcast_to(np.linspace(1.6, 2.2, CAMERA.width), SHAPE)  # 120 MHz is gone at 1.87 m
    result = Corrector().correct(noisy(100 * (path(1 + 0 * gap) + path(1 + gap))))
    assert Reason.NO_DATA not in result.reason


def test_a_reflection_over_half_the_image_is_not_foreign():
    truth = np.broadcast_to(np.linspace(1.5, 2, CAMERA.width), SHAPE)
    echo = 2 * (np.arange(CAMERA.width) < 96) * path(truth + 0.9)
    distance = Corrector().correct(noisy(500 * (path(truth) + echo))).distance
    assert np.mean(np.abs(distance - truth) < 0.03) > 0.97


def test_threads_change_nothing_in_a_troubled_frame():
    specks = np.random.default_rng(0).random(SHAPE) < 0.2
    rough = replace(place("aisle"), v=place("aisle").v * path(0.3 * specks))
    troubles = Troubles(veil=0.02, window=12, rival=0.2)
    one, five = (seen(rough, troubles, threads=n)[0].result for n in (1, 5))
    np.testing.assert_array_equal(one.confidence, five.confidence)
    np.testing.assert_array_equal(one.distance, five.distance)
