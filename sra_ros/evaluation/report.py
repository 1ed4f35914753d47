"""The sections of the accuracy report. Each yields Markdown, and may draw into a folder."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from sra_ros.core.settings import Settings
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.evaluation import calibration_report, charts, paths, places_report
from sra_ros.evaluation.baselines import GODBAZ_HZ, first_of_two_paths, godbaz
from sra_ros.evaluation.charts import table
from sra_ros.evaluation.rooms import (
    SCORE_KEY,
    RoomView,
    Score,
    camera_of,
    room_groups,
    score,
    view_of,
)
from sra_ros.pipeline.corrector import Corrector
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.support.arrays import Floats

_ML_STRIDE = 4  # the exhaustive search is too slow for every pixel
_SETTINGS: list[dict[str, Any]] = [
    {},
    *({"invalidation_threshold": value} for value in (0, 0.8, 0.97)),
    *({"epsilon": value} for value in (0, 0.15)),
    *({"noise_sigma": factor * Settings.noise_sigma[0]} for factor in (0.5, 2)),
    {"use_neighbors": False},
    {"max_range": 18.7},
]
_METHODS_KEY = (
    "`paper` solves the L1 program of Freedman et al., and then refits its peaks. *First peak* is "
    f"their own rule, with ε = {Settings.epsilon} and no refit. *Printed* figures are from their "
    "text, which does not name its frequencies.\n"
)
_SUMMARY = ("16 realistic cells, mean", "16 realistic cells, worst", "Strength 5, SNR 3.2")
_CAMERAS_MHZ = [(20, 100), (80, 16, 120), (20, 50, 100), (16, 40, 80, 120), (20, 40, 60, 80, 100)]


@dataclass(frozen=True)
class Report:
    folder: Path
    seed: int
    draws: int
    """Of each simulated case."""
    rooms_per_kind: int
    width: int

    def paths(self) -> Iterator[str]:
        methods = paths.estimators()
        examples = {
            "Three paths 1:2:3": (paths.THREE_PATHS, paths.PRINTED_THREE_PATHS),
            "Diffuse plus specular": (paths.DIFFUSE_AND_SPECULAR, {}),
        }
        yield _METHODS_KEY
        for title, (v, printed) in examples.items():
            yield f"## {title}\n\nMedian error in cm\n"
            columns = [paths.example_errors(m, v, self.draws, self.seed) for m in methods.values()]
            snrs = map(charts.snr_label, paths.EXAMPLE_SNRS)
            cells = map(_tenths, [*columns, *printed.values()])
            yield table(["SNR", *methods, *printed], zip(snrs, *cells, strict=True))
        yield "## Two paths\n\nMean error in cm\n"
        grids = {
            name: paths.two_path_errors(m, self.draws, self.seed)
            for name, m in tqdm(methods.items(), "methods", leave=False, disable=None)
        }
        theirs = paths.PRINTED_TWO_PATHS
        cells = map(_tenths, [*map(_summary, grids.values()), *theirs.values()])
        yield table(["Case", *methods, *theirs], zip(_SUMMARY, *cells, strict=True))
        charts.draw_two_paths(grids, self.folder / "two_paths.png")
        yield "![The two-path grid](two_paths.png)\n"

    def godbaz(self) -> Iterator[str]:
        yield "## Godbaz's closed form\n\nError in cm at 30, 60, 90 and 120 MHz\n"
        frequencies = GODBAZ_HZ
        ours = Corrector(frequencies_hz=frequencies, noise_sigma=1, invalidation_threshold=0)
        methods = {
            "default": lambda v: ours.correct(v).distance,
            "Godbaz": godbaz,
        }
        columns = [
            paths.example_errors(method, paths.three_paths(frequencies), self.draws, self.seed)
            + _summary(paths.two_path_errors(method, self.draws, self.seed, frequencies))
            for method in methods.values()
        ]
        labels = [f"Three paths, SNR {charts.snr_label(snr)}, median" for snr in paths.EXAMPLE_SNRS]
        labels += [f"Two paths: {label}" for label in _SUMMARY]
        yield table(["Case", *methods], zip(labels, *map(_tenths, columns), strict=True))

    def obstacles(self) -> Iterator[str]:
        return places_report.obstacles(self.width, 5 * self.rooms_per_kind, self.seed)

    def troubles(self) -> Iterator[str]:
        return places_report.troubles(self.width, self.seed)

    def floors(self) -> Iterator[str]:
        return places_report.floors(self.width, self.seed)

    def things(self) -> Iterator[str]:
        return places_report.things(self.width, self.rooms_per_kind, self.seed)

    def calibration(self) -> Iterator[str]:
        yield from calibration_report.gains(self.rooms_per_kind, self.seed)
        yield from calibration_report.mistakes(5 * self.rooms_per_kind, self.seed)

    def rooms(self) -> Iterator[str]:
        yield f"## Rooms\n\n{SCORE_KEY}"
        default, paper = self._corrector(), self._corrector(method="paper")
        searched = {view: _two_path_ml(view) for view in self._all_views}
        rows = [
            [
                name,
                *(str(_corrected(corrector, views)) for corrector in (default, paper)),
                str(_uncorrected(default, views)),
                str(score([searched[view] for view in views], views, _ML_STRIDE)),
            ]
            for name, views in (self._views | {"all": self._all_views}).items()
        ]
        yield table(["Room", "default", "paper", "Opt-Single, no noise", "two-path ML"], rows)
        yield from self._confidence()

    def _confidence(self) -> Iterator[str]:
        yield "## Confidence\n\nShare of pixels within 10 cm of the truth\n"
        outcomes = {
            name: _outcomes(
                self._corrector(method=method, invalidation_threshold=0), self._all_views
            )
            for name, method in (("default", "posterior"), ("paper", "paper"))
        }
        rows = []
        for low, high in ((0.45, 0.55), (0.75, 0.85), (0.88, 0.92), (0.94, 0.96), (0.98, 1)):
            errors = [error[(low <= sure) & (sure <= high)] for sure, error in outcomes.values()]
            shares = [f"{np.mean(each <= TOLERANCE):.2f}" if each.size else "" for each in errors]
            rows.append([f"{low} to {high}", *shares])
        yield table(["Confidence", *outcomes], rows)
        charts.draw_confidence(outcomes, self.folder / "confidence.png")
        yield "![Calibration, and error against the share of pixels kept](confidence.png)\n"

    def settings(self) -> Iterator[str]:
        yield f"## Settings\n\n{SCORE_KEY}"
        rows = [
            [
                ", ".join(f"{name}: {value}" for name, value in change.items()) or "defaults",
                str(_corrected(self._corrector(**change), self._all_views)),
            ]
            for change in tqdm(_SETTINGS, "settings", leave=False, disable=None)
        ]
        yield table(["Setting", "All rooms"], rows)

    def cameras(self) -> Iterator[str]:
        yield f"## Other cameras\n\n{SCORE_KEY}"
        groups = room_groups(self.rooms_per_kind, self.seed).values()
        rows = []
        for megahertz in tqdm(_CAMERAS_MHZ, "cameras", leave=False, disable=None):
            frequencies, rng = [1e6 * each for each in megahertz], np.random.default_rng(self.seed)
            views = [view_of(scenes[0], self.width, frequencies, rng) for scenes in groups]
            corrector = self._corrector(frequencies_hz=frequencies)
            scores = _corrected(corrector, views), _uncorrected(corrector, views)
            rows.append([", ".join(map(str, megahertz)), *map(str, scores)])
        yield table(["MHz", "default", "Opt-Single, no noise"], rows)

    def _corrector(self, **settings: Any) -> Corrector:
        return Corrector(intrinsics=camera_of(self.width).k, **settings)

    @cached_property
    def _views(self) -> dict[str, list[RoomView]]:
        rng, groups = np.random.default_rng(self.seed), room_groups(self.rooms_per_kind, self.seed)
        rooms = [(name, scene) for name, scenes in groups.items() for scene in scenes]
        views: dict[str, list[RoomView]] = {name: [] for name in groups}
        for name, scene in tqdm(rooms, "rooms", leave=False, disable=None):
            views[name].append(view_of(scene, self.width, FREQUENCIES_HZ, rng))
        return views

    @property
    def _all_views(self) -> list[RoomView]:
        return [view for views in self._views.values() for view in views]


def _summary(grid: Floats) -> list[float]:
    realistic = grid[paths.REALISTIC]
    return [float(realistic.mean()), float(realistic.max()), grid[-1, -1]]


def _corrected(corrector: Corrector, views: Sequence[RoomView]) -> Score:
    return score([corrector.correct(view.noisy).distance for view in views], views)


def _uncorrected(corrector: Corrector, views: Sequence[RoomView]) -> Score:
    """Of a perfect camera, so that smoothing alone earns the correction nothing."""
    return score([corrector.uncorrected(view.clean) for view in views], views)


def _two_path_ml(view: RoomView) -> Floats:
    v = view.noisy[:, ::_ML_STRIDE, ::_ML_STRIDE]
    limits = Settings.min_range, Settings.max_range
    return first_of_two_paths(v.reshape(len(v), -1), FREQUENCIES_HZ, *limits).reshape(v.shape[1:])


def _outcomes(corrector: Corrector, views: Sequence[RoomView]) -> tuple[Floats, Floats]:
    """The confidence and the error of every judged pixel that has a distance."""
    pairs = []
    for view in views:
        result = corrector.correct(view.noisy)
        both = np.stack([result.confidence, np.abs(result.distance - view.truth)])
        pairs.append(both[:, view.judged & result.valid])
    confidence, error = np.concatenate(pairs, axis=1)
    return confidence, error


def _tenths(numbers: Sequence[float]) -> list[str]:
    return [f"{number:.1f}" for number in numbers]
