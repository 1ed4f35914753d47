"""The Kinect v2 driver: as the kinect2_raw node, or inside another node's process."""

import contextlib
import threading
from dataclasses import asdict, dataclass
from typing import Any, Protocol

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.publisher import Publisher
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from sra_ros.diagnosis.driver import DriverHealth
from sra_ros.pipeline.contents import jpeg_content
from sra_ros.ros.messages import (
    camera_message,
    make_header,
    make_message,
    p0_message,
    raw_message,
    status_message,
)
from sra_ros.ros.qos import LATCHED, STREAM, overridable_publisher
from sra_ros.ros.session import Session, every
from sra_ros.sensors import topics
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.compiler import build_shim
from sra_ros.sensors.kinect2.connection import Connection, Device
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.sensors.kinect2.stream import Stamper
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.lenses.mounting import color_frame
from sra_ros.support.declaration import Spec
from sra_ros.support.errors import SraError

DRIVER_NAME = "kinect2_raw"
DRIVER_PARAMETERS = {
    "serial": "The sensor to use. Empty: the only one.",
    "frame_id": "The depth camera's optical frame.",
    "color": "Stream the colour camera too.",
}
_SUFFIX = ": Kinect v2"
_RETRY_S = 1.0
_STOP_LIMIT_S = 2.5
# So that each part of a split or snapshot recording has them. They add 4 % to its size.
_PACKETS_PER_TABLES = 10


@dataclass(frozen=True)
class DriverSettings:
    serial: str | float = ""
    frame_id: str = FRAME_ID
    color: bool = False


def declare_settings(node: Node) -> DriverSettings:
    serial, frame_id, color = (_declare(node, *each) for each in asdict(DriverSettings()).items())
    return DriverSettings(serial, str(frame_id), Spec(False, "").read("color", color))


def _declare(node: Node, name: str, default: object) -> Any:
    # Of any type, because a serial number without quotes arrives as a number.
    descriptor = ParameterDescriptor(
        description=DRIVER_PARAMETERS[name], read_only=True, dynamic_typing=True
    )
    return node.declare_parameter(name, default, descriptor).value


def run_driver(session: Session) -> None:
    node = session.create_node(DRIVER_NAME)
    session.log_through(node)
    with contextlib.closing(Driver(session, node, declare_settings(node))):
        session.spin()


class SensorListener(Protocol):
    """Called in the driver's thread, which must not be kept waiting. It may keep the data."""

    def on_start(self, stamp_ns: int, sensor: Device) -> None: ...

    def on_packet(self, stamp_ns: int, packet: RawFrame) -> None: ...

    def on_jpeg(self, stamp_ns: int, jpeg: bytes) -> None: ...


class Driver:
    """Connects, and connects again whenever the sensor is lost, until closed.

    `listeners` hear of everything before the raw topics do. A fault that no retry can mend, such
    as a missing library, stops the session.
    """

    def __init__(
        self, session: Session, node: Node, settings: DriverSettings, *listeners: SensorListener
    ) -> None:
        self._session, self._settings, self._clock = session, settings, node.get_clock()
        self._listeners = [*listeners, RawPublishers(node, settings.frame_id, settings.color)]
        self._stamper = Stamper(self._now_ns)
        self._health = health = DriverHealth(self._stamper, settings.color)
        reports = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        every(node, 1.0, lambda: reports.publish(status_message(node, _SUFFIX, health.report())))
        self._closing = threading.Event()
        self._connection: Connection | None = None
        self._thread = threading.Thread(target=self._run, name="kinect2", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._connection:
            self._connection.interrupt()
        self._thread.join(_STOP_LIMIT_S)

    def _now_ns(self) -> int:
        return int(self._clock.now().nanoseconds)

    def _run(self) -> None:
        try:
            command = [str(build_shim())]
            while not self._closing.is_set():
                with Connection(command, self._settings.color) as self._connection:
                    self._attempt(self._connection)
                self._closing.wait(_RETRY_S)
        except Exception as error:
            self._session.stop(error)

    def _attempt(self, connection: Connection) -> None:
        try:
            if not self._closing.is_set():
                self._stream(connection)
        except SraError as problem:
            if not self._closing.is_set():
                self._health.failed(str(problem))

    def _stream(self, connection: Connection) -> None:
        began_ns = self._now_ns()  # before any exposure
        sensor = connection.start(self._settings.serial)
        self._health.started(sensor)
        for listener in self._listeners:
            listener.on_start(began_ns, sensor)
        for stamp_ns, data, is_color in self._stamper.exposures(connection.frames()):
            if self._closing.is_set():
                return
            for listener in self._listeners:
                if is_color:
                    listener.on_jpeg(stamp_ns, data)
                else:
                    listener.on_packet(stamp_ns, RawFrame.from_packet(data))


class RawPublishers:
    """What is latched goes out at each start. All else is made only for a subscriber."""

    def __init__(self, node: Node, frame_id: str, color: bool) -> None:
        self._frame_id, self._color_frame_id = frame_id, color_frame(frame_id)
        self._packets = overridable_publisher(node, Image, topics.RAW_IMAGE_TOPIC, STREAM)
        self._cameras = overridable_publisher(
            node, CameraInfo, topics.RAW_CAMERA_INFO_TOPIC, LATCHED
        )
        self._tables = overridable_publisher(node, Image, topics.RAW_P0_TABLES_TOPIC, LATCHED)
        if color:
            self._jpegs = overridable_publisher(
                node, CompressedImage, topics.RAW_COLOR_TOPIC, STREAM
            )
            self._colors = overridable_publisher(
                node, CameraInfo, topics.RAW_COLOR_INFO_TOPIC, LATCHED
            )

    def on_start(self, stamp_ns: int, sensor: Device) -> None:
        self._sensor, self._count = sensor, 0
        # Repeats keep this stamp, which tells one start's tables from the next one's.
        self._p0_message = p0_message(make_header(stamp_ns, self._frame_id), sensor.p0_tables)
        self._tables.publish(self._p0_message)
        _describe(self._cameras, stamp_ns, self._frame_id, sensor.camera)
        if sensor.color:
            _describe(self._colors, stamp_ns, self._color_frame_id, sensor.color)

    def on_packet(self, stamp_ns: int, packet: RawFrame) -> None:
        if self._cameras.get_subscription_count():
            _describe(self._cameras, stamp_ns, self._frame_id, self._sensor.camera)
        self._count += 1
        if self._count % _PACKETS_PER_TABLES == 0 and self._tables.get_subscription_count():
            self._tables.publish(self._p0_message)
        if self._packets.get_subscription_count():
            self._packets.publish(raw_message(make_header(stamp_ns, self._frame_id), packet))

    def on_jpeg(self, stamp_ns: int, jpeg: bytes) -> None:
        if self._sensor.color and self._colors.get_subscription_count():
            _describe(self._colors, stamp_ns, self._color_frame_id, self._sensor.color)
        if self._jpegs.get_subscription_count():
            header = make_header(stamp_ns, self._color_frame_id)
            self._jpegs.publish(make_message(header, jpeg_content(jpeg)))


def _describe(publisher: Publisher, stamp_ns: int, frame_id: str, camera: Camera) -> None:
    publisher.publish(camera_message(make_header(stamp_ns, frame_id), camera))
