"""`sra inspect INPUT`"""

import argparse
import functools
import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from sra_ros.cli.options import (
    add_config_arguments,
    add_input_arguments,
    source_from_arguments,
    user_path,
    whole_number,
)
from sra_ros.core.table.paper.backscattering import backscattering
from sra_ros.diagnosis.picture import check_picture_path, draw_frame, reason_shares
from sra_ros.navigation.floor import floor_in_words
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.outputs import Outputs
from sra_ros.recordings.correcting.camera_run import CameraRun
from sra_ros.recordings.correcting.first_frame import decoded
from sra_ros.recordings.recording import numbered, open_camera, true_depth
from sra_ros.recordings.source import INTRINSICS_HINT, FrameRange
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.lenses.camera import kinect2_pinhole
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.atomic import check_destination, write_new
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)

_PICTURE = Path("inspect.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser, "which camera to read, if the bag holds several")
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
        help="plot this pixel's returns, and take the side view through it",
    )
    add_config_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.output:
        check_picture_path(args.output)
        check_destination(args.output, args.input)
    with open_camera(source_from_arguments(args, args.input)) as recording:
        worker = CameraRun(recording)
        stamp_ns, outputs = _process_up_to(worker, args.frame)
        truth = true_depth(recording, stamp_ns)
    worker.count(outputs)
    height, width = outputs.depth.shape
    pixel = returns = None
    if args.pixel:
        pixel = x, y = args.pixel[0], args.pixel[1]
        if not (0 <= x < width and 0 <= y < height):
            raise InputError(f"--pixel {x} {y} is outside the frame of {width} × {height}")
        returns = _backscattering(worker, outputs.measurement[:, y, x])
    binning = recording.config.output.binning
    truth = _binned(truth, binning, height, width)
    path = write_new(
        args.output, _PICTURE, lambda hidden: draw_frame(outputs, hidden, truth, pixel, returns)
    )
    print(f"{width} × {height} pixels, {outputs.shares()['corrected']:.1%} moved by the correction")
    for share, remedy in reason_shares(outputs.reason).values():
        print(f"  {share}: {remedy}" if remedy else f"  {share}")
    print("Conditions:", _listed(outputs.conditions.in_words()))
    print("Floor:", _listed(floor_in_words(outputs.floor)) if outputs.floor else "none seen")
    print(*worker.warnings(), f"Wrote {path}", sep="\n")
    return 0


def _listed(words: dict[str, str]) -> str:
    return ", ".join(f"{name} {size}" for name, size in words.items())


def _binned(truth: "Floats | None", side: int, height: int, width: int) -> "Floats | None":
    if truth is None or (len(truth) // side, truth.shape[1] // side) != (height, width):
        return None
    squares = truth[: height * side, : width * side].reshape(height, side, width, side)
    return np.asarray(squares.mean((1, 3)))


def _process_up_to(worker: CameraRun, wanted: int) -> tuple[int, Outputs]:
    """That frame's stamp and outputs, as in a whole run."""
    recording, index = worker.recording, -1
    for index, time_ns, read in numbered(recording):
        if index < wanted:
            fitted = functools.partial(_with_lens, recording.config, read)
            worker.lead_in(wanted - index, time_ns, fitted)
        elif index == wanted:
            capture = _with_lens(recording.config, read, _log.warning)
            return capture.stamp_ns, worker.process(time_ns, capture)
        else:
            raise InputError(f"frame {wanted} of {recording.source.path} cannot be read")
    FrameRange(wanted).check(index + 1, recording.source.path)
    raise InputError(f"{recording.source.path} has no readable frame")


def _with_lens(
    config: Config, read: Callable[[], Capture], tell: Callable[[str], None] = _log.debug
) -> Capture:
    """A picture with a guessed lens is of more use than none."""
    height, width = decoded(config, capture := read()).shape[1:]
    if capture.camera and (capture.camera.width, capture.camera.height) == (width, height):
        return capture
    fault = "The camera info is of another size" if capture.camera else "No camera info"
    tell(f"{fault}. Assuming a Kinect v2's field of view. {INTRINSICS_HINT}")
    return replace(capture, camera=kinect2_pinhole(width, height))


def _backscattering(worker: CameraRun, v: Complexes) -> tuple[Floats, Floats]:
    if not (np.isfinite(v).all() and v.any()):
        return np.empty(0), np.empty(0)  # the panel's title says why
    return backscattering(v, worker.processor.settings)
