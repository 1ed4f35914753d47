"""Compiled kernels do not check their indices, so some tests run again with checks compiled in."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from sra_ros.core.settings import Settings
from sra_ros.core.table_cache import load_table

# Optimising the checked code would take longer than it saves.
CHECKED = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"}
OVERRUN = """
import numpy as np
from sra_ros.core.images import _product
_product(*(np.ones(shape, np.float32) for shape in ((2, 2), (2, 60), (2, 64))))
"""


@pytest.fixture(scope="module")
def compile_once():
    """Checked kernels are never cached, so these tests need not wait for the others'."""


def run(*arguments):
    return subprocess.run([sys.executable, *arguments], env=CHECKED, capture_output=True, text=True)


def test_the_checks_catch_a_read_past_an_array():
    assert "IndexError" in run("-c", OVERRUN).stderr


def test_no_input_indexes_outside_an_array():
    load_table(Settings())  # checked code would take many minutes to build it
    outcome = run("-m", "pytest", "-q", *Path(__file__).parent.glob("**/test_*_bounds.py"))
    assert outcome.returncode == 0, outcome.stdout
