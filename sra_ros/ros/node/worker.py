"""The thread that turns each frame into outputs, while the executor stays free to receive."""

import threading
import time
from collections import deque
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from sensor_msgs.msg import CameraInfo
from std_msgs.msg import Header

from sra_ros.diagnosis.health import Health
from sra_ros.pipeline.processor import Processor
from sra_ros.pipeline.published import DEPTH_TOPICS
from sra_ros.ros.messages import stamp_of
from sra_ros.ros.node.color import ColorWorker
from sra_ros.ros.node.loader import Loader
from sra_ros.ros.node.navigation import NavigationWorker
from sra_ros.ros.node.publishers import Publishers
from sra_ros.ros.wire import room_in_message
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.errors import InputError

# A hiccup in DDS or the driver delivers frames in a bunch, which is not overload.
_MOST_WAITING = 3
_OVERLOAD_S = 0.2
# DDS keeps no order between topics, so a frame may overtake its camera info or P0 tables.
_WAIT_FOR_DESCRIPTION_S = 1.0


class Arrival(NamedTuple):
    header: Header
    frame: RawFrame


@dataclass(frozen=True)
class SensorState:
    """The latest that the driver has said about its frames."""

    camera: Camera | None = None
    p0_tables: bytes | None = None
    camera_info: CameraInfo | None = None
    awaits_camera: bool = True
    """There is none yet, or a new publisher has appeared and this may be its predecessor's."""
    awaits_p0_tables: bool = True


class Inbox:
    """Frames leave in order while the worker keeps up. When it cannot, the newest wins."""

    def __init__(self) -> None:
        self.state = SensorState()
        self.received = self.replaced = 0
        self.skipped = 0
        """Frames that `max_rate` kept out."""
        self._is_closed = False
        self._frames: deque[Arrival] = deque()
        self._busy_since = time.monotonic()
        self._changed = threading.Condition()

    def put(self, arrival: Arrival) -> None:
        with self._changed:
            self.received += 1
            self._frames.append(arrival)
            self._keep(_MOST_WAITING)
            self._changed.notify()

    def update(self, **state: Any) -> None:
        with self._changed:
            self.state = replace(self.state, **state)
            if self._frames:
                self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()

    def take(self) -> tuple[Arrival, SensorState] | None:
        """Wait for a frame, and a while for what describes it. None once closed."""
        with self._changed:
            if not self._is_ready():
                self._changed.wait_for(lambda: self._frames or self._is_closed)
                if not self._changed.wait_for(self._is_ready, _WAIT_FOR_DESCRIPTION_S):
                    self.update(awaits_camera=False, awaits_p0_tables=False)
                self._busy_since = time.monotonic()
            elif time.monotonic() - self._busy_since >= _OVERLOAD_S:
                self._keep(1)
            return None if self._is_closed else (self._frames.popleft(), self.state)

    def _is_ready(self) -> bool:
        if self._is_closed or not self._frames:
            return self._is_closed
        lacks_tables = self.state.awaits_p0_tables and self._frames[0].frame.is_packet
        return not (self.state.awaits_camera or lacks_tables)

    def _keep(self, newest: int) -> None:
        while len(self._frames) > newest:
            self._frames.popleft()
            self.replaced += 1


class Worker:
    def __init__(
        self,
        inbox: Inbox,
        loader: Loader,
        publishers: Publishers,
        color: ColorWorker,
        navigation: NavigationWorker,
        health: Health,
    ) -> None:
        self._inbox, self._loader = inbox, loader
        self._publishers, self._color, self._health = publishers, color, health
        self._navigation = navigation
        self._thread = threading.Thread(target=self._run, name="frames", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._inbox.close()
        self._thread.join()

    def _run(self) -> None:
        while taken := self._inbox.take():
            assert self._loader.current  # no frame is let in before
            try:
                self._handle(*taken, self._loader.current)
            except InputError as error:
                self._health.count_refused(error)
            except Exception as error:  # one frame must not take the robot's depth with it
                self._health.count_refused(f"unexpected {type(error).__name__}: {error}")

    def _handle(self, arrival: Arrival, state: SensorState, processor: Processor) -> None:
        (header, frame), started = arrival, time.monotonic()
        capture = Capture(stamp_of(arrival), header.frame_id, frame, state.camera, state.p0_tables)
        wanted = self._publishers.wanted(DEPTH_TOPICS)
        outputs = processor.process(capture, wanted, partial(room_in_message, header))
        info = state.camera_info if processor.config.output.binning == 1 else None
        self._publishers.publish(outputs, header, info)
        if not outputs.has_geometry:
            self._health.count_refused(outputs.geometry_error())
            return
        if outputs.view:
            self._navigation.put(header, outputs.view, processor.config.robot)
        self._color.put_depth(header, outputs)
        self._health.count_published(time.monotonic() - started)
        self._health.examine(outputs, processor)
