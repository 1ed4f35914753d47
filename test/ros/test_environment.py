import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from sra_ros.ros import environment
from sra_ros.ros.environment import MEGABYTE, PROFILE_VARIABLES, choose_profile


@pytest.fixture(autouse=True)
def no_choice_made(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in (*PROFILE_VARIABLES, "FASTDDS_BUILTIN_TRANSPORTS", "RMW_IMPLEMENTATION"):
        monkeypatch.delenv(name, raising=False)


def test_the_profile_keeps_a_confined_network_confined(monkeypatch, tmp_path):
    assert "UDPv4" not in choose_profile(tmp_path).read_text()
    monkeypatch.delenv("ROS_AUTOMATIC_DISCOVERY_RANGE")
    monkeypatch.delenv("ROS_LOCALHOST_ONLY", raising=False)
    assert "UDPv4" in choose_profile(tmp_path).read_text()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("FASTRTPS_DEFAULT_PROFILES_FILE", "mine.xml"),
        ("FASTDDS_DEFAULT_PROFILES_FILE", "mine.xml"),
        ("FASTDDS_BUILTIN_TRANSPORTS", "LARGE_DATA"),
        ("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp"),
    ],
)
def test_the_users_choice_of_transport_stands(monkeypatch, tmp_path, name, value):
    monkeypatch.setenv(name, value)
    assert choose_profile(tmp_path) is None


def test_a_profile_in_the_working_directory_stands(tmp_path):
    (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").touch()
    assert choose_profile(tmp_path) is None


def test_dockers_small_shared_memory_gets_the_default_transport(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=64 * MEGABYTE))
    assert choose_profile(tmp_path) is None
    assert "only 64 MB free" in caplog.text
    assert "--shm-size" in caplog.text


def test_missing_shared_memory_gets_the_default_transport(tmp_path):
    assert choose_profile(tmp_path / "absent") is None


def test_without_ros_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy.node", None)
    with pytest.raises(environment.RosError, match=r"needs ROS 2.*setup\.bash.*\[ros\]"):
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
