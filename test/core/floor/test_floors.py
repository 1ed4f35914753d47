"""The floor's plane makes a glossy floor whole, and never carries it over a drop."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from measurements import KINECT

from sra_ros import Corrector
from sra_ros.core.floor.plane import find_planes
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
    assert after.kept > max(before.kept, 0.98)
    assert after.gross < 0.6 * before.gross


@pytest.mark.parametrize("name", ["stairs", "kerb", "gap", "table", "ramp"])
def test_no_floor_is_carried_over_a_drop(name):
    view, mended, plain = seen(name)
    raised = (mended < view.truth - 0.1) & ~(plain < view.truth - 0.1)
    assert raised[view.judged].mean() < 0.0005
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


def test_the_floor_is_found_and_a_wall_is_not_taken_for_one():
    rays = np.ascontiguousarray(np.moveaxis(CAMERA.rays(), -1, 0), np.float32)
    floor, wall = np.float32([[0.2, 1.5, 0.3], [0, 0, 1 / 3]])
    slopes = [np.tensordot(plane, rays, 1) for plane in (floor, wall)]
    sure = np.ones(rays.shape[1:], np.float32)
    np.testing.assert_allclose(find_planes(rays, 1 / np.maximum(*slopes), sure), [floor], atol=0.01)
    assert not find_planes(rays, 1 / slopes[1], sure).size
