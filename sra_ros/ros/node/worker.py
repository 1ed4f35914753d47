"""The thread that turns each frame into outputs, while the executor stays free to receive."""

import threading
import time

from sensor_msgs.msg import Image

from sra_ros.pipeline.outputs import Outputs
from sra_ros.pipeline.processor import Processor
from sra_ros.ros.node.health import Health
from sra_ros.ros.node.inbox import Inbox, SensorState
from sra_ros.ros.node.loader import Loader
from sra_ros.ros.node.publishers import Publishers
from sra_ros.sensors.frame import RawFrame
from sra_ros.support.errors import InputError

# DDS keeps no order between topics, so a frame may overtake its camera info or P0 tables.
_FIRST_WAIT_S = 0.5
_LATER_WAIT_S = 0.01


class Worker:
    def __init__(
        self,
        inbox: Inbox,
        loader: Loader,
        publishers: Publishers,
        health: Health,
    ) -> None:
        self._inbox, self._loader = inbox, loader
        self._publishers, self._health = publishers, health
        self._wait_s = _FIRST_WAIT_S
        self._thread = threading.Thread(target=self._run, name="frames", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._inbox.close()
        self._thread.join()

    def _run(self) -> None:
        while (message := self._inbox.take()) and (processor := self._loader.current):
            try:
                self._handle(message, processor)
            except InputError as error:
                self._refuse(error)
            except Exception as error:  # one frame must not take the robot's depth with it
                self._refuse(InputError(f"unexpected {type(error).__name__}: {error}"))

    def _handle(self, message: Image, processor: Processor) -> None:
        started = time.monotonic()
        outputs, state = self._process(RawFrame.from_message(message), processor)
        self._publishers.publish(outputs, message.header, state.camera_info)
        if not outputs.has_geometry:
            raise outputs.geometry_error()
        self._wait_s = _FIRST_WAIT_S
        self._health.count_published(time.monotonic() - started)
        self._health.examine(outputs, processor)

    def _process(self, frame: RawFrame, processor: Processor) -> tuple[Outputs, SensorState]:
        """Try again whenever what the frame lacked may just have come."""
        deadline = time.monotonic() + self._wait_s

        def has_changed(state: SensorState) -> bool:
            remaining = deadline - time.monotonic()
            return remaining > 0 and self._inbox.wait_for_change(state, remaining)

        while True:
            state = self._inbox.state
            try:
                processor.set_camera(state.camera)
                if frame.is_packet:
                    processor.set_p0_tables(state.p0_tables)
                outputs = processor.process(frame)
            except InputError:
                if not has_changed(state):
                    raise
            else:
                if outputs.has_geometry or not has_changed(state):
                    return outputs, state

    def _refuse(self, error: InputError) -> None:
        self._wait_s = _LATER_WAIT_S
        self._health.count_refused(error)
