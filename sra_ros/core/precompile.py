"""On the first start, a second process compiles the frame's kernels while the table is built."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sra_ros.core.engine import Engine
from sra_ros.core.posterior.fill import plan
from sra_ros.core.settings import Settings
from sra_ros.core.stages.estimate import estimate_rows
from sra_ros.core.table.cell import WORDS
from sra_ros.core.table.table import Part, Recipe, Table
from sra_ros.support.jit import is_cached
from sra_ros.support.threads import available_cores


@contextlib.contextmanager
def compiling_elsewhere() -> Iterator[bool]:
    """Tells whether it is, and waits at the end. If it fails, kernels compile when first used."""
    child = None
    if available_cores() > 1 and not is_cached(estimate_rows):
        with contextlib.suppress(OSError):
            child = subprocess.Popen(
                [sys.executable, "-m", __name__],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    if child is None:
        yield False
        return
    with child:
        yield True
        child.wait()


def _compile() -> None:
    recipe = Recipe.of(Settings())
    layout = replace(plan(recipe, recipe.frequencies_hz), cells=(1, 1, 1, 1))
    blank = Table(recipe, 0, (Part(layout, np.zeros((layout.size, WORDS), "<u4")),))
    Engine(Settings(), blank).warm_up()


def _end_with_the_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    _compile()
