"""Rooms and halls drawn from a seed."""

from dataclasses import replace

import numpy as np

from sra_ros.sim.geometry import scaled
from sra_ros.sim.scenes import Box, Material, Pose, Scene, standing

_HALL_CLEARANCE = 6.0
_HALL_HEIGHT = 8.0
_BLACK = Material(0.05)


def random_room(seed: int) -> Scene:
    """A room of any shape and finish, with up to six boxes and two poles in view."""
    rng = np.random.default_rng(seed)
    length, width, height = rng.uniform((3.0, 1.6, 2.3), (6.5, 5.0, 3.2))
    position = (
        rng.uniform(0.3, length - 2.2),
        rng.uniform(0.3, 0.7) * width,
        rng.uniform(0.3, 1.6),
    )
    camera = Pose(position, rng.uniform(-40, 40), rng.uniform(-3, 28), rng.uniform(-4, 4))
    sizes = [rng.uniform((0.2, 0.2, 0.2), (0.9, 0.9, 1.6)) for _ in range(rng.integers(7))]
    sizes += [rng.uniform((0.015, 0.015, 0.8), (0.05, 0.05, 2.0)) for _ in range(rng.integers(3))]
    boxes = tuple(
        standing(
            rng.uniform(position[0] + 1.3, length - 0.2),
            rng.uniform(0.2, width - 0.2),
            (size[0], size[1], size[2]),
            _random_material(rng, glossy_share=0.25),
            yaw=rng.uniform(0, 90),
        )
        for size in sizes
    )
    walls = Material(rng.uniform(0.35, 0.85))
    floor = _random_material(rng, glossy_share=0.6)
    return Scene((length, width, height), walls, floor, camera, boxes)


def random_hall(seed: int, polished: bool) -> Scene:
    """A room's contents and up to three of its walls, in a large dark space that returns little."""
    room, rng = random_room(seed), np.random.default_rng(seed + 7)
    length, width, height = room.size
    paint = Material(rng.uniform(0.25, 0.8))
    walls = [standing(length + 0.05, width / 2, (0.1, width + 3, height), paint)]
    for y in (-0.05, width + 0.05):
        if rng.random() < 0.6:
            walls.append(standing(length / 2, y, (length, 0.1, height), paint))
    polish = Material(rng.uniform(0.08, 0.35), rng.uniform(0.15, 0.6), 0.02 * 8 ** rng.random())
    return Scene(
        (length + 2 * _HALL_CLEARANCE, width + 2 * _HALL_CLEARANCE, _HALL_HEIGHT),
        _BLACK,
        polish if polished else room.floor,
        _in_hall(room.camera),
        tuple(Box(_in_hall(box.centre), box.size, box.material) for box in (*room.boxes, *walls)),
    )


def random_place(seed: int) -> Scene:
    """A room or a hall, as small as a cupboard, with things that are near, dark or patterned."""
    rng = np.random.default_rng([seed, 1])
    kind = rng.integers(5)
    scene = random_room(seed) if kind < 3 else random_hall(seed, polished=kind == 4)
    boxes = [replace(box, material=_varied(box.material, rng)) for box in scene.boxes]
    x, y, z = scene.camera.position
    if rng.random() < 0.3:
        bearing = np.radians(scene.camera.yaw + rng.choice([-1, 1]) * rng.uniform(25, 45))
        ahead, left = rng.uniform(0.6, 1.1) * np.array([np.cos(bearing), np.sin(bearing)])
        near = (rng.uniform(0.1, 0.4), rng.uniform(0.2, 0.5), z + rng.uniform(0, 0.7))
        boxes.append(standing(x + ahead, y + left, near, Material(rng.uniform(0.3, 0.9))))
    scene = replace(scene, floor=_varied(scene.floor, rng), boxes=tuple(boxes))
    return _scaled(scene, min(rng.uniform(0.35, 1.7), rng.uniform(0.9, 1.3)))


def _varied(material: Material, rng: np.random.Generator) -> Material:
    dark, tiled = rng.random(2) < (0.15, 0.1)
    albedo = rng.uniform(0.03, 0.1) if dark else material.albedo
    tile = rng.uniform(0.1, 0.5) if tiled and not material.gloss else 0.0
    return replace(material, albedo=albedo, tile=tile)


def _scaled(scene: Scene, factor: float) -> Scene:
    def placed(pose: Pose) -> Pose:
        return replace(pose, position=scaled(pose.position, factor))

    boxes = (Box(placed(box.centre), scaled(box.size, factor), box.material) for box in scene.boxes)
    size = scaled(scene.size, factor)
    return Scene(size, scene.walls, scene.floor, placed(scene.camera), tuple(boxes))


def _in_hall(pose: Pose) -> Pose:
    x, y, z = pose.position
    return replace(pose, position=(x + _HALL_CLEARANCE, y + _HALL_CLEARANCE, z))


def _random_material(rng: np.random.Generator, glossy_share: float) -> Material:
    albedo = rng.uniform(0.12, 0.8)
    if rng.random() > glossy_share:
        return Material(albedo)
    gloss = rng.uniform(0.05, 0.6)
    return Material(albedo * (1 - gloss), gloss, 0.02 * 15 ** rng.random())
