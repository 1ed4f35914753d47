import os
import subprocess
import sys

PROGRAM = """
from numba.core.event import install_recorder
from sra_ros.pipeline import precompile
from sra_ros.support.jit import is_worth_compiling

print(is_worth_compiling(precompile._witness))
with precompile.compiling_elsewhere():
    processor = precompile.Processor(precompile.Config())
with install_recorder("numba:compile") as compilations:
    processor.warm_up()
    precompile.warm_up_color()
print(is_worth_compiling(precompile._witness), len(compilations.buffer))
"""


def test_after_the_second_process_this_one_has_nothing_to_compile(warm, tmp_path):
    empty = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0"}
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], env=empty, text=True)
    assert printed.split() == ["True", "False", "0"]
