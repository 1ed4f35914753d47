"""The cache of machine code, in a small package that has the real one's support."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sra_ros import support
from sra_ros.support.cache import trim

CALLER = """
from sra_ros.core.constants import NUMBER
from sra_ros.support.jit import kernel

@kernel
def answer():
    return NUMBER
"""
PROGRAM = "from sra_ros.sim.caller import answer; print(answer(), len(answer.stats.cache_hits))"
NEARLY_FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
UPDATE_WHILE_RUNNING = """
import sra_ros.support.jit, sra_ros.core.constants, pathlib, time
time.sleep(0.02)  # a file's times advance in ticks
pathlib.Path("sra_ros/core/constants.py").write_text("NUMBER = 4")
"""


@pytest.fixture
def answer_and_hits(tmp_path):
    package = tmp_path / "sra_ros"
    shutil.copytree(Path(support.__file__).parent, package / "support")
    (package / "__init__.py").touch()

    def run(first="", files=None):
        for name, source in (files or {}).items():
            (package / name).parent.mkdir(exist_ok=True)
            (package / name).write_text(source)
        command = [sys.executable, "-B", "-c", f"{first}\n{PROGRAM}"]
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip()

    assert run(files={"sim/caller.py": CALLER, "core/constants.py": "NUMBER = 1"}) == "1 0"
    return run


def test_machine_code_is_reused_until_anything_that_it_could_import_changes(answer_and_hits):
    assert answer_and_hits(files={"cli/later.py": "NUMBER = 2"}) == "1 1"
    assert answer_and_hits(NEARLY_FULL_DISK, {"core/constants.py": "NUMBER = 3"}) == "3 0"
    # A process that outlives an update must not store its old code as the new one.
    assert answer_and_hits(UPDATE_WHILE_RUNNING) == "3 0"
    assert answer_and_hits() == "4 0"


def test_a_damaged_or_unwritable_cache_costs_only_a_compilation(answer_and_hits, tmp_path):
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert [answer_and_hits(), answer_and_hits()] == ["1 0", "1 1"]
    shutil.rmtree(index.parent)
    index.parent.touch()  # a file, which stops root too
    assert answer_and_hits() == "1 0"
    assert not list(tmp_path.rglob("*.nbi"))


def test_the_folders_that_were_used_longest_ago_go(tmp_path):
    for age, name in enumerate("bac"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "code").write_bytes(bytes(100_000))
        os.utime(tmp_path / name, (age, age))
    trim(tmp_path.iterdir(), 250_000)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a", "c"]
