"""One ROS context with its nodes and executor, from start to orderly shutdown."""

import contextlib
import faulthandler
import functools
import inspect
import logging
import math
import re
import time
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from sra_ros.ros.environment import RosError

# Python runs a signal handler only between waits, so no wait is longer than this.
_LONGEST_WAIT_S = 0.1
_LONGEST_CLOSING_S = 10.0
_STDERR = 2


class Session(contextlib.AbstractContextManager["Session"]):
    """Call `environment.require_ros` before importing this module."""

    def __init__(self, ros_arguments: Sequence[str] = ()) -> None:
        self.stopping = False
        self._failure: BaseException | None = None
        self._cleanup = contextlib.ExitStack()
        self._cleanup.callback(faulthandler.cancel_dump_traceback_later)
        self._context = rclpy.Context()
        try:
            rclpy.init(
                args=["sra", "--ros-args", *ros_arguments],
                context=self._context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
        except RuntimeError as error:
            raise RosError(f"ROS did not start: {_cause(error)}") from None
        self._cleanup.callback(self._context.try_shutdown)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._cleanup.callback(self._executor.shutdown)

    def __exit__(self, *_: object) -> None:
        self.stopping = True
        # DDS can hang as it closes, where no signal handler runs. This ends the process even so.
        faulthandler.dump_traceback_later(_LONGEST_CLOSING_S, exit=True, file=_STDERR)
        with self._cleanup:
            for node in self._executor.get_nodes():
                self.destroy_node(node)

    def create_node(self, name: str, **options: Any) -> Node:
        try:
            node = rclpy.create_node(name, context=self._context, **options)
        except RuntimeError as error:
            raise RosError(f"ROS did not start the node: {_cause(error)}") from None
        self._executor.add_node(node)
        return node

    def destroy_node(self, node: Node) -> None:
        self._executor.remove_node(node)
        node.destroy_node()

    def log_through(self, node: Node) -> None:
        """Send the package's log to the node's, and so to /rosout, while the session lasts."""
        logger, handler = logging.getLogger("sra_ros"), _NodeLog(node)
        self._cleanup.callback(setattr, logger, "propagate", logger.propagate)
        self._cleanup.callback(logger.removeHandler, handler)
        logger.addHandler(handler)
        logger.propagate = False

    def stop(self, failure: BaseException | None = None) -> None:
        """End `spin`, which raises `failure`. Safe in any thread and in a signal handler."""
        self._failure = self._failure or failure
        self.stopping = True

    def call_soon(self, work: Callable[[], object]) -> None:
        """Run `work` in the thread that spins. Safe in any thread."""
        if not self.stopping:
            self._executor.create_task(work)

    def spin(self, until: Callable[[], object] = lambda: False, timeout: float = math.inf) -> bool:
        """Run callbacks until stopped, out of time or `until()` holds; return whether it does."""
        deadline = time.monotonic() + timeout
        while not self.stopping:
            if until():
                return True
            remaining = deadline - time.monotonic()
            if remaining <= 0:
                break
            self._executor.spin_once(min(remaining, _LONGEST_WAIT_S))
        if self._failure:
            raise self._failure
        return False

    def serve(self, node: Node) -> None:
        """Like `spin`, until stopped, but cheaper for each message that this node takes.

        The executor would gather all that the nodes have, twice, for a fifth of a frame's work.
        So it runs only for a service, or every `_LONGEST_WAIT_S`.
        """
        due = 0.0
        while not self.stopping:
            is_called = self._take_messages(node, max(due - time.monotonic(), 0))
            if is_called or time.monotonic() >= due:
                due = time.monotonic() + _LONGEST_WAIT_S
                self._run_what_is_ready()
        self.spin()  # which raises the failure, if any

    def _take_messages(self, node: Node, timeout_s: float) -> bool:
        """As rclpy's `wait_for_message` does. Returns whether a service was called."""
        subscriptions, services = list(node.subscriptions), list(node.services)
        waits = _rclpy.WaitSet(len(subscriptions), 0, 0, 0, len(services), 0, self._context.handle)
        for subscription in subscriptions:
            waits.add_subscription(subscription.handle)
        for service in services:
            waits.add_service(service.handle)
        waits.wait(int(timeout_s * 1e9))
        ready = waits.get_ready_entities("subscription")
        for each in [each for each in subscriptions if each.handle.pointer in ready]:
            # An earlier callback may have replaced it.
            if each in node.subscriptions and (
                taken := each.handle.take_message(each.msg_type, each.raw)
            ):
                each.callback(*taken[: _arity(each.callback)])
        return bool(waits.get_ready_entities("service"))

    def _run_what_is_ready(self) -> None:
        with contextlib.suppress(TimeoutException):
            while True:
                task, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                task()
                task.result()  # which raises its error


@functools.lru_cache(32)
def _arity(callback: Callable[..., object]) -> int:
    """One that needs two arguments gets the message's info too."""
    return sum(
        each.default is each.empty for each in inspect.signature(callback).parameters.values()
    )


def every(node: Node, seconds: float, work: Callable[[], object]) -> None:
    """A timer on the steady clock, which neither a paused bag nor a jump in time disturbs."""
    node.create_timer(seconds, work, clock=Clock(clock_type=ClockType.STEADY_TIME))


class _NodeLog(logging.Handler):
    """A record with `extra={"period_s": 5}` gets through once in that time."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._name = node.get_logger().name

    def emit(self, record: logging.LogRecord) -> None:
        text, period_s = self.format(record).replace("\0", ""), vars(record).get("period_s")
        kind = re.sub(r"\d[\d.,]*", "", text) if period_s else ""
        options = {"throttle_duration_sec": period_s} if period_s else {}
        _logger(self._name, record.levelno, kind).log(text, record.levelno, **options)


@functools.lru_cache(64)
def _logger(name: str, level: int, kind: str) -> Any:
    """rclpy ties a severity and a throttle to a logger's line, and no fault must hide another."""
    return get_logger(name)


def _cause(error: Exception) -> str:
    """rcl's message without the C source locations."""
    return re.sub(r",? at \S+:\d+", "", str(error)).strip()
