"""Tables that take seconds to build, where the full ones take minutes."""

from dataclasses import replace

import numpy as np

from sra_ros import Corrector
from sra_ros.core import table_cache
from sra_ros.core.lanes.flow import across
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import several
from sra_ros.core.settings import Settings
from sra_ros.core.six import energy
from sra_ros.core.table.build import REVISION
from sra_ros.core.table.canonical import canonical, polar
from sra_ros.core.table.cell import WORDS
from sra_ros.core.table.grid import LEVELS, level_start, locate
from sra_ros.core.table.paper import fill as paper
from sra_ros.core.table.posterior import fill as posterior
from sra_ros.core.table.table import Part, Recipe, Table


def shrink_tables(patch, batches=24):
    """Fewer cells along each axis; fewest for the paper's method, whose cells cost most."""

    def divided(plan, by):
        def small_plan(*arguments):
            layout = plan(*arguments)
            return replace(layout, cells=tuple(max(1, count // by) for count in layout.cells))

        return small_plan

    patch.setattr(paper, "plan", divided(paper.plan, 4))
    patch.setattr(posterior, "plan", divided(posterior.plan, 2))
    patch.setattr(posterior, "_MOST_BATCHES", batches)


@vector_kernel
def _find_cells(pairs, fold, grid, cells) -> None:
    for i in across(cells.size):
        v = [part for k in range(3) for part in polar(*several(pairs[k], 2 * i, 2))]
        cells[i], _ = locate(canonical(v, fold)[1], 1 / energy(v[::2]), grid)


class PaperOnDemand:
    """The paper's full table, of which only the cells that are read get filled.

    Each cell is solved by itself, so it holds what it would in the whole table. One that was
    missed gives no distance. Use it with a cache that is thrown away.
    """

    def __init__(self, patch):
        settings = {"method": "paper", "noise_sigma": 1, "invalidation_threshold": 0}
        self._patch, self._recipe = patch, Recipe.of(Settings(**settings))
        self._rising = np.argsort(Settings().frequencies_hz)
        self._layout = paper.plan(self._recipe, self._recipe.frequencies_hz)
        self._words = np.zeros((self._layout.size, WORDS), "<u4")
        table = Table(self._recipe, REVISION, (Part(self._layout, self._words),))
        with patch.context() as building:
            building.setattr(table_cache, "build_table", lambda *_: table)
            self._corrector = Corrector(**settings)
            self._corrector.correct(np.ones(3, complex))  # takes the table

    def __call__(self, v):
        """From (3, N) with noise of deviation 1 to distances."""
        pairs, cells = v[self._rising].astype("c8", "C").view("f4"), np.empty(v.shape[1], np.int32)
        _find_cells(pairs, self._layout.fold, self._layout.grid, cells)
        cells = np.unique(cells)
        self._fill(cells[~self._words[cells].any(axis=1)])
        return self._corrector.correct(v).distance

    def _fill(self, cells):
        for level in range(LEVELS):
            start, stop = (level_start(self._layout.cells, edge) for edge in (level, level + 1))
            wanted = (cells[(start <= cells) & (cells < stop)] - start).tolist()
            with self._patch.context() as patch:
                patch.setattr(paper, "_CELLS_PER_STEP", 1)
                patch.setattr(paper, "in_steps", lambda step, _, wanted=wanted: map(step, wanted))
                list(paper.fill(self._recipe, self._layout, level, self._words[start:stop]))
