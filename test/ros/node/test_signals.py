"""SIGINT and SIGTERM end the node with status 0, whatever it is doing."""

import re
import signal
from pathlib import Path

import pytest
from ros.dds import wait_until
from ros.rig import wall


def assert_stops_cleanly(command, number):
    assert command.stop(number) == 0
    assert "Traceback" not in command.output


def has_handlers(pid):
    caught = re.search(r"SigCgt:\s*(\w+)", Path(f"/proc/{pid}/status").read_text())[1]
    return int(caught, 16) >> (signal.SIGTERM - 1) & 1


def has_loaded(pid, library):
    return library in Path(f"/proc/{pid}/maps").read_text()


@pytest.mark.parametrize(
    ("number", "library"),  # one handler serves both signals
    [(signal.SIGTERM, ""), (signal.SIGINT, "llvmlite"), (signal.SIGINT, "librmw_fastrtps_cpp")],
)
def test_while_it_starts(sra, number, library):
    node = sra("node")
    pid = node.process.pid
    wait_until(lambda: has_handlers(pid) and has_loaded(pid, library), lambda: node.output)
    assert_stops_cleanly(node, number)


def test_while_it_builds_the_table(new_rig, tmp_path):
    rig = new_rig(env={"SRA_ROS_CACHE": str(tmp_path)})
    wait_until(lambda: list(tmp_path.glob("*.lock")))
    assert_stops_cleanly(rig.node, signal.SIGINT)


def test_while_it_waits_for_the_table(new_rig, withheld_table):
    rig = new_rig(env=withheld_table.env)
    status, values = rig.status()
    assert (status.level, values["table"]) == (status.WARN, "preparing")
    assert_stops_cleanly(rig.node, signal.SIGTERM)
    assert "Ready" not in rig.node.output


def test_twice_while_frames_flow_and_it_frees_its_shared_memory(new_rig):
    rig = new_rig().start_driver()
    rig.outputs(wall(), "points")
    maps = Path(f"/proc/{rig.node.process.pid}/maps").read_text()
    segments = {Path(name) for name in re.findall(r"/dev/shm/fast\w+_[0-9a-f]{16}$", maps, re.M)}
    large = [path for path in segments if path.exists() and path.stat().st_size > 30e6]
    assert large, "the node does not use its profile"
    for _ in range(20):
        rig.driver.send(wall(), next(rig.stamps))
    rig.node.process.send_signal(signal.SIGINT)
    assert_stops_cleanly(rig.node, signal.SIGTERM)
    assert not all(path.exists() for path in large)  # the rest are other nodes'
