"""Each step's fast form computes the same as its plain one, on the input that a frame gives it."""

import copy
import gc
from functools import cache

import numpy as np
import pytest
from measurements import KINECT, QUICK

from sra_ros.core.engine import PLAIN, Engine, Hints
from sra_ros.core.settings import Settings
from sra_ros.core.stages.common import Step
from sra_ros.core.table.table import Part
from sra_ros.evaluation.rooms import camera_of
from sra_ros.sim.places import FLOORS, LIVED_IN
from sra_ros.sim.render import render
from sra_ros.sim.sensor import KINECT as SENSOR
from sra_ros.sim.troubles import TYPICAL, TroubledCamera, Troubles

pytestmark = pytest.mark.usefixtures("small_tables")

STEPS = {each.plain.__name__: each for each in gc.get_objects() if type(each) is Step}
CAMERA = camera_of(96)
# Of the values that a step changes. Rounding tips a few over a threshold, or into the next cell.
MOST_DIFFERENT = 0.01


@cache
def measured(place, troubles, frequencies=KINECT):
    rng = np.random.default_rng(0)
    room = render((FLOORS | LIVED_IN)[place], CAMERA, frequencies, 16, stride=4, mixed_pixels=True)
    light = TroubledCamera(troubles, CAMERA, frequencies, SENSOR, rng).expose(room).light
    v = np.where(np.isfinite(light).all(1), np.nan_to_num(light, posinf=0).mean(1), np.inf)
    v[0, 50:53, 70:74], v[1, 60:64], v[-1, :50, 40:43] = np.nan, 0, 0
    return v.astype(np.complex64), np.moveaxis(CAMERA.rays(), -1, 0).astype("f4", "C")


def frames_averaged(v):
    return np.random.default_rng(0).integers(1, 4, v.shape[1:]).astype(np.float32)


def leaves(result):
    if result is None or isinstance(result, Part):
        return []
    if isinstance(result, np.ndarray | int | float | np.number):
        return [np.asarray(result)]
    members = result if isinstance(result, tuple | list) else vars(result).values()
    return [leaf for member in members for leaf in leaves(member)]


def differs(a, b):
    finite = np.abs(b[np.isfinite(b)].astype(complex))
    scale = np.median(finite) if finite.size else 0
    close = np.isclose(a, b, 0.003, 0.003 * scale + 1e-4, equal_nan=True)
    return ~close & (np.isfinite(a) | np.isfinite(b) | (a.ndim < 2))  # bad light is bad in any way


def assert_alike(name, fast, plain, before):
    assert fast.shape == plain.shape, name
    changed = ((fast != before) | (plain != before)) & (np.isfinite(plain) | np.isfinite(before))
    assert differs(fast, plain).sum() <= MOST_DIFFERENT * changed.sum(), name


def compared(v, hints, **settings):
    """Returns the steps that had an effect. The plain forms' results go on, so both must mix."""
    names = set()

    def both_forms(step):
        def both(setup, *given):
            name = step.plain.__name__
            before, own = (
                [a if type(a) is Part else copy.deepcopy(a) for a in given] for _ in "ab"
            )
            found, expected = step.fast(setup, *own), step.plain(setup, *given)
            for fast, plain in zip(leaves(found), leaves(expected), strict=True):
                assert_alike(name, fast, plain, 0)
                names.update([name] * bool(plain.any()))
            for fast, plain, old in zip(*map(leaves, (own, given, before)), strict=True):
                assert_alike(name, fast, plain, old)
                if differs(plain, old).any():
                    assert name.endswith("_in_place")
                    names.add(name)
            return expected

        return both

    Engine(Settings(**settings), form=both_forms).correct(v, hints)
    return names


def through_every_trouble():
    v, rays = measured("aisle", TYPICAL)
    names = compared(v, Hints(0.05, rays), remove_interreflections=True)
    v, rays = measured("low_things", Troubles(turn=5))
    return names | compared(v, Hints(rays=rays, averaged=frames_averaged(v)), threads=3)


def test_all_of_them_through_every_trouble():
    assert through_every_trouble() == set(STEPS)


@pytest.mark.parametrize("name", ["confirm_lines_in_place", "doubt_mid_air_in_place"])
def test_a_kernel_that_skips_its_few_pixels_is_noticed(monkeypatch, name):
    monkeypatch.setattr(STEPS[name], "fast", lambda *_: None)
    with pytest.raises(AssertionError, match=name):
        through_every_trouble()


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_on_a_rolled_camera_with_odd_sides(turns):
    v, (x, y, z) = measured("kerb", Troubles(veil=0.02))
    across = (x + 1j * y) * (-1j) ** turns
    v, rays = (np.rot90(a, turns, (1, 2))[:, :75, :77] for a in (v, [across.real, across.imag, z]))
    hints = Hints(rays=rays.astype("f4", "C"), averaged=frames_averaged(v))
    assert "find_dips" in compared(v, hints, camera_roll_deg=90 * turns)


def test_on_an_image_that_is_wider_than_a_strip():
    v = np.tile(measured("studio", Troubles())[0][:, :46], 8)[..., :701]
    assert "denoise" in compared(v, Hints(), invalidation_threshold=0)


def test_at_two_frequencies():
    v, rays = measured("doorway", TYPICAL, QUICK)
    assert "fit_weights" in compared(v, Hints(rays=rays), frequencies_hz=QUICK)


def test_on_unrelated_pixels():
    assert "read_table" in compared(measured("bench", Troubles())[0].reshape(3, -1), Hints())


def test_the_plain_forms_run_by_themselves():
    v, rays = measured("studio", Troubles(window=10))
    fast, plain = (
        engine.correct(v, Hints(rays=rays)).result
        for engine in (Engine(Settings()), Engine(Settings(), form=PLAIN))
    )
    assert fast.valid.mean() > 0.5
    assert np.isclose(fast.distance, plain.distance, 0, 0.01, equal_nan=True).mean() > 0.98
