"""How DDS carries messages of several megabytes, and how far. Imports without ROS.

Fast DDS sends through the publisher's shared memory, whose default size loses frames. Our
publishers get a larger segment. Another driver's cannot be changed from here, so the node asks
for its input over UDP instead, where the buffer is the receiver's.
"""

import atexit
import contextlib
import logging
import os
import re
import shutil
import socket
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sra_ros.ros.environment import MEGABYTE
from sra_ros.support.cleanup import afterwards

log = logging.getLogger(__name__)

PROFILES = Path(__file__).parent / "profiles"
OLD_VARIABLE, NEW_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
SHARED_MEMORY = Path("/dev/shm")

_CHOICE_VARIABLES = (OLD_VARIABLE, NEW_VARIABLE, "FASTDDS_BUILTIN_TRANSPORTS")
_CHOICE_FILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
_SKIP_FILES = "SKIP_DEFAULT_XML_FILE"
# How the names begin of the variables that can lead a middleware to another computer.
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
    "FASTDDS_",
    "FASTRTPS_",
    "CYCLONEDDS_",
)
_SEGMENT = 32 * MEGABYTE  # as in the profiles
LEAST_SEGMENT = 6 * MEGABYTE
"""For one frame."""
TOO_FULL = "has no room for whole frames. With Docker, pass --ipc=host or --shm-size=512m"
_NEEDED_BUFFER = 4 * MEGABYTE
_WANTED_BUFFER = 16 * MEGABYTE
# The first versions of rcl in each release.
_HUMBLE, _JAZZY, _KILTED, _LYRICAL = (5, 0), (9, 0), (10, 0), (10, 4)

# Only the readers: a participant that listens on UDP alone sends all that it publishes twice.
# ROS's own reader asks for a port of its own, and logs an error if it is given a locator.
_UDP_READERS = """<data_reader profile_name="sra_input" is_default_profile="true">
  <unicastLocatorList><locator><udpv4/></locator></unicastLocatorList>
</data_reader>
<data_reader profile_name="ros_discovery_info"/>"""
# On Humble, a reader's own locator can get another process's port.
_UDP_PARTICIPANT = (
    "<defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>"
)


def configure_transport(udp_input: bool = False) -> None:
    """Call before DDS starts. `udp_input` is for a process that reads another driver's frames."""
    if _rcl_version() >= _KILTED:
        _honour_localhost_only()
    uses_udp = "zenoh" not in _middleware() and not _user_has_chosen()
    if udp_input and uses_udp and (command := receive_buffer_advice()):
        log.warning(
            "The kernel's receive buffers are smaller than a frame, so frames from another "
            "package's driver or from `ros2 bag play` can be lost. Run this, and start again: %s",
            command,
        )
    os.environ.update(profile_variables(udp_input))


def profile_variables(udp_input: bool = False) -> dict[str, str]:
    """What to add to the environment of this process or its child, so that it loads its profile."""
    if "fast" not in _middleware() or _user_has_chosen():
        return {}
    if (segment := segment_bytes()) < LEAST_SEGMENT:
        log.warning("%s %s", SHARED_MEMORY, TOO_FULL)
    if not segment:
        return {}
    path = PROFILES / ("localhost.xml" if _is_confined() else "network.xml")
    shipped = path.read_text(encoding="utf-8")
    text = shipped.replace(str(_SEGMENT), str(segment))
    if udp_input and receive_buffer_advice() is None:
        is_old = _rcl_version() < _JAZZY
        end, added = ("</rtps>", _UDP_PARTICIPANT) if is_old else ("</profiles>", _UDP_READERS)
        text = text.replace(end, added + end)
    if text != shipped:
        path = _until_exit(text)
    # Kilted warns of the old name, and earlier releases do not know the new one.
    return {NEW_VARIABLE if _rcl_version() >= _KILTED else OLD_VARIABLE: str(path)}


