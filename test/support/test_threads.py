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


ON_A_SMALL_STACK = """
import threading
import numpy as np
from sra_ros import Corrector
from sra_ros.core.lanes.flow import each
from sra_ros.core.lanes.memory import local
from sra_ros.core.lanes.tracing import vector_kernel

@vector_kernel
def last_of_many(count):
    numbers = local(1_000_000)
    for i in each(1, count):
        numbers[i] += numbers[i - 1] + 1
    return numbers[count - 1]

def work():
    corrector = Corrector(threads=2, intrinsics=(90, 90, 64, 53))
    print(corrector.correct(np.full((3, 106, 128), 200j)).distance.shape)
    print(last_of_many(1_000_000), last_of_many(1_000_000))

threading.stack_size(512 * 1024)
thread = threading.Thread(target=work)
thread.start()
thread.join()
"""
AFTER_THE_MAIN_THREAD = """
import threading
from sra_ros.support.threads import in_steps

def work():
    threading.main_thread().join()
    print(*in_steps(abs, [-1, -2]))

threading.Thread(target=work).start()
"""


def test_work_is_done_after_the_main_thread_has_ended():
    command = [sys.executable, "-c", AFTER_THE_MAIN_THREAD]
    assert subprocess.check_output(command, text=True, timeout=60) == "1 2\n"


def test_a_thread_with_a_small_stack_can_correct_and_compile(warm):
    printed = subprocess.check_output([sys.executable, "-c", ON_A_SMALL_STACK], text=True)
    assert printed == "(106, 128)\n999999.0 999999.0\n"


ONE_FRAME = """
import threading
import numpy as np
from sra_ros import Corrector

corrector = Corrector(threads=2)
for height in (424, 848):
    corrector.correct(np.full((3, height, 512), 90 + 20j, np.complex64))
    print(threading.active_count())
"""


def test_a_kinects_frame_stays_on_one_thread_and_a_larger_one_does_not(warm):
    assert subprocess.check_output([sys.executable, "-c", ONE_FRAME]).split() == [b"1", b"2"]
