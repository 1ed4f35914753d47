"""What is done once for a frame, before its pixels are looked up."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sra_ros.core.best_path import Search, make_search
from sra_ros.core.foreign.maps import DISTURBANCE, Maps, widened
from sra_ros.core.foreign.motion import find_shifts
from sra_ros.core.foreign.resampling import moved_back
from sra_ros.core.foreign.shapes import WINDOW_METRES
from sra_ros.core.foreign.survey import Findings, survey
from sra_ros.core.foreign.tiles import Tiles, reduce_frame, tile_size
from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.core.six import Planes
from sra_ros.core.stages.estimate import Task
from sra_ros.core.stages.lookup import Reach
from sra_ros.core.stages.planes import Channels
from sra_ros.core.stages.probe import disturbed_tiles
from sra_ros.core.stages.reading import Lookup, Reader
from sra_ros.core.stages.suspicion import Guard
from sra_ros.core.table.table import Part, Table
from sra_ros.support.arrays import Complexes, Floats

_STEPS_PER_TURN = 6
_FARTHEST_THAT_MATTERS = 12.0  # metres; a surface beyond is too dim to disturb a fit


class Conditions(NamedTuple):
    """What a frame showed. Light is in the frame's own units."""

    noise: float = 0.0
    """The deviation that the noisiest tenth of the image reaches."""
    stray_light: float = 0.0
    """The share of all light that the lens spreads."""
    window: float = 0.0
    """The light that a cover returns."""
    motion: float = 0.0
    """Pixels between the frequencies that lie farthest apart."""
    interference: float = 0.0
    """A second camera's light, as a share of ours."""

    def in_words(self) -> dict[str, str]:
        return {
            "noise": f"{self.noise:.1f} counts",
            "stray light": f"{100 * self.stray_light:.1f} %",
            "window return": f"{self.window:.0f} counts",
            "motion": f"{self.motion:.1f} pixels",
            "interference": f"{100 * self.interference:.0f} %",
        }


class _Group:
    """The two or three frequencies of one table."""

    def __init__(self, part: Part, settings: Settings) -> None:
        layout, self._settings = part.layout, settings
        self.channels_hz = layout.channels
        self.indices = [settings.frequencies_hz.index(hz) for hz in layout.channels]
        self.sigma = math.sqrt(sum(settings.sigmas[index] ** 2 for index in self.indices) / 3)
        reach = min(layout.span, max(_FARTHEST_THAT_MATTERS, settings.max_range))
        self.search: Search = make_search(layout.channels, reach, _STEPS_PER_TURN)
        self._window = tuple(specular(layout.channels, WINDOW_METRES).astype("c8").view("f4"))
        limits = Reach(float(layout.span), layout.fold.wavelength, float(settings.max_range))
        self._lookup = Lookup(layout.fold, layout.grid, limits, part.words.reshape(-1))

    def planes(self, pairs: list[Floats]) -> Planes:
        return pairs[self.indices[0]], pairs[self.indices[1]], pairs[self.indices[2]]

    def tiles(self, pairs: list[Floats], size: int) -> Tiles:
        return reduce_frame(self.planes(pairs), size, 1 / self.sigma, self.search.rates)

    def task(self, pairs: list[Floats], use_neighbors: bool, found: Findings | None) -> Task:
        """Without its maps. `found` is None if the frame was not surveyed."""
        settings, sees_frame, found = self._settings, found is not None, found or Findings()
        channels = Channels(self.planes(pairs), 1 / self.sigma, settings.shot_noise / self.sigma)
        guard = Guard(
            settings.is_guarded,
            sees_frame,
            float(settings.min_range),
            found.sources,
            found.rival.doubt,
            found.untail,
            self._window,
            self.search,
        )
        reading = Reader(self._lookup, guard, settings.invalidation_threshold == 0)
        return Task(channels, Maps(), found.rival, reading, use_neighbors)


class Preparation:
    def __init__(self, table: Table, settings: Settings) -> None:
        self._settings = settings
        self._groups = [_Group(part, settings) for part in table.parts]

    def tasks(
        self, v: Complexes, use_neighbors: bool, expect_rival: bool
    ) -> tuple[list[Task], Conditions]:
        """`v` is (m, H, W), contiguous and read-only."""
        groups, frame = self._groups, v.view(np.float32)
        pairs = list(frame)
        size = tile_size(*v.shape[1:]) if use_neighbors and self._settings.is_guarded else 0
        if not size:
            return [group.task(pairs, use_neighbors, None) for group in groups], Conditions()
        tiles = [group.tiles(pairs, size) for group in groups]
        shifts = find_shifts(frame, tiles[0], groups[0].sigma)
        pairs = [moved_back(plane, *shift) for plane, shift in zip(pairs, shifts, strict=True)]
        tasks, surveys = [], []
        for group, reduced in zip(groups, tiles, strict=True):
            found, tile_maps = survey(reduced, group.channels_hz, group.search, expect_rival)
            task = group.task(pairs, use_neighbors, found)
            # At two frequencies, foreign light could explain away any doubt.
            if len(v) > 2:
                tile_maps[DISTURBANCE] = disturbed_tiles(reduced, tile_maps, task)
            tasks.append(task._replace(maps=widened(tile_maps, size, v.shape[2])))
            surveys.append(found)
        sigma, found = groups[0].sigma, surveys[0]
        return tasks, Conditions(
            sigma * math.sqrt(tiles[0].high_variance),
            found.veil,
            sigma * found.window,
            max(math.dist(*two) for two in combinations(shifts, 2)),
            found.interference,
        )
