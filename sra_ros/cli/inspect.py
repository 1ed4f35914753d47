"""`sra inspect INPUT`"""

import argparse
import itertools
import logging
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from sra_ros.cli.argument_types import user_path, whole_number
from sra_ros.cli.options import add_config_arguments
from sra_ros.cli.recordings import add_input_arguments, source_from_arguments
from sra_ros.core.paper.backscattering import backscattering
from sra_ros.offline.camera_run import CameraRun
from sra_ros.pictures.comparison import check_picture_path, draw_frame
from sra_ros.pipeline.outputs import Outputs
from sra_ros.recordings.recording import open_camera
from sra_ros.recordings.selection import nth_capture, true_depth
from sra_ros.recordings.source import INTRINSICS_HINT
from sra_ros.sensors.camera import kinect2_pinhole
from sra_ros.sensors.frame import Capture
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.destination import check_destination
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser, "the camera's, in a bag that holds several")
    parser.add_argument(
        "-o",
        "--output",
        type=user_path,
        help="a new .png, .jpg, .pdf or .svg; default: inspect.png, then inspect_2.png and so on",
    )
    parser.add_argument(
        "--frame", type=whole_number(0, 10**9), default=0, help="counted from 0; default: 0"
    )
    parser.add_argument(
        "--pixel",
        type=int,
        nargs=2,
        metavar=("X", "Y"),
        help="add this pixel's backscattering, and take the side view through it",
    )
    add_config_arguments(parser)


def run(args: argparse.Namespace) -> int:
    path = args.output or _free_name()
    check_picture_path(path)
    check_destination(path)
    with open_camera(source_from_arguments(args, args.input)) as recording:
        capture = nth_capture(recording, args.frame)
        truth = true_depth(recording, capture.stamp_ns)
        worker = CameraRun(recording)
        outputs = _with_geometry(worker, capture)
    worker.count(outputs)
    height, width = outputs.depth.shape
    pixel = returns = None
    if args.pixel:
        pixel = x, y = args.pixel[0], args.pixel[1]
        if not (0 <= x < width and 0 <= y < height):
            raise InputError(f"--pixel {x} {y} is outside the frame of {width} × {height}")
        returns = _backscattering(worker, outputs.measurement[:, y, x])
    fits = truth is not None and truth.shape == (height, width)
    draw_frame(outputs, path, truth if fits else None, pixel, returns)
    shares = ", ".join(f"{share:.1%} {name}" for name, share in outputs.shares().items())
    found = ", ".join(f"{name} {size}" for name, size in outputs.conditions.in_words().items())
    print(f"{width} × {height} pixels: {shares}", f"Found: {found}", sep="\n")
    print(*worker.warnings(), f"Wrote {path}", sep="\n")
    return 0


def _free_name() -> Path:
    names = (Path(f"inspect_{n}.png" if n > 1 else "inspect.png") for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _with_geometry(worker: CameraRun, capture: Capture) -> Outputs:
    """A picture with a guessed lens is of more use than none."""
    outputs = worker.process(capture)
    if outputs.has_geometry:
        return outputs
    _log.warning(
        "%s. Assuming a Kinect v2's field of view. %s", outputs.geometry_error(), INTRINSICS_HINT
    )
    height, width = outputs.measurement.shape[1:]
    return worker.process(replace(capture, camera=kinect2_pinhole(width, height)))


def _backscattering(worker: CameraRun, v: Complexes) -> tuple[Floats, Floats]:
    if not (np.isfinite(v).all() and v.any()):
        return np.empty(0), np.empty(0)  # the panel's title says why
    return backscattering(v, worker.processor.settings)
