import contextlib
import sys

from ros.dds import Command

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
