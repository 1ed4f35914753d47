"""Each kernel computes the same as the method of the specification that it replaces."""

import copy
from functools import cache

import numpy as np
import pytest
from measurements import KINECT, QUICK

from sra_ros.core.engine import Engine
from sra_ros.core.settings import Settings
from sra_ros.core.specification import Specification
from sra_ros.core.stage_types import Hints
from sra_ros.evaluation.rooms import camera_of
from sra_ros.sim.places import FLOORS, LIVED_IN
from sra_ros.sim.render import render
from sra_ros.sim.sensor import KINECT as SENSOR
from sra_ros.sim.troubles import TYPICAL, TroubledCamera, Troubles

REPLACED = [name for name in vars(Engine) if name in vars(Specification) and name[0] != "_"]
CAMERA = camera_of(96)
# Rounding tips a few pixels over a threshold, or into the table's next cell.
MOST_DIFFERENT = 0.01


@cache
def measured(place, troubles, frequencies=KINECT):
    rng = np.random.default_rng(0)
    room = render((FLOORS | LIVED_IN)[place], CAMERA, frequencies, 16, stride=4, mixed_pixels=True)
    light = TroubledCamera(troubles, CAMERA, frequencies, SENSOR, rng).expose(room).light
    v = np.where(np.isfinite(light).all(1), np.nan_to_num(light, posinf=0).mean(1), np.inf)
    v[0, 50:53, 70:74], v[1, 60:64] = np.nan, 0
    return v.astype(np.complex64), np.moveaxis(CAMERA.rays(), -1, 0).astype("f4", "C")


def frames_averaged(v):
    return np.random.default_rng(0).integers(1, 4, v.shape[1:]).astype(np.float32)


def leaves(result):
    if isinstance(result, np.ndarray | int | float | np.number):
        return [np.asarray(result)]
    members = result if isinstance(result, tuple | list) else vars(result).values()
    return [leaf for member in members for leaf in leaves(member)]


def assert_alike(name, ours, plain):
    for a, b in zip(leaves(ours), leaves(plain), strict=True):
        assert a.shape == b.shape, name
        finite = np.abs(b[np.isfinite(b)].astype(complex))
        scale = np.median(finite) if finite.size else 0
        close = np.isclose(a, b, 0.003, 0.003 * scale + 1e-4, equal_nan=True)
        close |= ~np.isfinite(a) & ~np.isfinite(b) & (a.ndim > 1)  # bad light is bad in any way
        assert (~close).sum() <= MOST_DIFFERENT * close.size, name


def compared(v, hints, **settings):
    """Checks each replaced method on the input that a frame gives it. Returns their names."""
    engine, names = Engine(Settings(**settings)), set()
    plain = Specification(engine.settings, engine.table)
    searched = Specification(engine.settings, engine.table)
    searched.best_distance = engine.best_distance  # or its rounding would add

    def checked(name, kernel):
        def both(*arguments):
            if name == "best_distance":  # of no light at all, any distance is the best
                arguments = (arguments[0] + np.arange(len(arguments[0]), dtype="f4")[:, None],)
            own = [each if name == "read_table" else copy.deepcopy(each) for each in arguments]
            expected = getattr(searched if name == "fit_weights" else plain, name)(*own)
            found = kernel(*arguments)
            assert_alike(name, found, expected)
            names.add(name)
            return found

        return both

    for name in REPLACED:
        setattr(engine, name, checked(name, getattr(engine, name)))
    engine.correct(v, hints)
    return names


@pytest.mark.usefixtures("small_tables")
class TestKernels:
    def test_all_of_them_through_every_trouble(self):
        v, rays = measured("aisle", TYPICAL)
        names = compared(v, Hints(0.05, rays))
        v, rays = measured("low_things", Troubles(turn=5))
        hints = Hints(rays=rays, averaged=frames_averaged(v))
        assert names | compared(v, hints, threads=3) == set(REPLACED)

    @pytest.mark.parametrize("turns", [1, 2, 3])
    def test_on_a_rolled_camera_with_odd_sides(self, turns):
        v, (x, y, z) = measured("kerb", Troubles(veil=0.02))
        across = (x + 1j * y) * (-1j) ** turns
        v, rays = (
            np.rot90(a, turns, (1, 2))[:, :75, :77] for a in (v, [across.real, across.imag, z])
        )
        hints = Hints(rays=rays.astype("f4", "C"), averaged=frames_averaged(v))
        assert "raise_dips" in compared(v, hints, camera_roll_deg=90 * turns)

    def test_on_an_image_that_is_wider_than_a_strip(self):
        v = np.tile(measured("studio", Troubles())[0][:, :46], 8)[..., :701]
        assert "denoise" in compared(v, Hints(), invalidation_threshold=0)

    def test_at_two_frequencies(self):
        v, rays = measured("doorway", TYPICAL, QUICK)
        assert "fit_weights" in compared(v, Hints(rays=rays), frequencies_hz=QUICK)

    def test_on_unrelated_pixels(self):
        assert "read_table" in compared(measured("bench", Troubles())[0].reshape(3, -1), Hints())

    def test_the_specification_runs_by_itself(self):
        (v, rays), engine = measured("studio", Troubles(window=10)), Engine(Settings())
        hints = Hints(rays=rays)
        with np.errstate(all="ignore"):
            plain = Specification(engine.settings, engine.table).stages(v, hints, str).result
        ours = engine.correct(v, hints).result
        assert ours.valid.mean() > 0.5
        assert np.isclose(ours.distance, plain.distance, 0, 0.01, equal_nan=True).mean() > 0.98
