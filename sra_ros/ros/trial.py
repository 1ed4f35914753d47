"""The real node in its own process, between a simulated camera and a subscriber in this one.

This side keeps DDS's default settings, as a user's driver and subscriber would.
"""

import contextlib
import functools
import itertools
import math
import os
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image

from sra_ros.navigation.transforms import TF_TOPIC
from sra_ros.pipeline.contents import TRANSFORMS, transforms_content
from sra_ros.pipeline.published import ALL_TOPICS
from sra_ros.ros.environment import MEGABYTE, RosError
from sra_ros.ros.messages import (
    camera_message,
    make_header,
    make_message,
    message_class,
    p0_message,
    raw_message,
    stamp_of,
)
from sra_ros.ros.qos import LATCHED, profile
from sra_ros.ros.session import Session
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC
from sra_ros.sim.camera import SimulatedCamera
from sra_ros.support.cleanup import afterwards

_USUAL_QOS = profile(10)
_START_S = 900.0  # a slow computer may have to build the table
_REPLY_S = 120.0
_RETRY_S = 0.5
_LAST_CLOUD_S = 2.0


class Delivery(NamedTuple):
    """A latency runs from just before a frame is published until its cloud has been taken."""

    clouds: int
    seconds: float
    """How long the sending took, which shows whether the rate was kept."""
    latency_median_ms: float
    latency_p99_ms: float
    processor_ms: float
    """The processor time of the node's whole process, for each cloud that arrived."""
    memory_start_mb: float
    """The node's resident memory, after a second of warm-up."""
    memory_end_mb: float


class Trial:
    """Made by `run_trial`."""

    def __init__(
        self,
        session: Session,
        node: Node,
        process: subprocess.Popen[bytes],
        source: SimulatedCamera,
    ) -> None:
        self._session, self._node, self._process = session, node, process
        self.source = source
        header = make_header(0, FRAME_ID)
        self._frames = itertools.cycle([raw_message(header, frame) for frame in source.frames])
        self._publisher = node.create_publisher(Image, RAW_IMAGE_TOPIC, _USUAL_QOS)
        infos = node.create_publisher(CameraInfo, RAW_CAMERA_INFO_TOPIC, LATCHED)
        infos.publish(camera_message(header, source.camera))
        if source.p0_tables:
            tables = node.create_publisher(Image, RAW_P0_TABLES_TOPIC, LATCHED)
            tables.publish(p0_message(header, source.p0_tables))
        self._transforms = None
        with contextlib.suppress(ImportError):  # the PyPI wheels have no tf2_msgs
            self._transforms = node.create_publisher(message_class(TRANSFORMS), TF_TOPIC, 100)
        self.has_transforms = self._transforms is not None
        if not self._wait(self._publisher.get_subscription_count, _START_S):
            raise RosError(f"the node was not ready for frames after {_START_S:.0f} s")

    def snapshot(self, topics: list[str]) -> dict[str, Any]:
        """The message on each topic for one frame."""
        frames: dict[int, dict[str, Any]] = {}

        def keep(topic: str, message: Any) -> None:
            frames.setdefault(stamp_of(message), {})[topic] = message

        def complete() -> dict[str, Any]:
            return next((got for got in frames.values() if len(got) == len(topics)), {})

        with self._listening(topics, keep):
            self._send_until(complete)
        return complete()

    def measure(self, frames: int, rate_hz: float, topics: Sequence[str] = ("points",)) -> Delivery:
        """The last of the topics is timed."""
        latencies: dict[int, float] = {}

        def note(topic: str, cloud: Any) -> None:
            if topic == topics[-1]:
                latencies[stamp_of(cloud)] = (time.monotonic_ns() - stamp_of(cloud)) / 1e6

        with self._listening(topics, note):
            self._send_until(lambda: latencies)
            self._send_on_schedule(min(frames, math.ceil(rate_hz)), rate_hz)  # buffers grow
            started_s, memory_start_mb = self._usage()
            stamps = self._send_on_schedule(frames, rate_hz)
            self._wait(lambda: stamps[-1] in latencies, _LAST_CLOUD_S)
        ended_s, memory_end_mb = self._usage()
        delivered = [latencies[stamp] for stamp in stamps if stamp in latencies]
        median, p99 = np.percentile(delivered or [math.nan], [50, 99])
        return Delivery(
            clouds=len(delivered),
            seconds=(stamps[-1] - stamps[0]) / 1e9 + 1 / rate_hz,
            latency_median_ms=float(median),
            latency_p99_ms=float(p99),
            processor_ms=1000 * (ended_s - started_s) / (len(delivered) or math.nan),
            memory_start_mb=memory_start_mb,
            memory_end_mb=memory_end_mb,
        )

    def _send_on_schedule(self, frames: int, rate_hz: float) -> list[int]:
        start, stamps = time.monotonic(), []
        for number in range(1, frames + 1):
            stamps.append(self._send())
            self._wait(lambda: False, start + number / rate_hz - time.monotonic())
        return stamps

    def _wait(self, condition: Callable[[], object], timeout_s: float) -> bool:
        met = self._session.spin(lambda: condition() or self._process.poll() is not None, timeout_s)
        if self._process.poll() is not None:
            raise RosError(f"the node ended with status {self._process.returncode}")
        return met

    def _usage(self) -> tuple[float, float]:
        """Seconds of all threads, in the kernel too; and resident MB, with shared memory."""
        fields = Path(f"/proc/{self._process.pid}/stat").read_text().rpartition(")")[2].split()
        ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
        return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / MEGABYTE

    @contextlib.contextmanager
    def _listening(
        self, topics: Sequence[str], receive: Callable[[str, Any], None]
    ) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for topic in topics:
                kind, take = message_class(ALL_TOPICS[topic]), functools.partial(receive, topic)
                subscription = self._node.create_subscription(kind, topic, take, _USUAL_QOS)
                stack.callback(self._node.destroy_subscription, subscription)
            yield

    def _send(self) -> int:
        message, stamp_ns = next(self._frames), time.monotonic_ns()
        message.header = make_header(stamp_ns, FRAME_ID)
        if self._transforms and self._transforms.get_subscription_count():
            content = transforms_content(stamp_ns, self.source.transforms)
            self._transforms.publish(make_message(None, content))
        self._publisher.publish(message)
        return stamp_ns

    def _send_until(self, condition: Callable[[], object]) -> None:
        for _ in range(round(_REPLY_S / _RETRY_S)):
            self._send()
            if self._wait(condition, _RETRY_S):
                return
        raise RosError(f"the node published nothing for {_REPLY_S:.0f} s")


@contextlib.contextmanager
def run_trial(source: SimulatedCamera, *ros_arguments: str) -> Iterator[Trial]:
    namespace = f"/trial_{uuid.uuid4().hex[:6]}"
    # `python -m` would import from the working folder.
    program = f"import sys; sys.path[:] = {sys.path!r}; import sra_ros.__main__"
    arguments = "node", "--ros-args", "-r", f"__ns:={namespace}", *ros_arguments
    with (
        subprocess.Popen([sys.executable, "-c", program, *arguments]) as process,
        afterwards(process.terminate),
        Session() as session,
    ):
        yield Trial(session, session.create_node("camera", namespace=namespace), process, source)
