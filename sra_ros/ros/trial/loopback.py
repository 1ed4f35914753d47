"""A private ROS network on this computer, for the demonstration, benchmarks and tests."""

import contextlib
import os
from collections.abc import Iterator

_WAYS_OUT = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "CYCLONEDDS_URI")


def confine_to_this_computer() -> None:
    """Keep DDS, here and in child processes, away from any robot that is on the network."""
    for name in _WAYS_OUT:
        os.environ.pop(name, None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    # The ports of domains above 101 collide with those that Linux hands out.
    os.environ["ROS_DOMAIN_ID"] = str(30 + os.getpid() % 70)


@contextlib.contextmanager
def private_network() -> Iterator[None]:
    before = dict(os.environ)
    confine_to_this_computer()
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
