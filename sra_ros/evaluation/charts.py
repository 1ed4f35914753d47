"""The pictures of the accuracy report, and tables that suit both a terminal and the manual."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from sra_ros.core.settings import Settings
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.evaluation.paths import GRID_SNRS, STRENGTHS
from sra_ros.support.arrays import Floats

_FEWEST_IN_A_BIN = 200


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "".join("| " + " | ".join(map(str.ljust, line, widths)) + " |\n" for line in lines)


def draw_two_paths(grids: Mapping[str, Floats], path: Path) -> None:
    figure = Figure(figsize=(15, 8.4), dpi=85, layout="constrained")
    figure.suptitle("Two paths: mean absolute error in cm")
    for index, (name, grid) in enumerate(grids.items(), 1):
        axes = figure.add_subplot(2, 3, index, title=name, xlabel="second path's strength")
        axes.imshow(grid, cmap="YlOrRd", norm=LogNorm(0.5, 300, clip=True), aspect="auto")
        axes.set_xticks(range(len(STRENGTHS)), map(str, STRENGTHS))
        axes.set_yticks(range(len(GRID_SNRS)), [snr_label(snr) for snr in GRID_SNRS])
        axes.set_ylabel("SNR")
        for (row, column), error in np.ndenumerate(grid):
            text, colour = f"{error:.{int(error < 10)}f}", "white" if error > 30 else "black"
            axes.text(column, row, text, ha="center", va="center", color=colour)
    figure.savefig(path)


def snr_label(snr: float) -> str:
    return f"{snr:g}".replace("inf", "∞")


def draw_confidence(outcomes: Mapping[str, tuple[Floats, Floats]], path: Path) -> None:
    """`outcomes` holds each method's confidences and errors. Dots mark the default threshold."""
    figure = Figure(figsize=(12, 3.8), dpi=85, layout="constrained")
    event = f"within {100 * TOLERANCE:g} cm"
    honesty = figure.add_subplot(131, xlabel="confidence", ylabel=f"share {event}")
    mean = figure.add_subplot(132, xlabel="pixels kept, %", ylabel="mean error, cm")
    gross = figure.add_subplot(133, xlabel="pixels kept, %", ylabel=f"not {event}, %")
    honesty.plot([0, 1], [0, 1], ":", color="grey")
    for name, (confidence, error) in outcomes.items():
        bins = np.rint(20 * confidence).astype(int)
        sizes = np.bincount(bins)
        filled = sizes >= _FEWEST_IN_A_BIN
        centres, hits = (
            np.bincount(bins, weights)[filled] / sizes[filled]
            for weights in (confidence, error <= TOLERANCE)
        )
        honesty.plot(centres, hits, ".-", label=name)

        best_first = error[np.argsort(-confidence, kind="stable")].astype(float)
        counts = np.arange(1, len(error) + 1)
        marked = max(int(np.sum(confidence >= Settings.invalidation_threshold)) - 1, 0)
        shown = np.linspace(len(error) // 10, len(error) - 1, 200).astype(int)
        for axes, values in ((mean, best_first), (gross, best_first > TOLERANCE)):
            kept, running = 100 * counts / len(error), 100 * values.cumsum() / counts
            (line,) = axes.plot(kept[shown], running[shown])
            axes.plot(kept[marked], running[marked], "o", color=line.get_color())
    honesty.legend(frameon=False)
    for axes in (honesty, mean, gross):
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)
    figure.savefig(path)
