"""`sra kinect2_raw`, which is also the executable `kinect2_raw`."""

import argparse
import sys

from sra_ros.cli import main as sra
from sra_ros.cli import serving


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Its ROS parameters are serial, frame_id and color: "
        "--ros-args -p serial:=012345678901 -p color:=true"
    )
    serving.add_ros_arguments(parser)


def run(args: argparse.Namespace) -> int:
    serving.load_ros()
    from sra_ros.ros.driver import run_driver

    serving.serve(run_driver, args.ros_args)


def main() -> int:
    return sra.main(["kinect2_raw", *sys.argv[1:]])
