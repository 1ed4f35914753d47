"""`sra doctor`"""

import argparse
import itertools
import os
from pathlib import Path

from sra_ros.cli.options import add_config_arguments, config_from_arguments, user_path
from sra_ros.diagnosis.finding import Grade
from sra_ros.ros.doctor import examine
from sra_ros.support.atomic import OutputError, check_destination


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Aim the sensor at a still room. The exit status is 1 if any check fails."
    parser.add_argument("--serial", default="", help="the sensor to try; default: the only one")
    parser.add_argument(
        "-o",
        "--output",
        type=user_path,
        help="a new .mcap for one frame; default: doctor.mcap, then doctor_2.mcap and so on",
    )
    add_config_arguments(parser)


def run(args: argparse.Namespace) -> int:
    path = args.output or _free_name()
    if path.suffix.lower() != ".mcap":
        raise OutputError(f"the frame is written as MCAP, so {path} must end in .mcap")
    check_destination(path)
    failed = False
    for finding in examine(args.serial, config_from_arguments(args), path):
        print(finding, flush=True)
        failed |= finding.grade is Grade.FAILURE
    return int(failed)


def _free_name() -> Path:
    names = (Path(f"doctor_{n}.mcap" if n > 1 else "doctor.mcap") for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
