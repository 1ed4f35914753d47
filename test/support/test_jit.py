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
NEARLY_FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
UPDATE_WHILE_RUNNING = """
import package.middle, pathlib, time
time.sleep(0.02)  # a file's times advance in ticks
pathlib.Path("package/constants.py").write_text("NUMBER = 4")
"""


def test_machine_code_is_reused_until_anything_that_it_was_made_from_changes(tmp_path):
    def answer_and_cache_hits(first="", **sources):
        for name, source in sources.items():
            (tmp_path / "package" / f"{name}.py").write_text(source)
        command = [sys.executable, "-B", "-c", f"{first}\n{PROGRAM}"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    (tmp_path / "package").mkdir()
    assert answer_and_cache_hits(caller=CALLER, middle=MIDDLE, constants="NUMBER = 1") == ["2", "0"]
    assert answer_and_cache_hits(unrelated="NUMBER = 3") == ["2", "1"]
    # The disk has room for the new index, but not for the new code.
    assert answer_and_cache_hits(NEARLY_FULL_DISK, constants="NUMBER = 3") == ["6", "0"]
    assert answer_and_cache_hits() == ["6", "0"]
    # A process that outlives an update must not store its old code as the new one.
    assert answer_and_cache_hits(UPDATE_WHILE_RUNNING) == ["6", "0"]
    assert answer_and_cache_hits() == ["8", "0"]
