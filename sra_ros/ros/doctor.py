"""The checks of `sra doctor`, in order. Each is yielded as soon as it is known."""

import os
from collections.abc import Iterator
from pathlib import Path

from sra_ros.diagnosis.doctor import (
    check_cache,
    check_library,
    check_measurements,
    check_streams,
    check_usb,
    record,
)
from sra_ros.diagnosis.finding import Finding, Grade
from sra_ros.pipeline.config import Config
from sra_ros.recordings.bags.writer import create_bag
from sra_ros.ros import transport
from sra_ros.ros.environment import MEGABYTE, RosError, require_ros
from sra_ros.sensors.frame import Capture
from sra_ros.support.errors import SraError


def examine(serial: str, config: Config, output: Path) -> Iterator[Finding]:
    yield check_cache(config.calibrated_settings())
    yield from check_dds()
    needed = [check_library(), *check_usb(serial)]
    yield from needed
    if any(finding.grade is Grade.FAILURE for finding in needed):
        yield Finding("sensor", "not tried; mend the above first", Grade.WARNING)
        return
    try:
        second = record(serial)
        yield from check_streams(second)
        # Before the analysis, which may be what fails.
        yield _save(second.captures[-1], output)
        yield from check_measurements(second.captures, config)
    except SraError as error:
        yield Finding("sensor", str(error), Grade.FAILURE)


def check_dds() -> Iterator[Finding]:
    try:
        with transport.private_network():
            require_ros()
            from rclpy.utilities import get_rmw_implementation_identifier

            from sra_ros.ros.session import Session

            with Session() as session:
                session.create_node("sra_doctor")
            text = f"a node starts, on {get_rmw_implementation_identifier()}"
        if not transport.can_be_confined():
            yours = os.environ["RMW_IMPLEMENTATION"]
            text += f". Your {yours} was not tried: it cannot be kept to this computer"
        yield Finding("DDS", text)
    except RosError as error:
        yield Finding("DDS", str(error), Grade.FAILURE)
    if (segment := transport.segment_bytes()) < transport.LEAST_SEGMENT:
        yield Finding("transport", f"{transport.SHARED_MEMORY} {transport.TOO_FULL}", Grade.WARNING)
    else:
        yield Finding("transport", f"{segment // MEGABYTE} MB of shared memory for each program")
    if command := transport.receive_buffer_advice():
        risk = "frames from `ros2 bag play` or another package's driver can be lost"
        yield Finding("transport", f"small receive buffers: {risk}. Run `{command}`", Grade.WARNING)


def _save(capture: Capture, path: Path) -> Finding:
    try:
        with create_bag(path, "mcap") as bag:
            bag.write_capture("/", capture)
    except SraError as error:
        return Finding("file", f"{error}. Name another place with -o", Grade.FAILURE)
    return Finding("file", f"{path} holds one frame, for `sra inspect` or a bug report")
