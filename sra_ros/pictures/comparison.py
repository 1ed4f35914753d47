"""One frame before and after correction, as a picture."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure

from sra_ros.core.result import Reason
from sra_ros.pictures.side_view import find_level
from sra_ros.pipeline.outputs import Outputs
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.atomic import atomic_write
from sra_ros.support.destination import OutputError

_BEFORE, _AFTER, _TRUTH, _HOLE = "#e4572e", "#1565c0", "#9a9a9a", "#202020"
_STYLE: Any = {
    "font.size": 11,
    "axes.titlesize": 13,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_PLACES = {  # left, bottom, width, height
    "ir": (0.015, 0.61, 0.23, 0.34),
    "before": (0.262, 0.61, 0.23, 0.34),
    "after": (0.509, 0.61, 0.23, 0.34),
    "change": (0.756, 0.61, 0.23, 0.34),
    "confidence": (0.015, 0.12, 0.23, 0.34),
    "side": (0.315, 0.07, 0.671, 0.39),
}
_WITH_PIXEL = {"side": (0.315, 0.07, 0.424, 0.39), "pixel": (0.795, 0.07, 0.191, 0.39)}
_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")
_FINE_CHANGE_CM = 4.0
_SLICE_SHARE = 1 / 64  # of the image's width, on each side of the column


def check_picture_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise OutputError(f"the picture's name must end in {', '.join(_SUFFIXES)}, unlike {path}")


def draw_frame(
    outputs: Outputs,
    path: Path | str,
    truth: "Floats | None" = None,
    pixel: tuple[int, int] | None = None,
    backscattering: tuple[Floats, Floats] | None = None,
) -> None:
    """`truth` is the true Z. `pixel`, (x, y), is marked and chooses the side view's column.

    `backscattering`, that pixel's distances and strengths, gets a panel of its own.
    """
    path = Path(path)
    check_picture_path(path)
    with rc_context(_STYLE):
        figure = Figure(figsize=(14, 8), dpi=100)
        places = _PLACES | (_WITH_PIXEL if pixel and backscattering else {})
        panels = {name: figure.add_axes(place) for name, place in places.items()}
        _draw_images(panels, outputs, truth)
        columns = _columns(outputs.camera.width, pixel)
        _draw_side(panels["side"], outputs, truth, columns)
        for name in ("ir", "before", "after"):
            _mark(panels[name], columns, pixel)
        if pixel and backscattering:
            _draw_pixel(panels["pixel"], outputs, truth, pixel, backscattering)
        _save(figure, path)


def _draw_images(panels: dict[str, Axes], outputs: Outputs, truth: "Floats | None") -> None:
    before, after = outputs.uncorrected_depth, outputs.depth
    _show(
        panels["ir"], outputs.ir, "Infrared", "gray", Normalize(0, _span(outputs.ir)[1]), "counts"
    )
    span = Normalize(*_span(np.concatenate([before, after])))
    for name, title, depth in (("before", "Uncorrected", before), ("after", "Corrected", after)):
        _show(
            panels[name],
            depth,
            title + _error(depth, truth),
            "turbo",
            span,
            "depth, m (black: none)",
        )
    with np.errstate(invalid="ignore"):
        change = 100 * (before - after)
    reach = max(_span(np.abs(change))[1], _FINE_CHANGE_CM)
    # Centimetres in a corner and a metre on a floor must both show.
    scale = SymLogNorm(_FINE_CHANGE_CM, linscale=0.5, vmin=-reach, vmax=reach)
    bar = _show(panels["change"], change, "Uncorrected − corrected", "RdBu_r", scale, "cm")
    ticks = [tick for tick in (-100, -30, -10, -3, 0, 3, 10, 30, 100) if abs(tick) <= reach]
    bar.set_ticks(ticks, labels=[f"{tick}".replace("-", "−") for tick in ticks])
    bar.minorticks_off()
    kept = f"{np.mean(outputs.valid > 0):.0%} of pixels are valid"
    _show(panels["confidence"], outputs.confidence, "Confidence", "viridis", Normalize(0, 1), kept)


def _span(values: Array) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, (0.5, 99)) if finite.size else (0, 1)
    return float(low), max(float(high), float(low) + 0.05)


def _error(depth: Floats, truth: "Floats | None") -> str:
    if truth is None or not (known := np.isfinite(depth) & np.isfinite(truth)).any():
        return ""
    return f": {100 * np.abs(depth[known] - truth[known]).mean():.1f} cm mean error"


def _show(
    axes: Axes, image: Array, title: str, colours: str, scale: Normalize, label: str
) -> Colorbar:
    palette = colormaps[colours].with_extremes(bad=_HOLE)
    shown = axes.imshow(image, palette, norm=scale, interpolation="nearest")
    axes.set_title(title)
    axes.set_anchor("NW")
    axes.set_axis_off()
    bar = axes.inset_axes((0, -0.07, 1, 0.04))
    return axes.figure.colorbar(shown, cax=bar, orientation="horizontal", label=label)


def _columns(width: int, pixel: tuple[int, int] | None) -> slice:
    middle, reach = pixel[0] if pixel else width // 2, round(width * _SLICE_SHARE)
    return slice(max(middle - reach, 0), min(middle + reach + 1, width))


def _mark(axes: Axes, columns: slice, pixel: tuple[int, int] | None) -> None:
    axes.axvline((columns.start + columns.stop - 1) / 2, color="white", lw=0.8, ls=(0, (4, 4)))
    if pixel:
        axes.plot(*pixel, "o", ms=9, mfc="none", mec="white", mew=1.8)


def _draw_side(axes: Axes, outputs: Outputs, truth: "Floats | None", columns: slice) -> None:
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


def _draw_pixel(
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
    verdict = "" if reason == Reason.VALID else f": {reason.name.lower().replace('_', ' ')}"
    axes.set_title(f"Returns at pixel {x}, {y}{verdict}")
    axes.set(xlabel="radial distance, m", ylabel="strength")
    axes.set_xlim(0, axes.get_xlim()[1] + 0.3)
    axes.set_ylim(0, 1.5 * (strengths.max(initial=0) or 1))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", handlelength=1)


def _save(figure: Figure, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as file:
            figure.savefig(file, format=path.suffix.lower()[1:])
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from None
