"""`sra node`: the correction node, without launch."""

import argparse
import functools
import os

from sra_ros.cli import serving


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It takes its settings as ROS parameters: --ros-args --params-file sra.yaml"
    parser.add_argument(
        "--driver",
        action="store_true",
        help="run the Kinect v2 driver in this process; -p sets its serial, frame_id and color",
    )
    serving.add_ros_arguments(parser)
    # ROS allows a closing `--`, which argparse accepts only where a positional may follow.
    parser.add_argument("closing", nargs="?", choices=["--"], help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
    serving.load_ros()
    from sra_ros.ros.node.parameters import Arguments
    from sra_ros.ros.node.wiring import run_node

    arguments = Arguments.split(args.ros_args)
    work = functools.partial(run_node, arguments=arguments, with_driver=args.driver)
    serving.serve(work, arguments.for_ros, udp_input=not args.driver)
