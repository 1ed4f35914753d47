"""Making the table for a recipe, by the method that it names."""

import logging
import time
from collections.abc import Callable

import numpy as np

from sra_ros.core.frequencies import triples
from sra_ros.core.table.cell import WORDS
from sra_ros.core.table.grid import LEVELS, level_start
from sra_ros.core.table.paper import fill as paper
from sra_ros.core.table.posterior import fill as posterior
from sra_ros.core.table.table import Part, Recipe, Table

# Raise this with every change to what a cell holds, so that cached tables are rebuilt.
REVISION = 3
_SECONDS_BETWEEN_LINES = 4.0
_log = logging.getLogger(__name__)


class BuildStopped(Exception):
    """Whoever asked for the table no longer wants it."""


def announce(message: str) -> None:
    # A script that never set up logging shows only warnings, and would seem to hang.
    _log.log(logging.INFO if _log.hasHandlers() else logging.WARNING, message)


def build_table(recipe: Recipe, is_wanted: Callable[[], bool] = lambda: True) -> Table:
    """Works in steps of a fraction of a second. Between them it asks, and signals are handled."""
    announce(f"building the look-up table ({recipe.method}); this is done once")
    started = time.monotonic()
    method = paper if recipe.method == "paper" else posterior
    layouts = [method.plan(recipe, group) for group in triples(recipe.frequencies_hz)]
    parts = tuple(Part(layout, np.zeros((layout.size, WORDS), "<u4")) for layout in layouts)
    done, last_line = 0.0, started
    for part in parts:
        for level in range(LEVELS):
            start, stop = (level_start(part.layout.cells, edge) for edge in (level, level + 1))
            weight = (stop - start) / part.layout.size / len(parts)
            for share in method.fill(recipe, part.layout, level, part.words[start:stop]):
                if not is_wanted():
                    raise BuildStopped
                done += share * weight
                if time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
                    last_line = time.monotonic()
                    announce(f"building the look-up table: {min(done, 0.99):.0%}")
    announce(f"built the look-up table in {time.monotonic() - started:.0f} s")
    return Table(recipe, REVISION, parts)
