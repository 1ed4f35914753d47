"""On a node's first start, a second process compiles the kernels while the table is built.

That is sooner done, and the 90 MB that compiling leaves behind end with that process.
"""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sra_ros.core.table.cell import WORDS
from sra_ros.core.table.posterior.fill import plan
from sra_ros.core.table.table import Part, Recipe, Table
from sra_ros.pipeline.color.colored import warm_up_color
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.support.jit import is_worth_compiling, kernel


@contextlib.contextmanager
def compiling_elsewhere() -> Iterator[None]:
    """Waits at the end. If that process fails, kernels compile when they are first used."""
    child = None
    if is_worth_compiling(_witness):
        with contextlib.suppress(OSError):
            child = subprocess.Popen(
                [sys.executable, "-c", f"import {__name__} as module; module._serve()"],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    with child or contextlib.nullcontext():
        yield
        if child:
            child.wait()


def compile_kernels() -> None:
    config = Config()
    recipe = Recipe.of(config.calibrated_settings())
    layout = replace(plan(recipe, recipe.frequencies_hz), cells=(1, 1, 1, 1))
    blank = Table(recipe, 0, (Part(layout, np.zeros((layout.size, WORDS), "<u4")),))
    Processor(config, blank).warm_up()
    warm_up_color()
    _witness()


@kernel
def _witness() -> None:
    """Its cache goes stale whenever another's does, because this file imports them all."""


def _serve() -> None:
    def end_with_the_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=end_with_the_parent, daemon=True).start()
    compile_kernels()
