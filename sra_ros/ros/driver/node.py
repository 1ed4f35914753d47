"""The Kinect v2 driver: as the kinect2_raw node, or inside another node's process."""

import contextlib
import threading
from dataclasses import dataclass
from typing import Any, Protocol

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from sra_ros.ros.driver.diagnostics import DriverDiagnostics
from sra_ros.ros.driver.topics import RawPublishers
from sra_ros.ros.session import Session
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.sensors.kinect2.freenect2.compiler import build_shim
from sra_ros.sensors.kinect2.freenect2.connection import Connection, Device
from sra_ros.sensors.kinect2.freenect2.stream import Stamper
from sra_ros.support.declaration import Spec
from sra_ros.support.errors import SraError

DRIVER_NAME = "kinect2_raw"
DRIVER_PARAMETERS = {
    "serial": "The sensor to use. Empty: the only one.",
    "frame_id": "The depth camera's optical frame.",
    "color": "Stream the colour camera too.",
}
_RETRY_S = 1.0
_STOP_LIMIT_S = 2.5


@dataclass(frozen=True)
class DriverSettings:
    serial: str | float = ""
    frame_id: str = FRAME_ID
    color: bool = False


def declare_settings(node: Node) -> DriverSettings:
    serial, frame_id, color = (_declare(node, name) for name in DRIVER_PARAMETERS)
    return DriverSettings(serial, str(frame_id), Spec(False, "").read("color", color))


def _declare(node: Node, name: str) -> Any:
    # Of any type, because a serial number without quotes arrives as a number.
    descriptor = ParameterDescriptor(
        description=DRIVER_PARAMETERS[name], read_only=True, dynamic_typing=True
    )
    return node.declare_parameter(name, getattr(DriverSettings, name), descriptor).value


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
        self._diagnostics = DriverDiagnostics(node, self._stamper, settings.color)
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
                self._diagnostics.failed(str(problem))

    def _stream(self, connection: Connection) -> None:
        began_ns = self._now_ns()  # before any exposure
        sensor = connection.start(self._settings.serial)
        self._diagnostics.started(sensor)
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
