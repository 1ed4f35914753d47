"""The floor's plane makes a glossy floor whole, and never carries it over a drop."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from measurements import KINECT

from sra_ros import Corrector
from sra_ros.core.stages.planes import find_planes
from sra_ros.evaluation.rooms import camera_of, score, view_of
from sra_ros.sim.places import FLOORS
from sra_ros.sim.render import render

CAMERA = camera_of(256)


@cache
def seen(name):
    """The view, and its distances with and without the plane."""
    view = view_of(FLOORS[name], CAMERA.width, KINECT, np.random.default_rng(0))
    return view, *(Corrector(intrinsics=k).correct(view.noisy).distance for k in (CAMERA.k, None))


@pytest.mark.parametrize("name", ["low_things", "rolled"])
def test_a_glossy_floor_is_made_whole(name):
    view, mended, plain = seen(name)
    after, before = score([mended], [view]), score([plain], [view])
    assert after.kept > max(before.kept, 0.96)
    assert after.gross < 0.8 * before.gross


@pytest.mark.parametrize("name", ["stairs", "kerb", "gap", "table", "ramp"])
def test_no_floor_is_carried_over_a_drop(name):
    view, mended, plain = seen(name)
    raised = (mended < view.truth - 0.1) & ~(plain < view.truth - 0.1)
    assert raised[view.judged].mean() < (0.003 if name == "gap" else 0.001)
    assert score([mended], [view]).kept > score([plain], [view]).kept - 0.005


@pytest.mark.parametrize("name", ["low_things", "rolled"])
def test_things_3_cm_high_stay(name):
    view, mended, plain = seen(name)
    bare = render(replace(FLOORS[name], boxes=FLOORS[name].boxes[:1]), CAMERA, KINECT, 1, stride=16)
    things = view.judged & (view.truth < bare.distance - 0.08)
    assert things.sum() > 50
    assert not np.any(mended > plain)
    assert np.nanmedian(np.abs(mended - view.truth)[things]) < 0.03


def test_without_neighbors_there_is_no_floor():
    v = seen("low_things")[0].noisy
    with_k, without = (Corrector(use_neighbors=False, intrinsics=k) for k in (CAMERA.k, None))
    np.testing.assert_array_equal(with_k.correct(v).distance, without.correct(v).distance)


def test_threads_change_nothing():
    view, mended, _ = seen("rolled")
    threaded = Corrector(intrinsics=CAMERA.k, threads=3).correct(view.noisy)
    np.testing.assert_array_equal(threaded.distance, mended)


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_camera_on_its_side_or_upside_down_mends_its_floor_once_it_is_told(turns):
    view, upright, _ = seen("low_things")
    v = np.rot90(view.noisy, turns, (1, 2))
    lens = CAMERA.fx, CAMERA.fy, (v.shape[2] - 1) / 2, (v.shape[1] - 1) / 2
    told, untold = (
        score([np.rot90(corrector.correct(v).distance, -turns)], [view])
        for corrector in (Corrector(intrinsics=lens, camera_roll_deg=r) for r in (90 * turns, 0))
    )
    assert told.gross == pytest.approx(score([upright], [view]).gross, abs=0.002)
    assert told.gross < 0.8 * untold.gross


def test_a_plane_that_cuts_the_floor_at_a_slant_is_no_second_floor(monkeypatch):
    """The tops of some things may lie in one."""
    view, mended, _ = seen("low_things")

    def with_a_slanted_one(*given):
        planes = find_planes(*given)
        floor = planes[planes[:, 1].argmax()]
        return np.vstack([planes, floor + np.float32([0.12, 0, 0])])

    monkeypatch.setattr("sra_ros.core.engine.find_planes", with_a_slanted_one)
    assert not np.any(Corrector(intrinsics=CAMERA.k).correct(view.noisy).distance < mended)
