import subprocess
import sys

SIGNAL_IN_A_FINALISER = """
import signal, sys
from sra_ros.cli.main import main
from sra_ros.support import destination

class Compiler:
    def __del__(self):  # as in Numba's, an exception here would be printed and ignored
        signal.raise_signal(signal.SIGINT)

destination.move_into_place = lambda *paths: Compiler() and None
sys.exit(main(["simulate", sys.argv[1], "--frames=1", "--width=32", "--samples=1"]))
"""


def test_a_signal_ends_a_command_even_where_exceptions_are_ignored(tmp_path):
    command = [sys.executable, "-c", SIGNAL_IN_A_FINALISER, tmp_path / "bag"]
    outcome = subprocess.run(command, capture_output=True, text=True)
    assert outcome.returncode == 130
    assert "Traceback" not in outcome.stderr
    assert not list(tmp_path.iterdir())
