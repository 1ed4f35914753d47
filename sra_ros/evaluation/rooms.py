"""Rendered rooms, seen through a noisy and uncalibrated camera."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sra_ros.core.settings import Settings
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera, kinect2_pinhole
from sra_ros.sim.random_scenes import random_hall, random_room
from sra_ros.sim.render import render
from sra_ros.sim.scenes import ROOMS, Scene
from sra_ros.sim.sensor import KINECT, add_flaws
from sra_ros.support.arrays import Complexes, Floats, Mask

SCORE_KEY = "Mean error in cm / pixels kept / kept pixels over 10 cm off\n"

_RANGE_MARGIN = 0.1
_EDGE_BEND = 0.03
_TRACED_COLUMNS = 64


@dataclass(frozen=True, eq=False)
class RoomView:
    clean: Complexes
    noisy: Complexes
    truth: Floats
    judged: Mask


class Score(NamedTuple):
    error_cm: float
    """The mean, over the pixels that are kept."""
    kept: float
    gross: float
    """The share of kept pixels that are more than `TOLERANCE` off."""

    def __str__(self) -> str:
        return f"{self.error_cm:.1f} / {100 * self.kept:.0f} % / {100 * self.gross:.1f} %"


def room_groups(count: int, seed: int) -> dict[str, list[Scene]]:
    """Each named room alone, then `count` random ones of each kind."""
    seeds = range(seed * count, (seed + 1) * count)
    return {name: [scene] for name, scene in ROOMS.items()} | {
        "random closed rooms": [random_room(each) for each in seeds],
        "random halls": [random_hall(each, polished=False) for each in seeds],
        "random polished halls": [random_hall(each, polished=True) for each in seeds],
    }


def camera_of(width: int) -> Camera:
    return kinect2_pinhole(width, round(width / KINECT2_CAMERA.width * KINECT2_CAMERA.height))


def view_of(
    scene: Scene, width: int, frequencies_hz: Sequence[float], rng: np.random.Generator
) -> RoomView:
    room = render(scene, camera_of(width), frequencies_hz, stride=max(width // _TRACED_COLUMNS, 1))
    noisy = KINECT.measure(add_flaws(room.v, rng), rng)
    return RoomView(room.v, noisy, room.distance, judged_pixels(room.distance))


def judged_pixels(truth: Floats) -> Mask:
    """In range and off depth edges, where the true distance is well defined."""
    padded = np.pad(truth, 1, mode="edge")
    down, across = np.diff(padded[:, 1:-1], 2, axis=0), np.diff(padded[1:-1], 2, axis=1)
    smooth = np.maximum(np.abs(down), np.abs(across)) < _EDGE_BEND
    return np.asarray(smooth & (truth < Settings.max_range - _RANGE_MARGIN))


def score(distances: Sequence[Floats], views: Sequence[RoomView], stride: int = 1) -> Score:
    """Over the judged pixels of all views. `distances` are NaN where not kept."""
    pick = np.s_[::stride, ::stride]
    errors = np.concatenate(
        [
            np.abs(distance - view.truth[pick])[view.judged[pick]]
            for distance, view in zip(distances, views, strict=True)
        ]
    )
    kept = errors[np.isfinite(errors)]
    if not kept.size:
        return Score(np.nan, 0.0, np.nan)
    return Score(
        100 * float(kept.mean()), kept.size / errors.size, float(np.mean(kept > TOLERANCE))
    )
