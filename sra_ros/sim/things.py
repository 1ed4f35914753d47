"""Small things on a table, seen from 80 cm. The first box of each scene is the table's top."""

from dataclasses import replace

from sra_ros.sim.scenes import TURNTABLE, Box, Material, Pose, Scene, Vector

TABLE_TOP = 0.74
"""Metres above the floor."""
_WHITE, _GREY, _DARK = Material(0.8), Material(0.4), Material(0.1)
_PLASTIC, _STEEL = Material(0.5, gloss=0.15, roughness=0.15), Material(0.1, 0.6, 0.2)


def _thing(x: float, y: float, size: Vector, material: Material, yaw: float = 0.0) -> Box:
    """Its place is from the table's middle."""
    return Box(Pose((2.5 + x, 2.5 + y, TABLE_TOP + size[2] / 2), yaw), size, material)


def _on_a_table(*things: Box, top: Material = _GREY) -> Scene:
    table = Box(Pose((2.5, 2.5, TABLE_TOP - 0.02)), (0.9, 1.2, 0.04), top)
    camera = Pose((1.88, 2.45, 1.3), yaw=4, pitch=40)
    return replace(TURNTABLE, camera=camera, boxes=(table, *things), turntable=None)


def _blocks(a: Material, b: Material) -> tuple[Box, ...]:
    return (
        _thing(0.05, 0.13, (0.12, 0.16, 0.2), a, yaw=30),
        _thing(0.03, -0.12, (0.14, 0.14, 0.14), b, yaw=-35),
        _thing(-0.14, 0.0, (0.08, 0.1, 0.06), a, yaw=10),
    )


_STEPS = [_thing(0.06 * n, 0, (0.06, 0.3, 0.05 * n + 0.1), _WHITE) for n in range(-1, 3)]
_BOOK = [_thing(0.05, 0.08 * side, (0.01, 0.23, 0.25), _WHITE, 45 * side) for side in (-1, 1)]

THINGS = {
    "carton": TURNTABLE,
    "blocks": _on_a_table(*_blocks(_WHITE, _GREY)),
    "steps": _on_a_table(*_STEPS),
    "open book": _on_a_table(*_BOOK),
    "dark blocks on white": _on_a_table(*_blocks(_DARK, _DARK), top=_WHITE),
    "plastic blocks": _on_a_table(*_blocks(_PLASTIC, _PLASTIC)),
    "blocks on varnish": _on_a_table(*_blocks(_WHITE, _GREY), top=Material(0.3, 0.15, 0.05)),
    "steel blocks": _on_a_table(*_blocks(_STEEL, _STEEL)),
}
