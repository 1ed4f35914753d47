"""Making the table for a recipe, by the method that it names."""

import time
from collections.abc import Callable

import numpy as np

from sra_ros.core.frequencies import triples
from sra_ros.core.paper import fill as paper
from sra_ros.core.posterior import fill as posterior
from sra_ros.core.table.build_log import Progress, announce
from sra_ros.core.table.cell import WORDS
from sra_ros.core.table.grid import LEVELS, level_start
from sra_ros.core.table.table import Part, Recipe, Table

# Raise this with every change to what a cell holds, so that cached tables are rebuilt.
REVISION = 3


class BuildStopped(Exception):
    """Whoever asked for the table no longer wants it."""


def build_table(recipe: Recipe, is_wanted: Callable[[], bool] = lambda: True) -> Table:
    """Works in steps of a fraction of a second. Between them it asks, and signals are handled."""
    announce(f"building the look-up table ({recipe.method}); this is done once")
    started = time.monotonic()
    method = paper if recipe.method == "paper" else posterior
    layouts = [method.plan(recipe, group) for group in triples(recipe.frequencies_hz)]
    parts = tuple(Part(layout, np.zeros((layout.size, WORDS), "<u4")) for layout in layouts)
    progress = Progress()
    for part in parts:
        for level in range(LEVELS):
            start, stop = (level_start(part.layout.cells, edge) for edge in (level, level + 1))
            weight = (stop - start) / part.layout.size / len(parts)
            for share in method.fill(recipe, part.layout, level, part.words[start:stop]):
                if not is_wanted():
                    raise BuildStopped
                progress.advance(share * weight)
    announce(f"built the look-up table in {time.monotonic() - started:.0f} s")
    return Table(recipe, REVISION, parts)
