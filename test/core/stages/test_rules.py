"""Each rule earns its place: a scene goes wrong without it, and right with it.

A rule is switched off by replacing a step, or by changing a constant. Constants are compiled into
the kernels, so the steps of that file then take their plain form.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from measurements import KINECT, noisy, path
from scipy.ndimage import gaussian_filter

from sra_ros.core.engine import Engine, Hints
from sra_ros.core.settings import Settings
from sra_ros.core.stages import (
    coarse_level,
    denoise,
    early_returns,
    edges,
    floors,
    image,
    look_up,
    lost_frequency,
    motion,
    noise,
    planes,
)
from sra_ros.core.stages.common import Step
from sra_ros.core.stages.foreign_light import fit, removal, shapes
from sra_ros.evaluation.rooms import camera_of
from sra_ros.evaluation.safety import CASES, behind_a_fence, judge_safety
from sra_ros.sim import obstacles
from sra_ros.sim.places import FLOORS, LIVED_IN
from sra_ros.sim.render import Rendering, render
from sra_ros.sim.sensor import KINECT as SENSOR
from sra_ros.sim.sensor import add_flaws
from sra_ros.sim.troubles import TroubledCamera, Troubles

CAMERA = camera_of(192)
RAYS = np.moveaxis(CAMERA.rays(), -1, 0).astype("f4", "C")
Y, X = np.indices(RAYS.shape[1:])
BACK = np.exp(-2j * np.pi * np.arange(3) / 3)


class Scene(NamedTuple):
    v: np.ndarray
    truths: np.ndarray
    other_camera: float = 0.0
    obstacle: np.ndarray | None = None


@cache
def place(name):
    return render((LIVED_IN | FLOORS)[name], CAMERA, KINECT, 64, stride=4, mixed_pixels=True)


def seen(rendering, troubles=CASES["none"], other_camera=0.0, obstacle=None):
    rng = np.random.default_rng(3)
    flawed = replace(rendering, v=add_flaws(rendering.v, rng))
    images = TroubledCamera(troubles, CAMERA, KINECT, SENSOR, rng).expose(flawed)
    steps = images.phase_steps().reshape(3, 3, *X.shape)
    v = 2 / 3 * np.einsum("fjyx,j->fyx", np.nan_to_num(steps, posinf=0), BACK)
    v[np.isinf(steps).any(1)] = np.inf
    return Scene(v, images.distances, other_camera, obstacle)


def wall(z, albedo, slope=0.0):
    return obstacles.wall(CAMERA, z, albedo, slope)


def troubled(name, **troubles):
    return lambda: seen(place(name), Troubles(**troubles))


def haze():
    behind = wall(3, 0.3)
    return seen(replace(behind, v=behind.v + 9 * path(0.35 + 0 * X)))


def glare(counts, metres, albedo):
    behind, shape = wall(2.8, albedo), (1 - X / X.max()) ** 2
    return lambda: seen(replace(behind, v=behind.v + counts * shape * path(metres + 0 * X)))


def patch_of_glare():
    room, bell = place("studio"), np.exp(-((X - 130) ** 2 + (Y - 50) ** 2) / 1500)
    return seen(replace(room, v=room.v + 20 * bell * path(0.04 + 0 * X)))


def small_ghost():
    room = place("aisle")
    v = noisy(room.v + 0.002 * gaussian_filter(room.v[:, ::-1, ::-1], (0, 4, 4)), 4)
    return Scene(v, room.distance[None])


def wide_ghost():
    room = place("aisle")
    ghost = gaussian_filter(room.v[:, ::-1, ::-1], (0, 12, 12))
    return seen(
        replace(room, v=room.v + 0.005 * ghost + 0.005 * gaussian_filter(room.v, (0, 3, 50)))
    )


def gutter(depth, echo, rows=11):
    """A real, smooth trough across a floor that lies 0.8 m below the camera."""
    slope = RAYS[1] * np.cos(0.6) + RAYS[2] * np.sin(0.6)
    distance = (0.8 + depth * np.exp(-(((Y - 85) / rows) ** 4))) / np.maximum(slope, 0.1)
    return seen(Rendering(300 * (path(distance) + echo * path(distance + 0.6)), distance))


def sunny_sky():
    v, truths, *_ = seen(wall(2, 0.5))
    v[:, :80], truths[:, :80] = noisy(0 * v[:, :80], 40), 99
    return Scene(v, truths)


def stuck_rows():
    scene = seen(wall(2, 0.5))
    scene.v[0, 50:100] = 100
    return scene


def lost_columns():
    scene = seen(wall(2, 0.5))
    scene.v[0, :, 50:100] = 0
    return scene


def before(thing, cover, behind, passes=0.0):
    rendering, obstacle = obstacles.in_front(thing, cover * 1.0, behind, passes)
    return seen(rendering, obstacle=obstacle)


def pane(z, albedo, behind):
    return before(wall(z, albedo), X >= 0, wall(behind, 0.6), 0.8)


def pane_between_four_walls():
    strips = wall(np.choose(X * 4 // CAMERA.width, (1.6, 2.4, 3.1, 2.0)), 0.6)
    return before(wall(1.2, 0.03), np.abs(X - 84) < 12, strips, 0.8)


def half_a_pane():
    distance = 1.5 / RAYS[2]
    v = 200 * path(distance) + 400 * path(distance + 0.5) * (X >= 96)
    return Scene(noisy(v), distance[None])


def rope(albedo, behind, width=1.2):
    cover = np.clip((width + 1) / 2 - np.abs(Y - 50 - 0.3 * X), 0, 1) * (np.abs(X - 96) < 70)
    return before(wall(1.6, albedo), cover, wall(behind, 0.5))


def stripes():
    near, far, cover = wall(1.3, 0.5), wall(1.65, 0.7), np.clip((X + Y / 17) % 24 - 12, 0, 1)
    cover = np.minimum(cover, np.clip(24 - (X + Y / 17) % 24, 0, 1))
    v = cover * near.v + (1 - cover) * far.v
    return seen(Rendering(v, np.where(cover > 0.5, near.distance, far.distance)))._replace(
        truths=np.array([near.distance, far.distance])
    )


def box_before_a_wrapped_wall():
    """The wall seems to be as near as the box, and to continue it."""
    return before(wall(2.4, 0.6), (X < 60) & (Y > 60), wall(20.3, 0.9))


def highlight_on_a_wrapped_wall():
    far = wall(20, 0.9)
    return seen(replace(far, v=far.v * (1 + 1.5 * np.exp(-((X - 96) ** 2 + (Y - 80) ** 2) / 200))))


def black_pillar():
    return before(wall(2.2, 0.02), np.abs(X - 96) < 9, wall(6, 0.1))


def false(distance, scene):
    """The share of all pixels that are false obstacles."""
    return judge_safety(distance, scene.truths).phantoms


def wrong(distance, scene):
    return judge_safety(distance, scene.truths).wrong


def missed(distance, scene):
    """The share of the obstacle's pixels, or of all surfaces', that are holes or wrong."""
    if scene.obstacle is None:
        return 1 - judge_safety(distance, scene.truths).right
    return 1 - np.mean(np.abs(distance - scene.truths[0])[scene.obstacle] < 0.1)


def too_near(distance, scene):
    return np.mean(distance < scene.truths[0] - 0.1)


def in_mid_air(distance, scene):
    return np.mean(np.abs(distance - scene.truths).min(0) > 0.06)


def constant(stage, **values):
    def switch_off(patch):
        for step in vars(stage).values():
            if isinstance(step, Step):
                patch.setattr(step, "fast", step.plain)
        for name, value in values.items():
            patch.setattr(stage, name, value)

    return switch_off


def instead(step, replacement):
    return lambda patch: patch.setattr(step, "fast", replacement)


def skipped(step):
    return instead(step, lambda *_: None)


def without_shapes(*indices):
    def spread(setup, light):
        spreads = shapes.spread_by_lens.plain(setup, light)
        spreads[[*indices]] = 0
        return spreads

    return instead(shapes.spread_by_lens, spread)


def one_slope(at, count):
    return [1 - at, *[0 * at] * (count - 2), at]


def no_details(setup, depth, samples, shape):
    nodes = np.s_[: samples.nodes]
    only_nodes = samples._replace(y=samples.y[nodes], x=samples.x[nodes])
    return image.fill_in.plain(setup, depth.mapped(lambda a: a[nodes]), only_nodes, shape)


def linked_by_distance(at, down, right):
    return image.is_one_surface(at(0, 0)[0], at(down, right)[0])


class Rule(NamedTuple):
    switch_off: Callable
    scene: Callable
    harm: Callable
    most: float
    """With the rule. Without it, the harm is more."""


def stated_noise(*_):
    return noise.Noise(4.0, 0.0, 0.0, np.ones((9, 16), np.float32), 16)


RULES = {
    "noise is measured": Rule(instead(noise.fit_noise, stated_noise), sunny_sky, false, 0.002),
    "rows in which a frequency is stuck are holes": Rule(
        constant(noise, UNLIKE=-9), stuck_rows, wrong, 0.005
    ),
    "so are columns that lack one": Rule(
        constant(lost_frequency, LEAST_STEPS=1e9), lost_columns, wrong, 0.005
    ),
    "motion is undone": Rule(
        instead(motion.shifted, lambda _, v, shifts: v), troubled("studio", turn=1.6), missed, 0.1
    ),
    "noisy nodes are smoothed twice": Rule(
        constant(denoise, NOISY=9), lambda: seen(wall(3, 0.15)), missed, 0.07
    ),
    "details are looked up": Rule(
        instead(image.fill_in, no_details), lambda: rope(0.4, 3), missed, 0.2
    ),
    "halos are removed": Rule(without_shapes(0, 1, 2, 3), troubled("aisle"), false, 0.002),
    "ghosts are removed": Rule(without_shapes(4), troubled("doorway", ghost=0.005), false, 0.002),
    "streaks are removed": Rule(without_shapes(5), troubled("aisle", streak=0.015), false, 0.002),
    "saturated pixels spread light too": Rule(
        constant(shapes, RETROREFLECTOR=0),
        troubled("aisle", veil=0.015),
        false,
        0.002,
    ),
    "a cover's light is removed": Rule(
        constant(shapes, MOST_NEAR=[1e-3] * 3), troubled("studio", window=10), missed, 0.25
    ),
    "haze is removed": Rule(constant(shapes, MOST_NEAR=[1e-3] * 3), haze, missed, 0.1),
    "glare fades from one side": Rule(
        constant(shapes, _bumps=one_slope, near_light=shapes.near_light.__wrapped__),
        glare(14, 0.45, 0.25),
        missed,
        0.14,
    ),
    "a cover's glare may be a patch": Rule(
        constant(removal, LEAST_COVER=1),
        patch_of_glare,
        missed,
        0.1,
    ),
    "but only if a cover shows": Rule(
        constant(removal, LEAST_COVER=-1), lambda: pane(1.2, 0.03, 2.4), missed, 0.1
    ),
    "a shape is judged where it reaches": Rule(
        constant(fit, LEAST_AREA=1e9), small_ghost, false, 0.002
    ),
    "a ghost may be wider than its shape": Rule(
        constant(removal, FALSE_IMAGE_BLUR=1e-3), wide_ghost, false, 0.002
    ),
    "what was removed leaves some doubt": Rule(
        constant(removal, REMOVAL_ERROR=0), glare(20, 0.35, 0.15), false, 0.0045
    ),
    "a pane is too bright for a cover": Rule(
        constant(shapes, MOST_NEAR=[2000] * 3), lambda: pane(0.3, 0.1, 1.5), missed, 0.04
    ),
    "a weak fit is not believed": Rule(
        constant(fit, LEAST_GAIN=1e-6, FUTILE=0), lambda: pane(0.5, 0.05, 3), missed, 0.02
    ),
    "nor is one that is worse than none": Rule(
        constant(fit, _gain=lambda *_: 1e9), half_a_pane, missed, 0.05
    ),
    "another camera's light is removed": Rule(
        constant(removal, MOST_RIVAL=0),
        lambda: seen(place("studio"), CASES["rival"], 0.08),
        missed,
        0.065,
    ),
    "the phase steps bound that light": Rule(
        constant(removal, MOST_RIVAL=100),
        lambda: seen(behind_a_fence(place("studio"), CAMERA), other_camera=0.008),
        missed,
        0.15,
    ),
    "near surfaces are likelier": Rule(
        constant(look_up, INDOORS=99), lambda: pane(1.2, 0.05, 8), missed, 0.35
    ),
    "a wrapped wall is too faint": Rule(
        constant(early_returns, WHITEST=0), lambda: seen(wall(19.5, 0.9)), false, 0.002
    ),
    "a surface outshines the foreign light that may be left": Rule(
        constant(removal, USUAL_STRAY=0, FALSE_IMAGE=0),
        troubled("aisle", ghost=0.005),
        false,
        0.002,
    ),
    "no surface is blacker than black": Rule(
        constant(early_returns, BLACKER_THAN_BLACK=0), troubled("aisle", smudge=20), missed, 0.24
    ),
    "dark places are averaged more widely": Rule(
        skipped(coarse_level.fill_holes_in_place), lambda: seen(wall(2.2, 0.03)), missed, 0.4
    ),
    "a flat wall is not wrapped, however faint": Rule(
        constant(coarse_level, _flatness=lambda *_: 0), lambda: seen(wall(3, 0.025)), missed, 0.8
    ),
    "a faint place is believed if it continues a brighter one": Rule(
        constant(coarse_level, LEAST_PROOF=1), black_pillar, missed, 0.4
    ),
    "but not across a jump in the light": Rule(
        constant(coarse_level, _is_linked=linked_by_distance),
        box_before_a_wrapped_wall,
        false,
        0.002,
    ),
    "and not for a highlight": Rule(
        constant(coarse_level, LEAST_PROOF=0, _flatness=lambda *_: 0),
        highlight_on_a_wrapped_wall,
        false,
        0.02,
    ),
    "a glossy floor's dip is raised": Rule(
        skipped(floors.raise_dips_in_place), troubled("rolled"), wrong, 0.008
    ),
    "a dip is short": Rule(
        constant(floors, LONGEST_DIP=9), lambda: gutter(0.07, 0.5, rows=35), too_near, 0.03
    ),
    "a dip begins without an edge": Rule(
        constant(floors, JUMP=9), troubled("gap"), too_near, 0.006
    ),
    "a dip is shallow": Rule(
        constant(floors, DEEPEST_DIP=9), lambda: gutter(0.16, echo=0.5), too_near, 0.03
    ),
    "a dip holds a reflection": Rule(
        constant(floors, WEAKEST_FLOOR=0, GAIN_ERROR=-3),
        lambda: gutter(0.07, echo=0),
        too_near,
        0.003,
    ),
    "a plane confirms": Rule(
        skipped(planes.confirm_planes_in_place), lambda: pane(1.2, 0.03, 2.4), missed, 0.1
    ),
    "what lies a little behind one is doubted": Rule(
        constant(planes, ODDS_BEHIND=1), troubled("low_things"), wrong, 0.009
    ),
    "a room has six planes": Rule(
        constant(planes, MOST_PLANES=4), pane_between_four_walls, missed, 0.07
    ),
    "a line confirms": Rule(
        skipped(edges.confirm_lines_in_place), lambda: rope(0.07, 5), missed, 0.48
    ),
    "no point lies in mid-air": Rule(
        skipped(edges.doubt_mid_air_in_place), stripes, in_mid_air, 0.0035
    ),
}


@pytest.fixture(scope="module")
def engine():
    engine = Engine(Settings())
    engine.warm_up()  # so that no kernel is compiled with a changed constant
    return engine


@pytest.mark.parametrize("name", RULES)
def test_a_scene_needs_the_rule(engine, monkeypatch, name):
    rule = RULES[name]
    scene = rule.scene()
    hints = Hints(scene.other_camera, RAYS)
    with_rule = rule.harm(engine.correct(scene.v, hints).result.distance, scene)
    rule.switch_off(monkeypatch)
    without = rule.harm(engine.correct(scene.v, hints).result.distance, scene)
    assert with_rule <= rule.most < without
