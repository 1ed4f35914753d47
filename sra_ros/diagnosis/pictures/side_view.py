"""Distance along the rays: a vertical slice with its floor level, and one pixel's returns."""

import numpy as np
from matplotlib.axes import Axes

from sra_ros.core.result import Reason
from sra_ros.navigation.floor import Floor
from sra_ros.pipeline.outputs import Outputs
from sra_ros.support.arrays import Floats

_BEFORE, _AFTER, _TRUTH = "#e4572e", "#1565c0", "#9a9a9a"
_OPTICAL_AXIS = Floor(np.array([0.0, 1.0, 0.0]), 0.0)


def draw_side(axes: Axes, outputs: Outputs, truth: "Floats | None", columns: slice) -> None:
    clouds = [("uncorrected", _BEFORE, 5, outputs.uncorrected_points[:, columns])]
    clouds.append(("corrected", _AFTER, 5, outputs.points[:, columns]))
    if truth is not None:
        rays = outputs.camera.rays()[:, columns]
        clouds.insert(0, ("true", _TRUTH, 30, rays * (truth[:, columns] / rays[..., 2])[..., None]))
    floor = outputs.floor or _OPTICAL_AXIS
    for label, colour, size, points in clouds:
        ahead, _, up = floor.mount[:3, :3] @ points[np.isfinite(points[..., 2])][:, :3].T
        axes.scatter(ahead, up + floor.height, size, colour, lw=0, rasterized=True)
        axes.plot([], [], "o", color=colour, label=label)
    axes.plot(0, floor.height, "k>", ms=10, label="camera")
    if outputs.floor:
        axes.axhline(0, color="black", lw=0.6, zorder=0)
        axes.set_ylabel("above the floor, m")
    else:
        axes.set_ylabel("above the optical axis, m")
    axes.set_xlabel("ahead, m")
    axes.set_title("Side view along the dashed line")
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.12 * (high - low))  # room for the legend
    axes.legend(loc="upper left", ncol=4, handletextpad=0.1, columnspacing=0.5)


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
