"""What a process needs before DDS starts. Imports without ROS."""

import contextlib
import ctypes
import os
import platform
import sys
from importlib import import_module
from pathlib import Path

from sra_ros.support.errors import SraError

MEGABYTE = 1 << 20

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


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
        cause = str(error).splitlines()[0]
        raise RosError(f"this command needs ROS 2 ({cause}). {_way_to_ros()}") from None


def _way_to_ros() -> str:
    if (machine := platform.machine()) != "x86_64":
        return (
            f"PyPI has none for {machine}: on a Jetson or a Raspberry Pi, install ROS with apt, "
            "run `source /opt/ros/*/setup.bash`, and try again"
        )
    return (
        "Source an installation, as in `source /opt/ros/jazzy/setup.bash`. On a machine without "
        'one, run `pip install ".[ros]"` in the checkout, inside a virtual environment'
    )


def keep_freed_memory() -> None:
    """Stop glibc from returning each frame's buffers to the kernel, only to fault them in again."""
    if any(name in os.environ for name in ("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_")):
        return
    with contextlib.suppress(AttributeError, OSError, TypeError):  # not glibc
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * MEGABYTE)
        mallopt(_M_TRIM_THRESHOLD, 256 * MEGABYTE)
        mallopt(_M_ARENA_MAX, 1)  # or each thread would keep buffers of its own
