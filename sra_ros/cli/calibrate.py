"""`sra calibrate`: a camera's own errors, from recordings of a wall."""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path

from sra_ros.cli.argument_types import namespace, user_path
from sra_ros.cli.options import add_config_arguments, config_from_arguments
from sra_ros.core.frequencies import wavelength
from sra_ros.recordings.recording import read_captures
from sra_ros.sensors.calibration.file import save_calibration
from sra_ros.sensors.calibration.run import Outcome, calibrate, read_recording
from sra_ros.sensors.kinect2.facts import P0_SCALE
from sra_ros.support.errors import InputError

# Light that returns by way of the room delays the lowest frequency by more than a camera does.
_ROOM_LAG_DEG = 6.0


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
        default=Path("calibration.yaml"),
        help="the file to write, which must not exist (default: %(default)s)",
    )
    parser.add_argument(
        "--namespace", type=namespace, help="the camera's, in a bag that holds several"
    )
    parser.add_argument("--p0-tables", type=user_path, help="for raw files, if they are not nearby")
    parser.add_argument(
        "--accept-large-errors",
        action="store_true",
        help="put a large misfit down to the camera, not to multipath in the recording",
    )
    add_config_arguments(parser)


def run(args: argparse.Namespace) -> int:
    output = args.output
    if output.exists():
        raise InputError(f"{output} exists; remove it, or name another file with --output")
    if not output.parent.is_dir():
        raise InputError(f"cannot write {output}: there is no folder {output.parent}")
    # The parameter file may already name the calibration that is about to be made.
    args.calibration_path = ""
    config = config_from_arguments(args, args.namespace)
    recordings = []
    for path in args.recordings:
        try:
            captures = read_captures(path, args.namespace, p0_path=args.p0_tables)
            recordings.append(read_recording(captures, config.correction, config.sensor))
        except InputError as error:
            raise InputError(
                str(error) if str(path) in str(error) else f"{path}: {error}"
            ) from None
    outcome = calibrate(recordings, config.correction, config.sensor, args.accept_large_errors)
    save_calibration(outcome.fit.calibration, output)
    print(*_report(outcome), *_advice(outcome), sep="\n")
    print(f"Wrote {output}. Use it with calibration_path:={output.absolute()}")
    return 0


def _report(outcome: Outcome) -> Iterator[str]:
    found = outcome.fit.calibration
    yield f"{'MHz':>6} {'gain':>7} {'offset':>8} {'wiggle':>8} {'noise':>7}"
    for k, hz in enumerate(found.frequencies_hz):
        swing = math.hypot(found.wiggle_phase_cos_deg[k], found.wiggle_phase_sin_deg[k])
        wiggle = f"{swing:.2f}°" if outcome.fit.has_wiggle[k] else "-"
        noise = f"{found.noise_sigma[k]:.3g}" if found.noise_sigma else "-"
        offset = f"{found.phase_offset_deg[k]:+.2f}°"
        yield f"{hz / 1e6:6g} {found.gain[k]:7.3f} {offset:>8} {wiggle:>8} {noise:>7}"
    if found.p0_scale != P0_SCALE:
        yield f"P0 scale: {found.p0_scale:g}, where libfreenect2 takes {P0_SCALE:g}"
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
