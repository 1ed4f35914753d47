import subprocess
import sys

INTERRUPTED_AS_A_THREAD_STARTS = """
import threading
from sra_ros.support.threads import in_steps

start = threading.Thread.start
def start_and_interrupt(thread):
    start(thread)
    threading.Thread.start = start
    raise KeyboardInterrupt
threading.Thread.start = start_and_interrupt
try:
    list(in_steps(abs, [1]))
except KeyboardInterrupt:
    print("interrupted")
"""


def test_ctrl_c_as_a_thread_starts_does_not_keep_the_process_alive():
    command = [sys.executable, "-c", INTERRUPTED_AS_A_THREAD_STARTS]
    assert subprocess.check_output(command, text=True, timeout=60) == "interrupted\n"