def segment_bytes() -> int:
    """It leaves room for the other programs, even in Docker's 64 MB."""
    free = shutil.disk_usage(SHARED_MEMORY).free if os.access(SHARED_MEMORY, os.W_OK) else 0
    return min(free // 4 // MEGABYTE * MEGABYTE, _SEGMENT)


def has_one_writer() -> bool:
    """On Lyrical, a publisher of images has two, and each numbers its own messages."""
    return _rcl_version() < _LYRICAL


def receive_buffer_advice() -> str | None:
    """The command that lets a frame fit into a socket, or None if it does already."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        if _enlarge(probe) >= _NEEDED_BUFFER:
            return None
    return f"sudo sysctl -w net.core.rmem_max={_WANTED_BUFFER}"


def enlarge_receive_buffers() -> None:
    """Call once DDS has opened its sockets.

    A profile could size only a UDP transport of its own, beside the one that ROS sets up for the
    user's discovery range. This changes nothing but the size, and under any middleware.
    """
    for link in Path("/proc/self/fd").glob("*"):
        with contextlib.suppress(OSError):
            if stat.S_ISSOCK(link.stat().st_mode):
                with socket.socket(fileno=os.dup(int(link.name))) as opened:
                    if opened.type == socket.SOCK_DGRAM:
                        _enlarge(opened)


def confine_to_this_computer() -> None:
    """Keep ROS, here and in child processes, away from any robot that is on the network.

    Call before rclpy is imported, which can load the middleware.
    """
    for name in [name for name in os.environ if name.startswith(_WAYS_OUT)]:
        del os.environ[name]
    os.environ[_SKIP_FILES] = "1"
    if not can_be_confined():
        del os.environ["RMW_IMPLEMENTATION"]
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    # The ports of domains above 101 collide with those that Linux hands out.
    os.environ["ROS_DOMAIN_ID"] = str(30 + os.getpid() % 70)


def can_be_confined() -> bool:
    """Not zenoh, for one: its nodes meet only at a router, which may lead anywhere."""
    return "fast" in _middleware() or "cyclone" in _middleware()


@contextlib.contextmanager
def private_network() -> Iterator[None]:
    """For the demonstration, the benchmark and the doctor."""
    before = dict(os.environ)
    confine_to_this_computer()
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def _until_exit(profile: str) -> Path:
    """A file beside the segments, where even a read-only container can write."""
    descriptor, name = tempfile.mkstemp(".xml", "sra_ros_", SHARED_MEMORY)
    cleanup = contextlib.ExitStack()
    cleanup.enter_context(afterwards(Path(name).unlink))
    atexit.register(cleanup.close)
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write(profile)
    return Path(name)


def _enlarge(udp: socket.socket) -> int:
    option = (socket.SOL_SOCKET, socket.SO_RCVBUF)
    if udp.getsockopt(*option) < 2 * _WANTED_BUFFER:
        udp.setsockopt(*option, _WANTED_BUFFER)
    return udp.getsockopt(*option) // 2  # Linux doubles it, for its own bookkeeping


def _middleware() -> str:
    return os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"


def _user_has_chosen() -> bool:
    has_file = os.environ.get(_SKIP_FILES) != "1" and any(map(os.path.exists, _CHOICE_FILES))
    return has_file or any(map(os.environ.get, _CHOICE_VARIABLES))


def _is_confined() -> bool:
    """Whether ROS will add a UDP transport of its own, for this computer only."""
    chosen = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE", "")
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        return not (_rcl_version() >= _KILTED and chosen == "OFF")
    # ROS takes a word that it does not know for LOCALHOST.
    return _rcl_version() >= _JAZZY and chosen not in ("", "OFF", "SUBNET", "SYSTEM_DEFAULT")


def _honour_localhost_only() -> None:
    """Kilted ignores the old variable, but whoever set it wants nothing on the network."""
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        os.environ.pop("ROS_STATIC_PEERS", None)
        if os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") != "OFF":
            os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


def _rcl_version() -> tuple[int, int]:
    """From the installation itself, because the wheels set no ROS_DISTRO."""
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        with contextlib.suppress(OSError):
            manifest = Path(prefix, "share/rcl/package.xml").read_text(encoding="utf-8")
            if found := re.search(r"<version>(\d+)\.(\d+)", manifest):
                return int(found[1]), int(found[2])
    return _HUMBLE if os.environ.get("ROS_DISTRO") == "humble" else _JAZZY
