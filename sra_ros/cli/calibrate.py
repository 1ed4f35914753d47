"""`sra calibrate`: a camera's own errors, from recordings of a wall."""

import argparse
import contextlib
import math
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sra_ros.cli.options import (
    add_config_arguments,
    add_reading_arguments,
    source_from_arguments,
    user_path,
)
from sra_ros.core.frequencies import wavelength
from sra_ros.diagnosis.setup import check_setup
from sra_ros.recordings.correcting.first_frame import better_order
from sra_ros.recordings.recording import open_camera
from sra_ros.sensors.calibration.file import save_calibration
from sra_ros.sensors.calibration.pattern import pattern_image
from sra_ros.sensors.calibration.run import Misfit, Outcome, calibrate
from sra_ros.sensors.calibration.sampling import read_recording
from sra_ros.sensors.kinect2.facts import P0_SCALE
from sra_ros.support.atomic import check_destination, staged
from sra_ros.support.errors import InputError

# Light that returns by way of the room delays the lowest frequency by more than a camera does.
_ROOM_LAG_DEG = 6.0
_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001}
_TAPED_RANGE = (0.1, 20.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        nargs="+",
        type=user_path,
        metavar="RECORDING",
        help="a bag or raw files of a static matte wall; give one for each distance",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=user_path,
        help="the file to write, which must not exist (default: calibration.yaml)",
    )
    parser.add_argument(
        "--distance",
        type=_distances,
        action="extend",
        default=[],
        metavar="METRES",
        help="the shortest distance from the lens to the wall in the first recording, by tape; "
        "removes a constant range error. Those of the next recordings may follow: 0.6,1.0,1.5",
    )
    parser.add_argument(
        "--accept-large-errors",
        action="store_true",
        help="put a large misfit, range error or unevenness down to the camera, not the recording",
    )
    add_reading_arguments(parser)
    add_config_arguments(parser)


def _distances(text: str) -> list[float]:
    distances = []
    for item in text.strip("[] ").lower().split(","):
        found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(|m|cm|mm)\s*", item)
        distances.append(float(found[1]) * _METRES[found[2]] if found else math.nan)
    low, high = _TAPED_RANGE
    if not all(low <= distance <= high for distance in distances):
        raise argparse.ArgumentTypeError(
            f"needs {low:g} to {high:g} metres, as in 0.62, 62cm or 0.62,1.05, not {text!r}"
        )
    return distances


def run(args: argparse.Namespace) -> int:
    output = args.output or Path("calibration.yaml")
    for recording in args.recordings:
        check_destination(output, recording if args.output else None)
    if len(args.distance) > len(args.recordings):
        raise InputError(
            f"--distance gives {len(args.distance)} distances, which is more than one for each "
            "recording"
        )
    # The parameter file may already name the calibration that is about to be made.
    args.calibration_path = ""
    outcome = _calibrate(args)
    with staged(output) as hidden:
        save_calibration(outcome.fit.calibration, hidden)
    print(*_report(outcome, bool(args.distance)), *_advice(outcome), sep="\n")
    print(f"Wrote {output}. Use it with calibration_path:={shlex.quote(str(output.absolute()))}")
    return 0


def _calibrate(args: argparse.Namespace) -> Outcome:
    recordings, configs, order = [], [], None
    try:
        for path in args.recordings:
            with _naming(path), open_camera(source_from_arguments(args, path)) as camera:
                configs.append(camera.config)
                settings, sensor = camera.config.correction, camera.config.sensor
                if settings.frequencies_hz != configs[0].correction.frequencies_hz:
                    raise InputError(f"its frequencies are not those of {args.recordings[0]}")
                order = order or better_order(camera)
                recordings.append(read_recording(camera.captures(), settings, sensor))
        return calibrate(recordings, settings, args.accept_large_errors, args.distance)
    except InputError as error:
        is_misfit = isinstance(error, Misfit)
        faults = check_setup(recordings[0].wall.mean, settings, sensor) if is_misfit else []
        advice = f". The frames would look more like a scene with {order}" if order else ""
        raise InputError(" ".join([str(error), *faults]) + advice) from None


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def _report(outcome: Outcome, is_taped: bool) -> Iterator[str]:
    found = outcome.fit.calibration
    yield f"{'MHz':>6} {'gain':>7} {'offset':>8} {'wiggle':>8} {'pattern':>8} {'noise':>7}"
    for k, hz in enumerate(found.frequencies_hz):
        swing = math.hypot(found.wiggle_phase_cos_deg[k], found.wiggle_phase_sin_deg[k])
        wiggle = f"{swing:.2f}°" if outcome.fit.has_wiggle[k] else "-"
        noise = f"{found.noise_sigma[k]:.3g}" if found.noise_sigma else "-"
        offset = f"{found.phase_offset_deg[k]:+.2f}°"
        pattern = "-"
        if found.pattern_phase_deg:
            degrees = pattern_image(np.array(found.pattern_phase_deg[k]), (64, 64))
            pattern = f"{np.ptp(degrees):.1f}°"
        yield f"{hz / 1e6:6g} {found.gain[k]:7.3f} {offset:>8} {wiggle:>8} {pattern:>8} {noise:>7}"
    if is_taped:
        yield f"Range error at the image's centre: {100 * found.range_offset_m:+.1f} cm"
    if found.p0_scale != P0_SCALE:
        yield f"P0 scale: {found.p0_scale:g}, where the default is {P0_SCALE:g}"
    before, after = outcome.misfit_before, outcome.fit.misfit
    yield f"Misfit to a single return: {before:.2%} before, {after:.2%} after"


def _advice(outcome: Outcome) -> Iterator[str]:
    found, (near, far) = outcome.fit.calibration, outcome.distances
    for hz, measured in zip(found.frequencies_hz, outcome.fit.has_wiggle, strict=True):
        if not measured:
            yield (
                f"The wiggle at {hz / 1e6:g} MHz was not measured, so its offset holds only near "
                f"{near:.2f} to {far:.2f} m. Add recordings until they span "
                f"{wavelength(hz) / found.wiggle_order:.2f} m."
            )
    hz, lag = min(zip(found.frequencies_hz, found.phase_offset_deg, strict=True))
    if lag > _ROOM_LAG_DEG:
        yield (
            f"An offset of {lag:+.1f}° at {hz / 1e6:g} MHz may be light from the room, not the "
            "camera. Check it with a nearer wall or a larger room."
        )
