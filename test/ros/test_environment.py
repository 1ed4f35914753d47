import os
import platform
import subprocess
import sys

import pytest

from sra_ros.ros import environment


@pytest.mark.parametrize(
    ("machine", "advice"),
    [("x86_64", r"setup\.bash.*\[ros\]"), ("aarch64", r"none for aarch64.*Jetson.*setup\.bash")],
)
def test_without_ros_the_message_says_how_to_get_it(monkeypatch, machine, advice):
    monkeypatch.setitem(sys.modules, "rclpy.node", None)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    with pytest.raises(environment.RosError, match=f"needs ROS 2.*{advice}"):
        environment.require_ros()


@pytest.mark.skipif("ROS_DISTRO" in os.environ, reason="ROS is sourced, not from the wheels")
def test_the_wheels_need_no_variable_set_by_hand():
    bootstrap = ("AMENT_PREFIX_PATH", "LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
    clean = {name: value for name, value in os.environ.items() if name not in bootstrap}
    script = (
        "from sra_ros.cli.serving import serve; "
        "from sra_ros.ros.environment import require_ros; require_ros(); "
        "serve(lambda session: print(session.create_node('probe').get_name()), [])"
    )
    done = subprocess.run([sys.executable, "-c", script], env=clean, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "probe\n", "")


REUSING = """
import resource, threading
from sra_ros.cli.serving import load_ros

load_ros()
thread = threading.Thread(target=lambda size: b"1" * size, args=[20_000_000])
thread.start()
thread.join()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
frame = b"1" * 19_000_000
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


def test_memory_that_one_thread_frees_spares_another_its_page_faults():
    assert int(subprocess.check_output([sys.executable, "-c", REUSING])) < 500
