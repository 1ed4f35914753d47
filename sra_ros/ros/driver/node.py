"""The kinect2_raw node: a Kinect v2's packets, lens and P0 tables, as they come."""

import itertools
import logging
import threading
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image

from sra_ros.ros.messages import camera_message, make_header, p0_message, raw_message
from sra_ros.ros.qos import LATCHED, STREAM
from sra_ros.ros.session import Session
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.clock import DeviceClock
from sra_ros.sensors.kinect2.freenect2.compiler import build_shim
from sra_ros.sensors.kinect2.freenect2.connection import Connection, Sensor
from sra_ros.sensors.kinect2.intrinsics import FRAME_ID
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC
from sra_ros.support.errors import SraError

log = logging.getLogger(__name__)

_RETRY_S = 1.0
_STOP_LIMIT_S = 2.5
# Topics are not ordered among themselves, and a packet that overtook its tables would be wrong.
_PACKETS_SKIPPED = 5


def run_driver(session: Session) -> None:
    node = session.create_node("kinect2_raw")
    session.log_through(node)
    driver = _Driver(node)

    def work() -> None:
        try:
            driver.run()
        except Exception as error:
            session.stop(error)

    worker = threading.Thread(target=work, name="kinect2", daemon=True)
    worker.start()
    try:
        session.spin()
    finally:
        driver.stop()
        worker.join(_STOP_LIMIT_S)


class _Driver:
    def __init__(self, node: Node) -> None:
        self._serial = _declare(node, "serial", "", "The sensor to use. Empty: the only one.")
        self._frame_id = str(_declare(node, "frame_id", FRAME_ID, "The sensor's optical frame."))
        self._clock = node.get_clock()
        self._packets = node.create_publisher(Image, RAW_IMAGE_TOPIC, STREAM)
        self._cameras = node.create_publisher(CameraInfo, RAW_CAMERA_INFO_TOPIC, LATCHED)
        self._tables = node.create_publisher(Image, RAW_P0_TABLES_TOPIC, LATCHED)
        self._stopping = threading.Event()
        self._connection: Connection | None = None
        self._last_problem = ""

    def run(self) -> None:
        """Connect, and connect again whenever the sensor is lost, until stopped."""
        shim = build_shim()
        while not self._stopping.is_set():
            with Connection([str(shim)]) as self._connection:
                try:
                    self._stream(self._connection, self._connection.start(self._serial))
                except SraError as problem:
                    self._report(str(problem))
            self._stopping.wait(_RETRY_S)

    def stop(self) -> None:
        self._stopping.set()
        if self._connection:
            self._connection.interrupt()

    def _stream(self, connection: Connection, sensor: Sensor) -> None:
        log.info("Started the Kinect v2 with serial number %s", sensor.serial)
        self._last_problem = ""
        header = make_header(self._clock.now().nanoseconds, self._frame_id)
        self._tables.publish(p0_message(header, sensor.p0_tables))
        self._cameras.publish(camera_message(header, sensor.camera))
        device_clock = DeviceClock()
        for ticks, packet in itertools.islice(connection.packets(), _PACKETS_SKIPPED, None):
            if self._stopping.is_set():
                return
            stamp_ns = device_clock.stamp(ticks, self._clock.now().nanoseconds)
            header = make_header(stamp_ns, self._frame_id)
            self._cameras.publish(camera_message(header, sensor.camera))
            self._packets.publish(raw_message(header, RawFrame.from_packet(packet)))

    def _report(self, problem: str) -> None:
        if problem != self._last_problem and not self._stopping.is_set():
            log.warning("%s. Trying again every second", problem[:1].upper() + problem[1:])
        self._last_problem = problem


def _declare(node: Node, name: str, default: str, description: str) -> Any:
    # Of any type, because a serial number without quotes arrives as a number.
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    return node.declare_parameter(name, default, descriptor).value
