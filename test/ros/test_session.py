import contextlib
import logging
import sys

from ros.dds import Command

from sra_ros.ros.session import _NodeLog

HANGS_AS_IT_CLOSES = """
import ctypes
from sra_ros.ros import session

session._LONGEST_CLOSING_S = 0.1
with session.Session() as opened:
    opened._cleanup.callback(ctypes.PyDLL(None).sleep, 600)  # holds the GIL, as rclpy does
"""


def test_a_process_ends_even_if_dds_does_not_close():
    with contextlib.closing(Command(sys.executable, "-c", HANGS_AS_IT_CLOSES)) as command:
        assert command.wait() == 1
        assert "Timeout" in command.output


def test_a_recurring_fault_is_logged_once_and_hides_no_other(peer, capfd):
    log = logging.Logger("test")
    log.addHandler(_NodeLog(peer.node))
    for text in ("lost 1 frame", "lost 20 frame", "no tables"):
        log.warning(text, extra={"period_s": 600})
    log.error("always")
    log.error("always")
    logged = [line.rpartition(": ")[2] for line in capfd.readouterr().err.splitlines()]
    assert logged == ["lost 1 frame", "no tables", "always", "always"]
