"""How commands start ROS. One that serves runs until it is told to stop, and exits with 0."""

import argparse
import contextlib
import signal
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NoReturn

from sra_ros.ros.environment import keep_freed_memory, require_ros
from sra_ros.ros.transport import configure_transport, private_network
from sra_ros.support.cleanup import exit_now, on_signal

if TYPE_CHECKING:
    from sra_ros.ros.session import Session
    from sra_ros.ros.trial import Trial
    from sra_ros.sim.camera import SimulatedCamera

_GRACE_S = 3


def add_ros_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="the rest goes to ROS, as in: --ros-args -r __ns:=/front -p max_range:=6",
    )


def load_ros() -> None:
    keep_freed_memory()  # first, or the threads that ROS starts on import get heaps of their own
    require_ros()


def serve(
    work: Callable[["Session"], object], ros_arguments: Sequence[str], udp_input: bool = False
) -> NoReturn:
    """Run `work`, which returns once the session is stopping, then end the process."""
    from sra_ros.ros.session import Session

    configure_transport(udp_input)
    with Session(ros_arguments) as session:

        def stop() -> None:
            if not session.stopping:
                signal.signal(signal.SIGALRM, lambda *_: exit_now(0))
                signal.alarm(_GRACE_S)
            session.stop()

        on_signal(stop)
        work(session)
    exit_now(0)


@contextlib.contextmanager
def start_trial(source: "SimulatedCamera", *ros_arguments: str) -> Iterator["Trial"]:
    """A node of our own, which is kept from the network."""
    with private_network():
        require_ros()
        from sra_ros.ros.trial import run_trial

        with run_trial(source, *ros_arguments) as trial:
            yield trial
