import subprocess
import sys

CALLER = """
from package.middle import twice
from sra_ros.support.jit import kernel

@kernel
def answer():
    return twice()
"""
MIDDLE = """
from package import (
    constants,
)
from sra_ros.support.jit import inline

@inline
def twice():
    return 2 * constants.NUMBER
"""
PROGRAM = "from package.caller import answer; print(answer(), len(answer.stats.cache_hits))"


def test_machine_code_is_reused_until_anything_that_it_was_made_from_changes(tmp_path):
    def answer_and_cache_hits(**sources):
        for name, source in sources.items():
            (tmp_path / "package" / f"{name}.py").write_text(source)
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    (tmp_path / "package").mkdir()
    assert answer_and_cache_hits(caller=CALLER, middle=MIDDLE, constants="NUMBER = 1") == ["2", "0"]
    assert answer_and_cache_hits(unrelated="NUMBER = 3") == ["2", "1"]
    assert answer_and_cache_hits(constants="NUMBER = 4") == ["8", "0"]
