"""What a process needs before DDS starts. Imports without ROS."""

import contextlib
import ctypes
import logging
import os
import shutil
import sys
from importlib import import_module
from pathlib import Path

from sra_ros.support.errors import SraError

log = logging.getLogger(__name__)

MEGABYTE = 1 << 20
PROFILES = Path(__file__).parent / "profiles"
# Fast DDS 2 reads the first; Fast DDS 3 (Kilted) reads the second.
PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
PROFILES_IN_WORKING_DIRECTORY = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
# The profiles' segment, and as much again for everyone else. Docker's default is just below.
NEEDED_SHARED_MEMORY = 65 * MEGABYTE

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


class RosError(SraError):
    """ROS 2 is missing, or refused to start."""


def require_ros() -> None:
    """Make rclpy usable, from a sourced installation or from the PyPI wheels."""
    prefixes = [path for path in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if path]
    if (Path(sys.prefix) / "share/ament_index/resource_index/rmw_typesupport").is_dir():
        os.environ["AMENT_PREFIX_PATH"] = os.pathsep.join(dict.fromkeys([*prefixes, sys.prefix]))
    try:
        for module in ("rclpy.node", "sensor_msgs.msg", "diagnostic_msgs.msg"):
            import_module(module)
    except ImportError as error:
        raise RosError(
            f"this command needs ROS 2 ({str(error).splitlines()[0]}). Source an installation, "
            "as in `source /opt/ros/jazzy/setup.bash`. On a machine without one, run "
            '`pip install ".[ros]"` in the checkout, inside a virtual environment'
        ) from None


def keep_freed_memory() -> None:
    """Stop glibc from returning each frame's buffers to the kernel, only to fault them in again."""
    if any(name in os.environ for name in ("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_")):
        return
    with contextlib.suppress(AttributeError, OSError, TypeError):  # not glibc
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * MEGABYTE)
        mallopt(_M_TRIM_THRESHOLD, 256 * MEGABYTE)


def choose_profile(shared_memory: Path = Path("/dev/shm")) -> Path | None:
    """The Fast DDS profile that fits whole frames, unless the user chose or it cannot start."""
    chosen_by_user = any(
        os.environ.get(name) for name in (*PROFILE_VARIABLES, "FASTDDS_BUILTIN_TRANSPORTS")
    ) or any(Path(name).exists() for name in PROFILES_IN_WORKING_DIRECTORY)
    if chosen_by_user or "fast" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps"):
        return None
    free = shutil.disk_usage(shared_memory).free if os.access(shared_memory, os.W_OK) else 0
    if free < NEEDED_SHARED_MEMORY:
        log.warning(
            "%s has only %d MB free, so DDS keeps its default transport, which is slower for "
            "large messages. With Docker, pass --ipc=host or --shm-size=512m",
            shared_memory,
            free // MEGABYTE,
        )
        return None
    return PROFILES / ("localhost.xml" if _localhost_only() else "network.xml")


def tune_for_large_messages() -> None:
    keep_freed_memory()
    if profile := choose_profile():
        os.environ.update(dict.fromkeys(PROFILE_VARIABLES, str(profile)))


def _localhost_only() -> bool:
    has_discovery_range = os.environ.get("ROS_DISTRO") != "humble"
    return os.environ.get("ROS_LOCALHOST_ONLY") == "1" or (
        has_discovery_range and os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
    )
