"""Finds the subcommand, runs it, and turns its errors into one line and an exit status.

Each subcommand is a module here with `add_arguments(parser)` and `run(args) -> int`.
"""

import argparse
import logging
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from sra_ros.support.cleanup import exit_now, on_signal
from sra_ros.support.errors import SraError

COMMANDS = {
    "demo": "run the node on a simulated room and draw the result",
    "node": "start the correction node",
    "kinect2_raw": "start the Kinect v2 driver node",
    "doctor": "check this computer and a Kinect v2, and name a remedy for each fault",
    "correct": "correct a bag or raw files offline",
    "inspect": "draw one frame before and after correction",
    "simulate": "write a bag of a simulated moving scene",
    "play": "publish a bag or raw files",
    "calibrate": "estimate a camera's own errors from a recording of a wall",
    "lut": "build or describe a look-up table",
    "evaluate": "measure accuracy on the paper's experiments and on simulated rooms",
    "bench": "time each stage of a frame",
}
_RUN_UNTIL_STOPPED = {"node", "kinect2_raw", "play"}
_OUT_OF_MEMORY = "out of memory. Close other programs, raise the limit, or use smaller frames"


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    on_signal(lambda: exit_now(0 if set(arguments[:1]) & _RUN_UNTIL_STOPPED else 130))
    logging.basicConfig(format="%(message)s")
    logging.getLogger("sra_ros").setLevel(logging.INFO)
    try:
        try:
            return _run(arguments)
        finally:
            if sys.stdout:
                sys.stdout.flush()  # at exit, a closed pipe could no longer be caught
    except BrokenPipeError:
        exit_now(128 + signal.SIGPIPE)
    except MemoryError:
        print(f"sra: {_OUT_OF_MEMORY}", file=sys.stderr)
    except (SraError, OSError) as error:
        print(f"sra: {error}", file=sys.stderr)
    return 1


def _version() -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("sra_ros")
    except PackageNotFoundError:
        return "(not installed)"


def _run(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="sra", description="Remove multipath from time-of-flight depth."
    )
    if COMMANDS.keys().isdisjoint(arguments[:1]):  # looking it up takes a while
        parser.add_argument("--version", action="version", version=f"sra {_version()}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        # Only the chosen command is imported: some need ROS, and all are slow to load.
        if arguments[:1] == [name]:
            command = import_module(f"sra_ros.cli.{name}")
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run)
    args = parser.parse_args(arguments)
    return int(args.run(args))
