"""The thread that turns each frame into outputs, while the executor stays free to receive."""

import contextlib
import math
import threading
import time

import numpy as np

from sra_ros.pipeline.outputs import RECTIFIED_TOPIC, Outputs
from sra_ros.pipeline.processor import Processor
from sra_ros.pipeline.published import COLORED_TOPICS, DEPTH_TOPICS
from sra_ros.ros.environment import release_memory, reserve_memory
from sra_ros.ros.messages import stamp_of
from sra_ros.ros.node.color import ColorWorker
from sra_ros.ros.node.health import Health
from sra_ros.ros.node.inbox import Arrival, Inbox, SensorState
from sra_ros.ros.node.loader import Loader
from sra_ros.ros.node.navigation import NavigationWorker
from sra_ros.ros.node.publishers import Publishers
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.facts import PACKET_BYTES
from sra_ros.support.errors import InputError

# DDS keeps no order between topics, so a frame may overtake its camera info or P0 tables.
_WAIT_FOR_MISSING_S = 1.0
# A frame that does not suit them is more likely a bad one, and must not hold up the rest.
_WAIT_FOR_CHANGED_S = 0.03
_IDLE_S = 1.0
# What a frame, its outputs and their messages need, for each pixel.
_WORKING_BYTES = 120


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
        self._has_waited_in_vain = False
        self._frame_at = -math.inf
        self._thread = threading.Thread(target=self._run, name="frames", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._inbox.close()
        self._thread.join()

    def _run(self) -> None:
        while not self._inbox.closed:
            arrival, processor = self._inbox.take(), self._loader.current
            if processor and arrival:
                self._attempt(arrival, processor)
                self._frame_at = time.monotonic()
                if self._inbox.has_just_caught_up():
                    release_memory()  # a backlog takes up to 200 MB
            elif processor and time.monotonic() - self._frame_at > _IDLE_S:
                with contextlib.suppress(Exception):  # the first frame will report it
                    rectifies = self._publishers.wanted([RECTIFIED_TOPIC, *COLORED_TOPICS])
                    _rehearse(processor, self._inbox.state, bool(rectifies))
                self._inbox.restart_clock()

    def _attempt(self, arrival: Arrival, processor: Processor) -> None:
        try:
            self._handle(arrival, processor)
        except InputError as error:
            self._health.count_refused(error)
        except Exception as error:  # one frame must not take the robot's depth with it
            self._health.count_refused(InputError(f"unexpected {type(error).__name__}: {error}"))

    def _handle(self, arrival: Arrival, processor: Processor) -> None:
        header, frame = arrival
        self._wait_for_description(frame)
        started = time.monotonic()
        outputs, state = self._process(arrival, processor)
        info = state.camera_info if processor.config.output.binning == 1 else None
        self._publishers.publish(outputs, header, info)
        if outputs.view:
            self._navigation.put(header, outputs.view, processor.config.robot)
        if not outputs.has_geometry:
            raise outputs.geometry_error()
        self._color.put_depth(header, outputs)
        self._has_waited_in_vain = False
        self._health.count_published(time.monotonic() - started)
        self._health.examine(outputs, processor)

    def _wait_for_description(self, frame: RawFrame) -> None:
        deadline = time.monotonic() + _WAIT_FOR_MISSING_S
        while self._must_wait(frame, state := self._inbox.state):
            if not self._inbox.hold(state, deadline - time.monotonic()):
                self._has_waited_in_vain = True
                self._inbox.update(awaits_camera=False, awaits_p0_tables=False)

    def _must_wait(self, frame: RawFrame, state: SensorState) -> bool:
        is_awaited = state.awaits_camera or (frame.is_packet and state.awaits_p0_tables)
        is_missing = state.camera is None or (frame.is_packet and state.p0_tables is None)
        return is_awaited or (is_missing and not self._has_waited_in_vain)

    def _process(self, arrival: Arrival, processor: Processor) -> tuple[Outputs, SensorState]:
        state, wanted = self._inbox.state, self._publishers.wanted(DEPTH_TOPICS)
        try:
            outputs = processor.process(_capture(arrival, state), wanted)
            if outputs.has_geometry or not self._changes_soon(state):
                return outputs, state
        except InputError:
            if not self._changes_soon(state):
                raise
        state = self._inbox.state
        return processor.process(_capture(arrival, state), wanted), state

    def _changes_soon(self, state: SensorState) -> bool:
        if not self._has_waited_in_vain:
            self._has_waited_in_vain = not self._inbox.hold(state, _WAIT_FOR_CHANGED_S)
        return self._inbox.state != state


def _capture(arrival: Arrival, state: SensorState) -> Capture:
    frame_id = arrival.header.frame_id
    return Capture(stamp_of(arrival), frame_id, arrival.frame, state.camera, state.p0_tables)


def _rehearse(processor: Processor, state: SensorState, rectifies: bool) -> None:
    """Work out the rays and the P0 phases, and get all the memory, before a frame comes."""
    if camera := state.camera:
        shape = (len(processor.settings.frequencies_hz), camera.height, camera.width)
        if state.p0_tables:
            frame = RawFrame.from_packet(bytes(PACKET_BYTES))
        else:
            frame = RawFrame.from_complex(np.zeros(shape, np.complex64))
        outputs = processor.process(Capture(0, "", frame, camera, state.p0_tables))
        _ = rectifies and outputs.rectifier
        del outputs
        reserve_memory(_WORKING_BYTES * camera.height * camera.width)
