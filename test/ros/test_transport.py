import os
import re
import shutil
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest
from ros.rig import wall

from sra_ros.ros import transport
from sra_ros.ros.environment import MEGABYTE
from sra_ros.ros.transport import NEW_VARIABLE, OLD_VARIABLE, PROFILES, configure_transport
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA

RANGE, OLD_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"
HUMBLE, JAZZY, KILTED = "5.3.7", "9.2.7", "10.1.1"


@pytest.fixture
def configure(monkeypatch, tmp_path):
    """Gives the environment that a process would have on such a computer. No DDS starts in it."""

    def run(rcl=JAZZY, udp_input=False, limit=4 * MEGABYTE, free=512 * MEGABYTE, **variables):
        (tmp_path / "share/rcl").mkdir(parents=True, exist_ok=True)
        (tmp_path / "share/rcl/package.xml").write_text(f"<version>{rcl}</version>")
        with monkeypatch.context() as patch:
            patch.chdir(tmp_path)
            patch.setattr(transport, "_enlarge", lambda _: limit)
            patch.setattr(transport, "SHARED_MEMORY", tmp_path)
            patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
            patch.setattr(os, "environ", {"AMENT_PREFIX_PATH": f"/absent:{tmp_path}", **variables})
            configure_transport(udp_input)
            return os.environ

    return run


@pytest.mark.parametrize("udp_input", [False, True])
@pytest.mark.parametrize(
    ("rcl", "variables", "is_confined"),
    [
        (HUMBLE, {}, False),
        (HUMBLE, {OLD_RANGE: "1"}, True),
        (HUMBLE, {RANGE: "LOCALHOST"}, False),  # which Humble does not know
        (JAZZY, {RANGE: "SUBNET"}, False),
        (JAZZY, {RANGE: "LOCALHOST"}, True),
        (JAZZY, {RANGE: "localhost"}, True),
        (JAZZY, {RANGE: "SUBNET", OLD_RANGE: "1"}, True),
        (KILTED, {OLD_RANGE: "0"}, False),
        (KILTED, {RANGE: "LOCALHOST"}, True),
    ],
)
def test_the_profile_keeps_the_discovery_range(configure, rcl, variables, is_confined, udp_input):
    after = configure(rcl, udp_input, **variables)
    profile = Path(after.pop(NEW_VARIABLE if rcl == KILTED else OLD_VARIABLE)).read_text()
    assert ("<type>UDPv4" not in profile) == is_confined
    assert ("<udpv4/>" in profile) == udp_input
    # With this, later releases send each cloud over both shared memory and UDP.
    assert ("defaultUnicastLocatorList" in profile) == (udp_input and rcl == HUMBLE)
    assert {name: after[name] for name in after.keys() - {"AMENT_PREFIX_PATH"}} == variables


@pytest.mark.parametrize(("before", "after"), [("SUBNET", "LOCALHOST"), ("OFF", "OFF")])
def test_on_kilted_the_old_variable_still_confines(configure, before, after):
    variables = configure(KILTED, **{OLD_RANGE: "1", RANGE: before, "ROS_STATIC_PEERS": "robot"})
    assert variables[RANGE] == after
    assert "ROS_STATIC_PEERS" not in variables


@pytest.mark.parametrize(
    "choice",
    [
        {OLD_VARIABLE: "mine.xml"},
        {NEW_VARIABLE: "mine.xml"},
        {"FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"},
        {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"},
    ],
)
def test_the_users_choice_of_transport_stands(configure, choice):
    assert str(PROFILES) not in str(configure(udp_input=True, **choice))


def test_a_profile_in_the_working_directory_stands(configure, tmp_path):
    (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").touch()
    assert OLD_VARIABLE not in configure()


def test_the_segment_shrinks_to_fit_and_only_one_below_a_frame_is_a_warning(configure, caplog):
    profile = Path(configure(free=64 * MEGABYTE)[OLD_VARIABLE]).read_text()
    assert f"<segment_size>{16 * MEGABYTE}<" in profile and not caplog.text
    configure(free=8 * MEGABYTE)
    assert "--shm-size" in caplog.text


def test_a_small_buffer_keeps_shared_memory_and_only_the_node_names_the_command(configure, caplog):
    configure(limit=212992)
    assert not caplog.text
    assert configure(udp_input=True, limit=212992)[OLD_VARIABLE] == str(PROFILES / "network.xml")
    assert caplog.text.count("sudo sysctl -w net.core.rmem_max=") == 1


def test_open_sockets_get_what_the_kernel_allows():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        transport.enlarge_receive_buffers()
        assert udp.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) > 200_000


@pytest.mark.skipif(transport.receive_buffer_advice() is not None, reason="rmem_max is small")
def test_a_default_drivers_frames_reach_the_node_over_udp(rig):
    def datagrams():
        return int(re.search(r"Udp: (\d+)", Path("/proc/net/snmp").read_text())[1])

    rig.driver.describe(KINECT2_CAMERA)
    rig.depth(frame := wall(KINECT2_CAMERA))
    before = datagrams()
    rig.next_depth(frame)
    assert datagrams() - before >= frame.nbytes // 65536


def test_a_private_network_sets_aside_every_way_out_and_restores_it(monkeypatch):
    ways = ("ROS2_EASY_MODE", "FASTDDS_ENVIRONMENT_FILE", NEW_VARIABLE, "CYCLONEDDS_URI")
    mine = dict.fromkeys(ways, "mine") | {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}
    monkeypatch.setattr(os, "environ", dict(mine))
    with transport.private_network():
        assert "mine" not in os.environ.values()
        assert os.environ["RMW_IMPLEMENTATION"] == "rmw_cyclonedds_cpp"
    assert os.environ == mine
