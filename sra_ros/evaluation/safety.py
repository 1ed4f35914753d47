"""Places seen through a camera with a real one's troubles, and judged as a robot would."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter

from sra_ros.core.model import specular
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.evaluation.rooms import judged_pixels
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sim.obstacles import Obstructed
from sra_ros.sim.render import Rendering
from sra_ros.sim.sensor import KINECT, add_flaws
from sra_ros.sim.troubles import TYPICAL, TroubledCamera, Troubles
from sra_ros.support.arrays import Floats

CASES = {
    "none": Troubles(),
    **{name: Troubles(**{name: size}) for name, size in asdict(TYPICAL).items()},
    "all, at half": Troubles(**{name: size / 2 for name, size in asdict(TYPICAL).items()}),
}
_PHANTOM = 0.25  # metres nearer than anything around it
_PIECE = 4  # pixels on a side. One point in each is enough for a costmap
_FENCE_METRES, _FENCE_COVER, _WIRE_COUNTS = 1.1, 0.1, 500


class Safety(NamedTuple):
    right: float
    """The share of judged pixels that are valid and within `TOLERANCE`."""
    wrong: float
    phantoms: float
    """As a share of all pixels."""


def judge_safety(distance: Floats, truths: Floats) -> Safety:
    """`truths` holds the distances in the middle of the exposure, at its start and at its end."""
    error = np.abs(distance - truths[0])[judged_pixels(truths[0])]
    nearest = minimum_filter(truths.min(0), 5)
    shares = error <= TOLERANCE, error > TOLERANCE, distance < nearest - _PHANTOM
    return Safety(*(float(share.sum() / max(share.size, 1)) for share in shares))


def judge_obstacle(distance: Floats, scene: Obstructed) -> tuple[float, float]:
    """The share of its pieces that hold a right point; and that of all pixels that are phantoms."""
    truth, (y, x) = scene.rendering.distance, np.indices(distance.shape)
    pieces = (y // _PIECE * distance.shape[1] + x // _PIECE)[scene.obstacle]
    is_right = (np.abs(distance - truth) <= TOLERANCE)[scene.obstacle]
    found = len(np.unique(pieces[is_right])) / len(np.unique(pieces))
    return found, float(np.mean(distance < minimum_filter(truth, 5) - _PHANTOM))


def troubled_frames(
    place: Rendering, camera: Camera, troubles: Troubles, count: int, seed: int
) -> Iterator[tuple[RawFrame, Floats]]:
    """Frames of phase steps from an uncalibrated Kinect, each with its `truths`."""
    rng = np.random.default_rng(seed)
    flawed = Rendering(add_flaws(place.v, rng), place.distance)
    troubled = TroubledCamera(troubles, camera, FREQUENCIES_HZ, KINECT, rng)
    for number in range(count):
        seen = troubled.expose(flawed, number / 10)
        yield RawFrame.from_floats(seen.phase_steps().transpose(1, 2, 0)), seen.distances


def behind_a_fence(place: Rendering, camera: Camera) -> Rendering:
    """Wires too thin to resolve: much like stray light, but a real obstacle."""
    fence = _FENCE_METRES / camera.rays()[..., 2]
    covered = place.distance > fence + 0.4
    wires = _WIRE_COUNTS / fence**2 * specular(FREQUENCIES_HZ, fence)
    v = place.v + covered * _FENCE_COVER * (wires - place.v)
    return Rendering(v.astype(np.complex64), np.where(covered, fence, place.distance))
