"""A table in memory, and the settings that it depends on."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property

from sra_ros.core.frequencies import unambiguous_range
from sra_ros.core.settings import Settings
from sra_ros.core.table.canonical import Fold, fold_count, make_fold
from sra_ros.core.table.grid import LEVELS, Grid, level_start, make_grid
from sra_ros.support.arrays import Array

# Surfaces up to here are told apart from nearer ones, where the frequencies do not repeat sooner.
_HORIZON = 20.0


@dataclass(frozen=True)
class Recipe:
    """All that a table's contents depend on. Settings that differ otherwise share a table."""

    method: str
    frequencies_hz: tuple[float, ...]
    """Rising."""
    epsilon: float
    noise_ratios: tuple[float, ...]
    distances: tuple[float, ...]
    """The nearest and farthest that the table considers."""

    @staticmethod
    def of(settings: Settings) -> "Recipe":
        pairs = sorted(zip(settings.frequencies_hz, settings.sigmas, strict=True))
        frequencies = tuple(frequency for frequency, _ in pairs)
        octaves = [math.log2(sigma) for _, sigma in pairs]
        middle = sum(octaves) / len(octaves)
        # Noise within a factor of two of the others counts as equal, which spares most rebuilds.
        ratios = tuple(2.0 ** int(round(octave - middle, 6)) for octave in octaves)
        if settings.method == "paper":
            distances = (settings.min_range, settings.max_range)
        elif fold_count(frequencies) > 1:
            distances = (0.0, round(unambiguous_range(frequencies), 3))
        else:
            distances = (0.0, _HORIZON * math.ceil(settings.max_range / _HORIZON))
        return Recipe(settings.method, frequencies, settings.epsilon, ratios, distances)

    def differences(self, wanted: "Recipe") -> list[str]:
        ours, theirs = self.described(), wanted.described()
        return [f"{key} {ours[key]}, not {theirs[key]}" for key in ours if ours[key] != theirs[key]]

    def described(self) -> dict[str, str]:
        return {name: _shown(value) for name, value in asdict(self).items()}

    def noise_of(self, frequencies_hz: tuple[float, ...]) -> list[float]:
        """The noise of some of the frequencies, scaled to a mean square of 1."""
        ratios = [self.noise_ratios[self.frequencies_hz.index(f)] for f in frequencies_hz]
        scale = math.sqrt(sum(ratio**2 for ratio in ratios) / len(ratios))
        return [ratio / scale for ratio in ratios]


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return "[" + ", ".join(f"{item:.9g}" for item in value) + "]"
    return str(value)


@dataclass(frozen=True)
class Layout:
    """How the cells for one group of two or three rising frequencies are arranged."""

    frequencies_hz: tuple[float, ...]
    folds: int
    span: float
    """Metres: offsets and distances are counted modulo this."""
    cells: tuple[int, ...]
    bends: tuple[float, ...]

    @property
    def channels(self) -> tuple[float, float, float]:
        """Low, mid and pivot. Of two frequencies, the pivot also stands in for mid."""
        return self.frequencies_hz[0], self.frequencies_hz[1], self.frequencies_hz[-1]

    @property
    def size(self) -> int:
        return level_start(self.cells, LEVELS)

    @cached_property
    def fold(self) -> Fold:
        return make_fold(self.channels, self.folds)

    @cached_property
    def grid(self) -> Grid:
        return make_grid(self.cells, self.bends)


@dataclass(frozen=True, eq=False)
class Part:
    layout: Layout
    words: Array
    """(layout.size, 4) uint32, as `cell` describes."""


@dataclass(frozen=True, eq=False)
class Table:
    recipe: Recipe
    revision: int
    """Of the code that filled it. An older one still works, but the cache replaces it."""
    parts: tuple[Part, ...]
