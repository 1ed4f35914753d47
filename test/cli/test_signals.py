import functools
import signal
import subprocess
import sys

from sra_ros.support.cleanup import on_signal

SIGNAL_IN_A_FINALISER = """
import signal, sys
from sra_ros.cli.main import main
from sra_ros.support import atomic

class Compiler:
    def __del__(self):  # as in Numba's, an exception here would be printed and ignored
        signal.raise_signal(signal.SIGHUP)

atomic.move_into_place = lambda *paths: Compiler() and None
sys.exit(main(["simulate", sys.argv[1], "--frames=1", "--width=32", "--samples=1"]))
"""


def test_a_signal_ends_a_command_even_where_exceptions_are_ignored(tmp_path):
    command = [sys.executable, "-c", SIGNAL_IN_A_FINALISER, tmp_path / "bag"]
    # The tests themselves may run under nohup.
    unignore = functools.partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)
    outcome = subprocess.run(command, capture_output=True, text=True, preexec_fn=unignore)
    assert outcome.returncode == 130
    assert "Traceback" not in outcome.stderr
    assert not list(tmp_path.iterdir())


def test_under_nohup_a_hangup_is_still_ignored():
    before = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    heard = []
    try:
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        on_signal(lambda: heard.append("stop"))
        signal.raise_signal(signal.SIGHUP)
        signal.raise_signal(signal.SIGTERM)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    assert heard == ["stop"]
