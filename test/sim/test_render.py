from dataclasses import replace

import numpy as np
import pytest

from sra_ros.core.model import specular
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sim.geometry import build_world
from sra_ros.sim.random_scenes import random_room
from sra_ros.sim.render import INTENSITY, backscatterings, direct_light, render
from sra_ros.sim.scenes import ROOMS, Box, Material, Pose, Scene
from sra_ros.sim.sensor import add_noise

FREQUENCIES = (80e6, 16e6, 120e6)
BLACK = Material(0.0)
ONE_PIXEL = Camera(1, 1, 1.0, 1.0, 0.0, 0.0)
SMALL = Camera(32, 26, 22.8, 22.8, 15.5, 12.5)


def cone(cosine):
    return np.interp(cosine, np.cos(np.radians([52, 15])), [0, 1])


def wall_ahead(distance, wall, floor=BLACK, height=1.0):
    """A lone wall in a black room."""
    panel = Box(Pose((10 + distance + 0.05, 10, 10)), (0.1, 20, 20), wall)
    return Scene((20, 20, 20), BLACK, floor, Pose((10, 10, height)), (panel,))


def test_a_white_sheet_reads_as_on_a_kinect():
    rendering = render(wall_ahead(0.85, Material(0.9)), ONE_PIXEL, FREQUENCIES, samples=8)
    assert rendering.distance[0, 0] == pytest.approx(0.85)
    assert rendering.v[:, 0, 0] == pytest.approx(1800 * specular(FREQUENCIES, 0.85), rel=1e-5)


def test_an_offset_emitter_lengthens_the_way_out():
    scene = wall_ahead(0.3, Material(0.9))
    v = render(scene, ONE_PIXEL, FREQUENCIES, samples=1, emitter_x=0.045).v[:, 0, 0]
    assert v / abs(v) == pytest.approx(specular(FREQUENCIES, (0.3 + np.hypot(0.3, 0.045)) / 2))


def test_a_mirror_floor_acts_as_a_second_light_below_it():
    scene = wall_ahead(2.0, Material(0.02), Material(0.0, 0.8, 0.003))
    image = np.hypot(2.0, 2.0)
    expected = (
        0.8
        * cone(2.0 / image)
        * (2.0 / image)
        / image**2
        * specular(FREQUENCIES, (2.0 + image) / 2)
    )
    v = render(scene, ONE_PIXEL, FREQUENCIES, samples=4096).v[:, 0, 0]
    indirect = v / (INTENSITY * 0.02 / np.pi) - specular(FREQUENCIES, 2.0) / 4
    assert indirect == pytest.approx(expected, rel=0.03)


def test_light_from_a_matte_floor_matches_its_integral():
    x, y = np.meshgrid(np.arange(0.005, 12, 0.01) - 10, np.arange(0.005, 20, 0.01) - 10)
    lit, seen = np.sqrt(x**2 + y**2 + 1), np.sqrt((2 - x) ** 2 + y**2 + 1)
    weight = cone(x / lit) * 0.5 / np.pi / lit**3 * (2 - x) / seen**4 * 0.01**2
    expected = (weight * specular(FREQUENCIES, (lit + seen + 2) / 2)).sum((1, 2))
    scene = wall_ahead(2.0, Material(0.002), Material(0.5))
    v = render(scene, ONE_PIXEL, FREQUENCIES, samples=500_000).v[:, 0, 0]
    indirect = v / (INTENSITY * 0.002 / np.pi) - specular(FREQUENCIES, 2.0) / 4
    assert indirect == pytest.approx(expected, abs=0.02 * weight.sum())


def test_each_bounce_in_a_closed_room_keeps_its_albedo_of_the_light():
    paint = Material(0.7)
    world = build_world(Scene((2, 2, 2), paint, paint, Pose((1, 1, 1))), (0.0, 0.0, 0.0))
    x, y = np.meshgrid(*[np.arange(-31, 32, 2) / 32] * 2)
    walls = [np.roll([x, y, 0 * x + side], turn, 0) for turn in range(3) for side in (-1, 1)]
    points = np.concatenate(walls, axis=1).reshape(3, -1).T.copy()
    rays = points / np.linalg.norm(points, axis=1, keepdims=True)
    later = sum(batch.sum() for batch in backscatterings(world, rays, 32, np.random.default_rng(0)))
    reflected = np.pi * (direct_light(world, rays).radiance.sum() + later) * 24 / len(rays)
    emitted = 4 * np.pi * cone(np.linspace(-1, 1, 10**4)).mean()
    assert reflected / emitted == pytest.approx(sum(0.7**n for n in range(1, 6)), rel=0.01)


def test_a_pattern_and_a_reflector_change_what_comes_straight_back():
    plain, tiled, vest = (
        np.abs(render(wall_ahead(1.0, finish), SMALL, [0.0], samples=1).v)
        for finish in (Material(0.5), Material(0.5, tile=0.2), Material(0.5, retroreflection=9))
    )
    assert np.unique((tiled / plain).round(3)) == pytest.approx([0.3, 1.7])
    assert vest == pytest.approx(9 * plain)


def test_a_pixel_on_an_edge_holds_both_surfaces():
    half = Box(Pose((11.0005, 10.5, 1)), (0.001, 1, 1), Material(0.001))
    scene = wall_ahead(2.0, Material(0.004))
    scene = replace(scene, boxes=(*scene.boxes, half))
    camera = Camera(1, 1, 300.0, 300.0, 0.01, 0.0)
    rendering = render(scene, camera, FREQUENCIES, samples=1, mixed_pixels=True)
    both = specular(FREQUENCIES, np.array([1.0, 2.0]))
    shares = np.linalg.lstsq(both, rendering.v[:, 0, 0], rcond=None)[0] / (INTENSITY / 1e3 / np.pi)
    assert shares == pytest.approx([0.5, 0.5], abs=0.13)
    assert rendering.distance[0, 0] == pytest.approx(1.0, abs=1e-3)


@pytest.mark.parametrize("name", ROOMS)
def test_the_cheap_mode_stays_near_the_full_one(name):
    full = render(ROOMS[name], SMALL, FREQUENCIES, samples=512).v
    cheap = render(ROOMS[name], SMALL, FREQUENCIES, samples=512, stride=2).v
    misfit = np.linalg.norm(cheap - full, axis=0) / np.linalg.norm(full, axis=0)
    assert np.isfinite(misfit).all()
    assert np.median(misfit) < 0.1


def test_random_rooms_differ_and_repeat():
    first, again, other = (
        render(random_room(seed), SMALL, FREQUENCIES, samples=2) for seed in (1, 1, 2)
    )
    assert np.array_equal(first.v, again.v)
    assert np.abs(first.distance - other.distance).mean() > 0.1


def test_each_frequency_gets_its_own_noise():
    v = add_noise(np.zeros((2, 100, 100), np.complex64), (1.0, 3.0), np.random.default_rng(0))
    assert v.dtype == np.complex64
    assert v.real.std((1, 2)) == pytest.approx([1, 3], rel=0.03)
    assert v.imag.std((1, 2)) == pytest.approx([1, 3], rel=0.03)
