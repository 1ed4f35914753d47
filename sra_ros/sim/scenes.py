"""Rooms made of boxes. Lengths are metres and angles degrees; x is ahead, y left and z up."""

import cmath
import math
from dataclasses import dataclass, replace

Vector = tuple[float, float, float]

SWAY_SECONDS = 4.0
TURN_SECONDS = 1.2
"""Of a turntable, which is 10° for each frame."""


@dataclass(frozen=True)
class Material:
    """A matte share and a glossy share of the light, which together are at most 1."""

    albedo: float
    gloss: float = 0.0
    roughness: float = 0.1
    """GGX's α: 0.005 is a mirror, 0.05 a polished floor, 0.3 satin paint."""
    tile: float = 0.0
    """The side of the squares of a light and dark pattern; 0 for none."""
    retroreflection: float = 1.0
    """How many times as much it sends straight back to the light, as a safety vest does."""


@dataclass(frozen=True)
class Pose:
    """A position, then turns to the left, downwards and about the line of sight."""

    position: Vector
    yaw: float = 0.0
    pitch: float = 0.0
    roll: float = 0.0


@dataclass(frozen=True)
class Box:
    centre: Pose
    size: Vector
    material: Material


@dataclass(frozen=True)
class Scene:
    """A closed room from the origin to `size`, with boxes and a camera in it."""

    size: Vector
    walls: Material
    floor: Material
    camera: Pose
    boxes: tuple[Box, ...] = ()
    turntable: Pose | None = None
    """The middle of its top. The boxes above that turn with it."""


def standing(x: float, y: float, size: Vector, material: Material, yaw: float = 0.0) -> Box:
    """A box on the floor."""
    return Box(Pose((x, y, size[2] / 2), yaw), size, material)


def later(scene: Scene, seconds: float) -> Scene:
    """Its turntable turns. Without one, its camera sways in a loop of SWAY_SECONDS."""
    if axis := scene.turntable:
        degrees, height = 360 * seconds / TURN_SECONDS, axis.position[2]
        boxes = (
            replace(box, centre=_turned(box.centre, axis, degrees))
            if box.centre.position[2] > height
            else box
            for box in scene.boxes
        )
        return replace(scene, boxes=tuple(boxes), turntable=_turned(axis, axis, degrees))
    angle = 2 * math.pi * seconds / SWAY_SECONDS
    x, y, z = scene.camera.position
    position = (x + 0.1 * (1 - math.cos(angle)), y + 0.15 * math.sin(angle), z)
    camera = replace(scene.camera, position=position, yaw=scene.camera.yaw - 6 * math.sin(angle))
    return replace(scene, camera=camera)


def _turned(pose: Pose, axis: Pose, degrees: float) -> Pose:
    place, centre = complex(*pose.position[:2]), complex(*axis.position[:2])
    place = centre + (place - centre) * cmath.rect(1, math.radians(degrees))
    return replace(
        pose, position=(place.real, place.imag, pose.position[2]), yaw=pose.yaw + degrees
    )


def _table(x: float, y: float, top: Material) -> tuple[Box, ...]:
    legs = (
        standing(x + ahead, y + left, (0.04, 0.04, 0.7), Material(0.4))
        for ahead in (-0.3, 0.3)
        for left in (-0.5, 0.5)
    )
    return (Box(Pose((x, y, 0.72)), (0.7, 1.1, 0.04), top), *legs)


def _carton(x: float, y: float, z: float, side: float, material: Material) -> tuple[Box, ...]:
    """A cube that is open towards -x."""
    half, card = side / 2, 0.01
    return (
        Box(Pose((x + half, y, z)), (card, side, side), material),
        *(Box(Pose((x, y + s, z)), (side, card, side), material) for s in (-half, half)),
        *(Box(Pose((x, y, z + s)), (side, side, card), material) for s in (-half, half)),
    )


_PAINT = Material(0.6)
_CARPET = Material(0.4)

