"""One frame before and after correction, as a picture with a side view."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sra_ros.core.result import Reason
from sra_ros.navigation.floor import Floor
from sra_ros.pipeline.outputs import Outputs
from sra_ros.support.arrays import Array, Bytes, Floats
from sra_ros.support.atomic import OutputError

_HOLE = "#202020"
_STYLE: Any = {
    "font.size": 11,
    "axes.titlesize": 13,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_IMAGES = ("ir", "before", "after", "change", "multipath", "second", "confidence", "reasons")
_PLACES = {  # left, bottom, width, height
    name: (0.015 + 0.247 * (n % 4), 0.735 - 0.325 * (n // 4), 0.23, 0.23)
    for n, name in enumerate(_IMAGES)
} | {"side": (0.06, 0.05, 0.679, 0.26)}
_WITH_PIXEL = {"side": (0.06, 0.05, 0.432, 0.26), "pixel": (0.55, 0.05, 0.189, 0.26)}
_REASONS = {  # Okabe and Ito's colours, which the colour-blind can tell apart
    Reason.VALID: ("#e4e4e4", ""),
    Reason.DARK: ("#000000", "raise average_frames or binning"),
    Reason.SATURATED: ("#f0e442", "move back; check saturation_level"),
    Reason.AMBIGUOUS: (
        "#d55e00",
        "if dim, raise average_frames or binning; else lower invalidation_threshold",
    ),
    Reason.TOO_NEAR: ("#009e73", "lower min_range"),
    Reason.TOO_FAR: ("#0072b2", "raise max_range"),
    Reason.NO_DATA: ("#808080", "not measured; no setting helps"),
    Reason.FOREIGN_LIGHT: ("#cc79a7", "clean the lens and any cover"),
    Reason.TOO_FAINT: ("#56b4e9", "check that noise_sigma is not too high"),
}
_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")
_FINE_CHANGE_CM = 4.0
_SLICE_SHARE = 1 / 64  # of the image's width, on each side of the column
_BEFORE, _AFTER, _TRUTH = "#e4572e", "#1565c0", "#9a9a9a"
_OPTICAL_AXIS = Floor(np.array([0.0, 1.0, 0.0]), 0.0)


def check_picture_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise OutputError(f"the picture's name must end in {', '.join(_SUFFIXES)}, unlike {path}")


def reason_shares(reasons: Bytes) -> dict[Reason, tuple[str, str]]:
    """For each reason that occurs, the commonest first: its share in words, and what would help."""
    shares = np.bincount(reasons.ravel(), minlength=len(Reason)) / reasons.size
    found = sorted((it for it in Reason if it and shares[it]), key=lambda it: -shares[it])
    return {
        it: (f"{_percent(shares[it])} {it.words}", _REASONS[it][1]) for it in (Reason.VALID, *found)
    }


def _percent(share: float) -> str:
    return "<0.1%" if 0 < share < 5e-4 else f"{share:.1%}"


def draw_frame(
    outputs: Outputs,
    path: Path,
    truth: "Floats | None" = None,
    pixel: tuple[int, int] | None = None,
    backscattering: tuple[Floats, Floats] | None = None,
) -> None:
    """`truth` is the true Z. `pixel`, (x, y), is marked and chooses the side view's column.

    `backscattering`, that pixel's distances and strengths, gets a panel of its own.
    """
    with rc_context(_STYLE):
        figure = Figure(figsize=(14, 11.6), dpi=100)
        places = _PLACES | (_WITH_PIXEL if pixel and backscattering else {})
        panels = {name: figure.add_axes(place) for name, place in places.items()}
        _draw_images(panels, outputs, truth)
        _draw_reasons(panels["reasons"], outputs.reason)
        columns = _columns(outputs.camera.width, pixel)
        draw_side(panels["side"], outputs, truth, columns)
        for name in ("ir", "before", "after"):
            _mark(panels[name], columns, pixel)
        if pixel and backscattering:
            draw_pixel(panels["pixel"], outputs, truth, pixel, backscattering)
        figure.savefig(path)


def _draw_images(panels: dict[str, Axes], outputs: Outputs, truth: "Floats | None") -> None:
    before, after = outputs.uncorrected_depth, outputs.depth
    span = Normalize(0, _span(outputs.ir)[1])
    _show(panels["ir"], outputs.ir, "Infrared", "gray", span, "16 × amplitude")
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
    ticks = [tick for tick in (-100, -10, 0, 10, 100) if abs(tick) <= reach]
    ticks = ticks if len(ticks) > 1 else [-3, 0, 3]
    bar.set_ticks(ticks, labels=[f"{tick}".replace("-", "−") for tick in ticks])
    bar.minorticks_off()
    label = "share of the light that comes later"
    _show(panels["multipath"], outputs.multipath, "Multipath", "cividis", Normalize(0, 1), label)
    second, label = outputs.second, "depth, m (black: none)"
    title = f"Second return: {_percent(np.isfinite(second).mean())} of pixels"
    _show(panels["second"], second, title, "turbo", Normalize(*_span(second)), label)
    label = "probability of being within 10 cm"
    _show(panels["confidence"], outputs.confidence, "Confidence", "viridis", Normalize(0, 1), label)


def _draw_reasons(axes: Axes, reasons: Bytes) -> None:
    palette = ListedColormap([_REASONS[reason][0] for reason in Reason])
    axes.imshow(reasons, palette, vmin=-0.5, vmax=len(Reason) - 0.5, interpolation="nearest")
    _frame(axes, "Why pixels are invalid")
    entries = [
        Patch(color=_REASONS[reason][0], label="\n".join([share, *textwrap.wrap(help_, 38)]))
        for reason, (share, help_) in reason_shares(reasons).items()
    ]
    left, bottom, _, _ = _PLACES["reasons"]
    axes.figure.legend(
        handles=entries, loc="upper left", bbox_to_anchor=(left - 0.005, bottom), handlelength=1
    )


def _frame(axes: Axes, title: str) -> None:
    axes.set_title(title)
    axes.set_anchor("SW")
    axes.set_axis_off()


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
    _frame(axes, title)
    # Narrower than its place, whatever the image's shape, so that a label at its end has room.
    left, bottom, width, _ = axes.get_position(original=True).bounds
    bar = axes.figure.add_axes((left + 0.012, bottom - 0.017, width - 0.024, 0.01))
    ticks = MaxNLocator(4, steps=[1, 2, 5, 10])
    return axes.figure.colorbar(shown, bar, orientation="horizontal", label=label, ticks=ticks)


def _columns(width: int, pixel: tuple[int, int] | None) -> slice:
    middle, reach = pixel[0] if pixel else width // 2, round(width * _SLICE_SHARE)
    return slice(max(middle - reach, 0), min(middle + reach + 1, width))


def _mark(axes: Axes, columns: slice, pixel: tuple[int, int] | None) -> None:
    axes.axvline((columns.start + columns.stop - 1) / 2, color="white", lw=0.8, ls=(0, (4, 4)))
    if pixel:
        axes.plot(*pixel, "o", ms=9, mfc="none", mec="white", mew=1.8)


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
    axes.set_ylim(0, 1.5 * float(strengths.max(initial=0) or 1))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", handlelength=1)
