"""Recording a second from the sensor, and judging its streams."""

from collections.abc import Iterator
from dataclasses import dataclass

from sra_ros.diagnosis.doctor.finding import Finding, Grade
from sra_ros.pipeline.color.photos import decode_jpeg
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.clock import PERIOD_NS
from sra_ros.sensors.kinect2.color import KINECT2_COLOR_CAMERA
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.sensors.kinect2.freenect2.compiler import build_shim
from sra_ros.sensors.kinect2.freenect2.connection import Connection, Device
from sra_ros.sensors.kinect2.freenect2.stream import Stamper, StreamCounts
from sra_ros.support.errors import InputError

_FRAMES = 30
_FEWEST_PACKETS = 3
_ANY_WIDTH = 240


@dataclass(frozen=True)
class FirstSecond:
    sensor: Device
    captures: list[Capture]
    jpeg: bytes | None
    counts: StreamCounts


def record(serial: str) -> FirstSecond:
    stamper, captures, jpeg = Stamper(), [], None
    with Connection([str(build_shim())], color=True) as connection:
        sensor = connection.start(serial)
        for stamp_ns, data, is_color in stamper.exposures(connection.frames()):
            if is_color:
                jpeg = data
                continue
            frame = RawFrame.from_packet(data)
            captures.append(Capture(stamp_ns, FRAME_ID, frame, sensor.camera, sensor.p0_tables))
            if stamper.counts.sent >= _FRAMES and len(captures) >= _FEWEST_PACKETS:
                break
    return FirstSecond(sensor, captures, jpeg, stamper.counts)


def check_streams(second: FirstSecond) -> Iterator[Finding]:
    sensor, counts, captures = second.sensor, second.counts, second.captures
    yield Finding("sensor", f"{sensor.serial} started")
    for trouble in sensor.troubles:
        yield Finding("sensor", trouble, Grade.WARNING)
    # Never less than a period, should the host's clock be set meanwhile.
    period_ns = max((captures[-1].stamp_ns - captures[0].stamp_ns) / (len(captures) - 1), PERIOD_NS)
    rate_hz = 1e9 / period_ns
    grade = Grade.FAILURE if counts.loses_many else Grade.OK
    yield Finding("frame rate", ". ".join([f"{rate_hz:.1f} Hz", *counts.losses()]), grade)
    yield _check_color(second, rate_hz * counts.jpegs / counts.packets)


def _check_color(second: FirstSecond, rate_hz: float) -> Finding:
    remedy = "Depth works without it. Try another USB 3 controller"
    if second.jpeg is None:
        return Finding("colour", f"none came. {remedy}", Grade.WARNING)
    try:
        decode_jpeg(second.jpeg, second.sensor.color or KINECT2_COLOR_CAMERA, _ANY_WIDTH)
    except InputError as error:
        return Finding("colour", f"{error}. {remedy}", Grade.WARNING)
    return Finding("colour", f"{rate_hz:.0f} Hz; the sensor gives 30, or 15 in dim light")
