"""The thread that makes `obstacles` and `clearing`. It waits for tf, so that depth never does."""

import logging
import threading
import time
from collections import deque
from functools import partial
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.subscription import Subscription
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from sra_ros.navigation.navigator import UNAIDED, WAIT_S, Fault, Navigator
from sra_ros.navigation.settings import RobotSettings
from sra_ros.navigation.thinning import View
from sra_ros.navigation.transforms import TF_STATIC_TOPIC, TF_TOPIC
from sra_ros.pipeline.contents import TRANSFORMS
from sra_ros.pipeline.outputs import DRIVING_TOPICS, driving_contents
from sra_ros.ros.messages import message_class
from sra_ros.ros.node.publishers import Publishers
from sra_ros.ros.qos import profile

log = logging.getLogger(__name__)

FORGET_SERVICE = "~/forget_obstacles"
_MOST_WAITING = 8  # frames, which is over WAIT_S at 30 Hz
_DISCOVERY_S = 1.0
_HOPELESS_S = 1.0  # transforms that lag by more are not waited for
_TF_QUEUE = 100  # as in tf2


class _Waiting(NamedTuple):
    header: Header
    view: View
    robot: RobotSettings
    deadline: float


class NavigationWorker:
    def __init__(self, node: Node, publishers: Publishers) -> None:
        self._node, self._publishers = node, publishers
        self._navigator = Navigator()
        self._waiting: deque[_Waiting] = deque(maxlen=_MOST_WAITING)
        self._subscriptions: list[Subscription] = []
        self._discovering_until = 0.0
        self._deafness: Fault | None = None
        self._closed = False
        self._changed = threading.Condition()
        node.create_service(Trigger, FORGET_SERVICE, self._forget)
        self._thread = threading.Thread(target=self._run, name="navigation", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> Fault | None:
        if not self._publishers.wanted(DRIVING_TOPICS):
            return None
        return self._deafness or self._navigator.fault

    def poll(self) -> None:
        """A robot's /tf is costly to read, so it is read only from when the clouds are wanted."""
        if self._subscriptions or self._deafness or not self._publishers.wanted(DRIVING_TOPICS):
            return
        try:
            kind = message_class(TRANSFORMS)
        except ImportError:  # as with the PyPI wheels
            self._deafness = Fault(False, f"No transform can be read without tf2_msgs, {UNAIDED}")
            return
        self._discovering_until = time.monotonic() + _DISCOVERY_S
        for topic, is_static in ((TF_TOPIC, False), (TF_STATIC_TOPIC, True)):
            receive = partial(self._on_transforms, is_static=is_static)
            quality = profile(_TF_QUEUE, reliable=is_static, latched=is_static)
            self._subscriptions.append(
                self._node.create_subscription(kind, topic, lambda it, f=receive: f(it), quality)
            )

    def put(self, header: Header, view: View, robot: RobotSettings) -> None:
        with self._changed:
            self._waiting.append(_Waiting(header, view, robot, time.monotonic() + WAIT_S))
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()

    def _on_transforms(self, message: Any, is_static: bool) -> None:
        with self._changed:
            self._navigator.transforms.add(message, is_static)
            if self._waiting:
                self._changed.notify()

    def _forget(self, _: Any, response: Any) -> Any:
        with self._changed:
            count = self._navigator.forget()
        response.success, response.message = True, f"Forgot {count} points"
        return response

    def _run(self) -> None:
        while not self._closed:
            try:
                self._serve()
            except Exception:  # one frame must not end all clouds
                log.exception("Dropped a frame's obstacles")

    def _serve(self) -> None:
        with self._changed:
            if not self._closed and (seconds := self._time_to_wait()) != 0:
                self._changed.wait(seconds)
                return
            if not self._waiting:
                return
            header, view, robot, _ = self._waiting.popleft()
            clouds = self._navigator.advance(view, robot)
        contents = driving_contents(clouds)
        for topic in self._publishers.wanted(DRIVING_TOPICS):
            self._publishers.send(topic, header, contents[topic])

    def _time_to_wait(self) -> float | None:
        """None: until a frame comes."""
        if not self._waiting:
            return None
        _, view, robot, deadline = self._waiting[0]
        lag_s = self._navigator.lag_s(view, robot)
        if lag_s is None:
            deadline = self._discovering_until
        elif not 0 < lag_s < _HOPELESS_S:
            return 0
        return max(deadline - time.monotonic(), 0)
