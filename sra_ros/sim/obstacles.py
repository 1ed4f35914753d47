"""Real obstacles that are easy to lose, drawn in front of a rendering: thin, clear or black."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sra_ros.core.model import specular
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sim.render import Rendering
from sra_ros.sim.sensor import WHITE, fall_off
from sra_ros.support.arrays import Floats, Mask


class Obstructed(NamedTuple):
    rendering: Rendering
    obstacle: Mask


def wall(camera: Camera, z: float, albedo: float, slope: float = 0.0) -> Rendering:
    """A lone matte plane that crosses the axis at `z`, and comes nearer to the right by `slope`."""
    rays = camera.rays()
    facing = rays[..., 2] + slope * rays[..., 0]
    distance = z / facing
    strength = WHITE * albedo * fall_off(rays) * facing / np.hypot(1, slope) / distance**2
    v = strength * specular(FREQUENCIES_HZ, distance)
    return Rendering(v.astype(np.complex64), distance.astype(np.float32))


def in_front(thing: Rendering, cover: Floats, behind: Rendering, passes: float = 0.0) -> Obstructed:
    """`thing` covers a share of each pixel, and lets the share `passes` of the light through."""
    cover = cover * (thing.distance < behind.distance - 0.3)
    v = cover * thing.v + (1 - cover * (1 - passes)) * behind.v
    distance = np.where(cover > 0.01, thing.distance, behind.distance)
    return Obstructed(Rendering(v.astype(np.complex64), distance), cover > 0.4)


def rope(camera: Camera, behind: Rendering, rng: np.random.Generator) -> Obstructed:
    """A cord that sags across the view at any angle, 0.7 to 3 pixels wide."""
    y, x = np.indices(behind.distance.shape) - np.reshape((camera.cy, camera.cx), (2, 1, 1))
    angle, sag, shift = rng.uniform((0, -0.3, -0.2), (np.pi, 0.3, 0.2))
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    off = np.abs(across - shift * camera.height - sag * along**2 / camera.width)
    width = rng.uniform(0.7, 3)
    cover = np.clip((width + 1) / 2 - off, 0, min(width, 1)) * (np.abs(along) < 0.35 * camera.width)
    cord = wall(camera, rng.uniform(0.6, 2), rng.uniform(0.08, 0.6), rng.uniform(-0.4, 0.4))
    return in_front(cord, cover, behind)


def pane(camera: Camera, behind: Rendering, rng: np.random.Generator) -> Obstructed:
    """Dusty glass or a thin curtain, across part of the view or all of it."""
    dust = wall(camera, rng.uniform(0.5, 1.5), rng.uniform(0.04, 0.2), rng.uniform(-0.3, 0.3))
    cover = np.abs(camera.rays()[..., 0]) < rng.uniform(0.25, 0.8)
    return in_front(dust, cover * 1.0, behind, passes=rng.uniform(0.4, 0.85))


def black_thing(camera: Camera, behind: Rendering, rng: np.random.Generator) -> Obstructed:
    """A disc as dark as fake leather, within arm's reach."""
    centre = rng.uniform(0.1, 0.9, (2, 1, 1)) * np.reshape(behind.distance.shape, (2, 1, 1))
    off = np.hypot(*(np.indices(behind.distance.shape) - centre))
    cover = np.clip(rng.uniform(0.04, 0.15) * camera.width - off, 0, 1)
    return in_front(wall(camera, rng.uniform(0.3, 0.9), rng.uniform(0.01, 0.03)), cover, behind)


OBSTACLES: dict[str, Callable[[Camera, Rendering, np.random.Generator], Obstructed]] = {
    "rope": rope,
    "pane": pane,
    "black thing": black_thing,
}
