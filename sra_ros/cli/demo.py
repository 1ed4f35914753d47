"""`sra demo`: a simulated room through the real node, over DDS."""

import argparse
import functools
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from sra_ros.cli.options import user_path
from sra_ros.cli.serving import start_trial
from sra_ros.diagnosis.picture import check_picture_path, draw_frame
from sra_ros.pipeline.outputs import CLOUD_TOPICS, Outputs
from sra_ros.sim.camera import RATE_HZ, SimulatedCamera
from sra_ros.support.arrays import Floats
from sra_ros.support.atomic import check_destination, write_new
from sra_ros.support.errors import InputError

_FRAMES = 3 * RATE_HZ
_PICTURE = Path("demo.png")
_NAMES = {
    "depth/image": "depth",
    "depth/confidence": "confidence",
    "depth/invalid_reason": "reason",
    "depth/uncorrected": "uncorrected_depth",
    "depth/second": "second",
    "depth/multipath": "multipath",
    "ir/image": "ir",
    "points": "points",
    "points_uncorrected": "uncorrected_points",
}
_TYPES = {"32FC1": np.float32, "16UC1": np.uint16, "mono16": np.uint16, "mono8": np.uint8}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=user_path, help="a new picture; default: demo.png, then demo_2.png"
    )


def run(args: argparse.Namespace) -> int:
    picture = args.output or _PICTURE
    check_picture_path(picture)
    if args.output:
        check_destination(picture)
    if not picture.parent.is_dir():
        raise InputError(f"cannot write {picture}: there is no folder {picture.parent}")
    print("Rendering a room with a glossy floor", file=sys.stderr)
    with start_trial(source := SimulatedCamera()) as trial:
        delivery = trial.measure(_FRAMES, RATE_HZ)
        received = _arrays(trial.snapshot(list(_NAMES)))
    outputs = cast(Outputs, SimpleNamespace(camera=source.camera, floor=source.floor, **received))
    print(
        f"Frame rate:    {delivery.clouds / delivery.seconds:.1f} Hz "
        f"({delivery.clouds} clouds from {_FRAMES} frames, "
        f"median latency {delivery.latency_median_ms:.0f} ms)"
    )
    print(f"Error before:  {_error(outputs.uncorrected_depth, source.true_depth)}")
    print(f"Error after:   {_error(outputs.depth, source.true_depth)}")
    draw = functools.partial(draw_frame, outputs, truth=source.true_depth)
    picture = write_new(args.output, _PICTURE, draw)
    print(f"Picture:       {picture}")
    return 0


def _arrays(messages: dict[str, Any]) -> dict[str, Any]:
    """What the node published, under the names that it has in `Outputs`."""
    arrays = {}
    for topic, message in messages.items():
        shape = (message.height, message.width)
        if topic in CLOUD_TOPICS:
            arrays[_NAMES[topic]] = np.frombuffer(message.data, np.float32).reshape(*shape, 4)
        else:
            image = np.frombuffer(message.data, _TYPES[message.encoding])
            arrays[_NAMES[topic]] = image.reshape(shape)
    return arrays


def _error(depth: Floats, truth: Floats) -> str:
    errors = np.abs(depth - truth)[np.isfinite(depth)]
    return (
        f"mean {100 * errors.mean():.1f} cm, {(errors > 0.1).mean():.1%} of points over 10 cm off, "
        f"{errors.size / depth.size:.0%} of pixels kept"
    )
