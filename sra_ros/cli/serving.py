"""The life of a command that runs until it is told to stop, and then exits with status 0.

Signals set a flag instead of raising KeyboardInterrupt, which imports, finalisers and Numba's
compiler would swallow or turn into a traceback.
"""

import argparse
import os
import signal
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NoReturn

from sra_ros.ros.environment import require_ros, tune_for_large_messages

if TYPE_CHECKING:
    from sra_ros.ros.session import Session

_GRACE_S = 3


def add_ros_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="the rest goes to ROS, as in: --ros-args -r __ns:=/front -p max_range:=6",
    )


def begin() -> None:
    """Call first, before any slow import and any import of rclpy."""
    _on_signal(_exit)
    require_ros()


def serve(work: Callable[["Session"], object], ros_arguments: Sequence[str]) -> NoReturn:
    """Run `work`, which returns once the session is stopping, then end the process."""
    from sra_ros.ros.session import Session

    tune_for_large_messages()
    with Session(ros_arguments) as session:

        def stop() -> None:
            if not session.stopping:
                signal.signal(signal.SIGALRM, lambda *_: _exit())
                signal.alarm(_GRACE_S)
            session.stop()

        _on_signal(stop)
        work(session)
    _exit()


def _on_signal(handler: Callable[[], object]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: handler())


def _exit() -> NoReturn:
    # A normal exit would wait for a table that is still being built.
    try:
        sys.stdout.flush()
    finally:
        os._exit(0)
