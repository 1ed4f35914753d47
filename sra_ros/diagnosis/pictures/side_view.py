"""Distance along the rays: a vertical slice with its floor level, and one pixel's returns."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from sra_ros.core.result import Reason
from sra_ros.pipeline.outputs import Outputs
from sra_ros.support.arrays import Complexes, Floats

_BEFORE, _AFTER, _TRUTH = "#e4572e", "#1565c0", "#9a9a9a"
_TRIALS = 300
_STEEPEST = math.radians(44)  # a camera that looks further down would take a wall for the floor
_THICKNESS = 0.03
_LEAST_SHARE = 0.1
_LEAST_DROP = 0.05


@dataclass(frozen=True)
class Level:
    """Turns and lifts a slice about the camera."""

    turn: complex = 1
    height: float = 0.0
    """Of the camera above the floor; 0 when no floor was found."""

    def __call__(self, points: Floats) -> Complexes:
        """Optical x, y, z as `ahead + i·up`, without the holes."""
        flat = points[np.isfinite(points[..., :3]).all(-1)]
        return np.asarray((flat[:, 2] - 1j * flat[:, 1]) * self.turn + 1j * self.height)


def find_level(points: Floats) -> Level:
    """Takes the fullest nearly level line below the camera for the floor."""
    profile = Level()(points)
    if len(profile) < 2:
        return Level()
    rng = np.random.default_rng(0)
    profile = rng.choice(profile, 2000)
    first, second = rng.choice(profile, (2, _TRIALS))
    pitch = np.angle((second - first) ** 2) / 2
    heights = -(first * np.exp(-1j * pitch)).imag
    above = np.outer(np.exp(-1j * pitch), profile).imag + heights[:, None]
    on_line = np.abs(above) < _THICKNESS
    on_line[(np.abs(pitch) > _STEEPEST) | (heights < _LEAST_DROP) | (first == second)] = False
    best = on_line[on_line.sum(1).argmax()]
    floor = profile[best]
    if best.mean() < _LEAST_SHARE or np.ptp(floor.real) < 10 * _THICKNESS:
        return Level()
    turn = np.exp(-0.5j * np.angle(np.mean((floor - floor.mean()) ** 2)))  # the principal axis
    return Level(complex(turn), -float(np.mean(floor * turn).imag))


def draw_side(axes: Axes, outputs: Outputs, truth: "Floats | None", columns: slice) -> None:
    after = outputs.points[:, columns]
    clouds = [("uncorrected", _BEFORE, 5, outputs.uncorrected_points[:, columns])]
    clouds.append(("corrected", _AFTER, 5, after))
    if truth is not None:
        rays = outputs.camera.rays()[:, columns]
        clouds.insert(0, ("true", _TRUTH, 30, rays * (truth[:, columns] / rays[..., 2])[..., None]))
    level = find_level(after if truth is None else clouds[0][-1])
    for label, colour, size, points in clouds:
        profile = level(points)
        axes.scatter(profile.real, profile.imag, size, colour, lw=0, rasterized=True)
        axes.plot([], [], "o", color=colour, label=label)
    axes.plot(0, level.height, "k>", ms=10, label="camera")
    if level.height:
        axes.axhline(0, color="black", lw=0.6, zorder=0)
        axes.set_ylabel("above the floor, m")
    else:
        axes.set_ylabel("above the optical axis, m")
    axes.set_xlabel("ahead, m")
    axes.set_title("Side view along the dashed line")
    axes.set_aspect("equal", "datalim")
    axes.legend(loc="upper left", ncol=2, handletextpad=0.1, columnspacing=0.5)


def draw_pixel(
    axes: Axes,
    outputs: Outputs,
    truth: "Floats | None",
    pixel: tuple[int, int],
    backscattering: tuple[Floats, Floats],
) -> None:
    (x, y), (distances, strengths) = pixel, backscattering
    cosine = outputs.camera.rays()[y, x, 2]
    marks = [
        ("uncorrected", _BEFORE, outputs.uncorrected_depth),
        ("corrected", _AFTER, outputs.depth),
    ]
    for label, colour, depth in marks if truth is None else [("true", _TRUTH, truth), *marks]:
        if np.isfinite(distance := depth[y, x] / cosine):
            width = 5 if depth is truth else 1.5
            axes.axvline(distance, 0, 0.72, c=colour, lw=width, label=f"{label} {distance:.2f} m")
    present = strengths > 0
    axes.vlines(distances[present], 0, strengths[present], "black", lw=2)
    axes.plot(distances[present], strengths[present], "ko", ms=5)
    reason = Reason(outputs.reason[y, x])
    verdict = "" if reason == Reason.VALID else f": {reason.words}"
    axes.set_title(f"Returns at pixel {x}, {y}{verdict}")
    axes.set(xlabel="radial distance, m", ylabel="strength")
    axes.set_xlim(0, axes.get_xlim()[1] + 0.3)
    axes.set_ylim(0, 1.5 * (strengths.max(initial=0) or 1))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", handlelength=1)