ROOMS = {
    "glossy_floor": Scene(  # the end of a hall, from a low robot
        (8.0, 9.0, 4.0),
        Material(0.45),
        Material(0.19, gloss=0.48, roughness=0.02),
        Pose((5.7, 4.5, 0.6), pitch=12),
        (
            standing(7.65, 5.25, (0.4, 0.5, 0.5), Material(0.5), yaw=20),
            standing(7.85, 3.6, (0.3, 0.6, 0.85), Material(0.35)),
            standing(7.45, 4.2, (0.025, 0.025, 0.9), Material(0.4)),
        ),
    ),
    "glossy_room": Scene(  # much harder: near walls and a ceiling send light round and round
        (4.2, 4.4, 2.6),
        _PAINT,
        Material(0.3, gloss=0.35, roughness=0.03),
        Pose((1.0, 2.2, 0.9), pitch=17),
        (
            standing(3.5, 3.0, (0.5, 0.6, 0.7), Material(0.6), yaw=25),
            standing(3.9, 1.2, (0.45, 0.9, 1.2), Material(0.5)),
            standing(2.9, 1.9, (0.03, 0.03, 1.1), Material(0.6)),
        ),
    ),
    "corner": Scene((4.0, 4.0, 2.6), _PAINT, Material(0.5), Pose((2.1, 2.2, 1.1), 45, 15)),
    "corridor": Scene(
        (9.0, 1.7, 2.5),
        Material(0.65),
        Material(0.3, gloss=0.15, roughness=0.15),
        Pose((1.0, 0.8, 0.8), yaw=3, pitch=8),
    ),
    "furnished": Scene(
        (4.6, 4.2, 2.6),
        _PAINT,
        Material(0.35, gloss=0.1, roughness=0.2),
        Pose((0.9, 1.6, 1.3), yaw=12, pitch=18),
        (
            *_table(3.0, 2.6, Material(0.3, gloss=0.3, roughness=0.08)),
            Box(Pose((3.0, 2.7, 0.84), yaw=30), (0.2, 0.3, 0.2), Material(0.8)),
            standing(4.35, 1.2, (0.5, 1.0, 1.8), Material(0.5)),
            standing(2.7, 1.1, (0.45, 0.45, 0.45), Material(0.25), yaw=-20),
            standing(3.6, 1.7, (0.025, 0.025, 1.7), Material(0.5)),
        ),
    ),
    "box": Scene(
        (3.0, 3.0, 2.6),
        _PAINT,
        _CARPET,
        Pose((1.0, 1.45, 0.55), yaw=3, pitch=8),
        _carton(2.1, 1.5, 0.41, 0.8, Material(0.6)),
    ),
    "mirror": Scene(
        (3.4, 4.0, 2.6),
        _PAINT,
        _CARPET,
        Pose((1.3, 1.9, 1.2), yaw=32, pitch=10),
        (Box(Pose((3.39, 3.0, 1.1)), (0.02, 0.9, 1.4), Material(0.04, 0.85, 0.005)),),
    ),
}

_CARD = Material(0.6)
TURNTABLE = Scene(  # an open carton, 28 × 22 × 14 cm inside. Thinner walls vanish in a fusion
    (5.0, 5.0, 2.6),
    _PAINT,
    _CARPET,
    Pose((1.95, 2.5, 1.4), pitch=46),
    (
        *_table(2.5, 2.5, Material(0.4)),
        Box(Pose((2.5, 2.5, 0.745)), (0.28, 0.22, 0.01), _CARD),
        *(Box(Pose((2.5 + s, 2.5, 0.815)), (0.03, 0.28, 0.15), _CARD) for s in (-0.155, 0.155)),
        *(Box(Pose((2.5, 2.5 + s, 0.815)), (0.28, 0.03, 0.15), _CARD) for s in (-0.125, 0.125)),
    ),
    Pose((2.5, 2.5, 0.74)),
)
