"""The checks in order. Each is yielded as soon as it is known."""

from collections.abc import Iterator
from pathlib import Path

from sra_ros.diagnosis.doctor.finding import Finding, Grade
from sra_ros.diagnosis.doctor.first_second import check_streams, record
from sra_ros.diagnosis.doctor.measurements import check_measurements
from sra_ros.pipeline.config import Config
from sra_ros.recordings.bags.writer import create_bag
from sra_ros.ros.doctor import computer
from sra_ros.sensors.frame import Capture
from sra_ros.support.errors import SraError


def examine(serial: str, config: Config, output: Path) -> Iterator[Finding]:
    yield computer.check_cache(config.calibrated_settings())
    yield from computer.check_dds()
    needed = [computer.check_library(), *computer.check_usb(serial)]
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


def _save(capture: Capture, path: Path) -> Finding:
    try:
        with create_bag(path, "mcap") as bag:
            bag.write_capture("/", capture)
    except SraError as error:
        return Finding("file", f"{error}. Name another place with -o", Grade.FAILURE)
    return Finding("file", f"{path} holds one frame, for `sra inspect` or a bug report")
