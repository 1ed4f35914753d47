"""Places that try a robot's camera: near and dark things, a safety vest, drops and low things."""

from dataclasses import replace

from sra_ros.sim.scenes import Box, Material, Pose, Scene, standing

_PAINT, _WHITE, _BLACK = Material(0.55), Material(0.9), Material(0.04)
_POLISH = Material(0.2, gloss=0.35, roughness=0.04)
_TILES = Material(0.3, tile=0.3)
_REFLECTOR = Material(0.5, retroreflection=350)


def person(x: float, y: float, vest: bool = False) -> tuple[Box, ...]:
    legs = (standing(x, y + side, (0.14, 0.14, 0.85), Material(0.1)) for side in (-0.1, 0.1))
    body = Box(Pose((x, y, 1.17)), (0.22, 0.42, 0.64), Material(0.45))
    head = Box(Pose((x, y, 1.62)), (0.18, 0.16, 0.24), Material(0.4))
    stripes = [Box(Pose((x, y, z)), (0.23, 0.43, 0.05), _REFLECTOR) for z in (1.0, 1.25)]
    return (*legs, body, head, *(stripes if vest else ()))


def _platform(length: float, height: float, width: float = 4.0) -> Box:
    return standing(length / 2, 2.0, (length, width, height), _POLISH)


def _drop(eye: float, pitch: float, *boxes: Box) -> Scene:
    return Scene((4.2, 4.0, 3.6), _PAINT, _POLISH, Pose((0.5, 2.0, eye), 6, pitch), boxes)


_LOW_THINGS = Scene(
    (4.0, 4.0, 2.6),
    _PAINT,
    _POLISH,
    Pose((0.9, 1.9, 0.55), yaw=8, pitch=14),
    (
        standing(3.7, 2.9, (0.6, 1.2, 0.9), Material(0.7)),
        standing(2.2, 2.3, (0.2, 0.3, 0.03), Material(0.5), yaw=20),
        standing(2.9, 1.5, (0.25, 0.3, 0.03), Material(0.15), yaw=-30),
        standing(3.2, 2.2, (0.3, 0.3, 0.03), _POLISH),
        standing(3.75, 1.2, (0.3, 0.5, 0.04), Material(0.4)),
    ),
)

LIVED_IN = {
    "doorway": Scene(  # a white frame, half a metre away, beside a dim room
        (5.2, 4.4, 2.6),
        Material(0.3),
        Material(0.15, gloss=0.05, roughness=0.15),
        Pose((0.8, 2.2, 0.7), pitch=9),
        (
            standing(1.4, 1.55, (0.12, 1.0, 2.6), _WHITE),
            standing(3.9, 3.2, (0.6, 1.1, 0.75), Material(0.1), yaw=15),
            standing(3.0, 2.3, (0.03, 0.03, 1.5), Material(0.4)),
        ),
    ),
    "aisle": Scene(  # a safety vest against the far end of a store
        (14.0, 3.2, 5.0),
        Material(0.25),
        Material(0.2, gloss=0.08, roughness=0.12),
        Pose((1.0, 1.5, 0.8), yaw=-3, pitch=2),
        (
            *person(3.3, 1.9, vest=True),
            *(standing(x, 0.3, (0.8, 0.6, 1.4), Material(0.4)) for x in (2.8, 4.0, 5.6)),
            standing(4.6, 2.9, (1.2, 0.6, 2.2), Material(0.15)),
        ),
    ),
    "studio": Scene(
        (4.8, 4.6, 2.7),
        _PAINT,
        _TILES,
        Pose((1.0, 2.0, 1.1), yaw=14, pitch=13),
        (
            *person(3.1, 3.0),
            standing(2.6, 1.5, (0.5, 0.5, 0.9), _BLACK, yaw=25),
            Box(Pose((4.78, 2.2, 1.3)), (0.02, 1.2, 0.9), Material(0.45, tile=0.15)),
        ),
    ),
    "bench": Scene(  # all within an arm's length
        (3.0, 3.0, 2.6),
        _PAINT,
        Material(0.3),
        Pose((1.2, 1.5, 1.25), pitch=42),
        (
            standing(1.95, 1.5, (1.0, 1.8, 0.75), Material(0.5)),
            Box(Pose((1.8, 1.7, 0.83), yaw=30), (0.14, 0.2, 0.16), _WHITE),
            Box(Pose((1.9, 1.3, 0.82), yaw=-15), (0.2, 0.22, 0.14), _BLACK),
            standing(2.4, 1.5, (0.04, 1.8, 1.2), Material(0.6)),
        ),
    ),
}

FLOORS = {
    "low_things": _LOW_THINGS,
    "rolled": replace(_LOW_THINGS, camera=replace(_LOW_THINGS.camera, roll=25)),
    "stairs": _drop(1.55, 28, *(_platform(1.4 + 0.3 * n, 0.85 - 0.17 * n) for n in range(5))),
    "kerb": _drop(0.68, 16, _platform(2.6, 0.08)),
    "gap": _drop(0.9, 18, _platform(2.3, 0.3), standing(3.4, 2.0, (1.6, 4.0, 0.3), _POLISH)),
    "table": _drop(1.15, 22, _platform(1.7, 0.75, width=1.0)),
    "ramp": _drop(0.6, 14, Box(Pose((3.2, 2.0, 0.0), pitch=-7), (2.4, 1.6, 0.1), _POLISH)),
}
