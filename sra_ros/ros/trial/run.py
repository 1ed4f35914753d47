"""The real node in its own process, between a simulated camera and a subscriber in this one.

This side keeps DDS's default settings, as a user's driver and subscriber would.
"""

import contextlib
import functools
import itertools
import os
import re
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image, PointCloud2

from sra_ros.pipeline.contents import CLOUD
from sra_ros.pipeline.published import ALL_TOPICS
from sra_ros.ros.environment import MEGABYTE, RosError
from sra_ros.ros.messages import camera_message, make_header, p0_message, raw_message, stamp_of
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


class Trial:
    """Made by `delivery.start_trial`."""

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
        if not self.wait(self._publisher.get_subscription_count, _START_S):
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

    @contextlib.contextmanager
    def timing_clouds(self) -> Iterator[dict[int, float]]:
        """Once clouds flow, gives a mapping that fills with each one's stamp and latency in s."""
        latencies: dict[int, float] = {}

        def note(_: str, cloud: PointCloud2) -> None:
            latencies[stamp_of(cloud)] = (time.monotonic_ns() - stamp_of(cloud)) / 1e9

        with self._listening(["points"], note):
            self._send_until(lambda: latencies)
            yield latencies

    def send_on_schedule(self, frames: int, rate_hz: float) -> list[int]:
        start, stamps = time.monotonic(), []
        for number in range(1, frames + 1):
            stamps.append(self._send())
            self.wait(lambda: False, start + number / rate_hz - time.monotonic())
        return stamps

    def wait(self, condition: Callable[[], object], timeout_s: float) -> bool:
        met = self._session.spin(lambda: condition() or self._process.poll() is not None, timeout_s)
        if self._process.poll() is not None:
            raise RosError(f"the node ended with status {self._process.returncode}")
        return met

    def memory_mb(self) -> float:
        """The node's resident set, with the shared memory and the table that it has touched."""
        status = Path(f"/proc/{self._process.pid}/status")
        found = re.search(r"VmRSS:\s*(\d+) kB", status.read_text() if status.exists() else "")
        return int(found[1]) * 1024 / MEGABYTE if found else float("nan")

    def processor_seconds(self) -> float:
        """What all of the node's threads have used, DDS's among them, in the kernel too."""
        fields = Path(f"/proc/{self._process.pid}/stat").read_text().rpartition(")")[2].split()
        user_ticks, kernel_ticks = map(int, fields[11:13])
        return (user_ticks + kernel_ticks) / os.sysconf("SC_CLK_TCK")

    @contextlib.contextmanager
    def _listening(self, topics: list[str], receive: Callable[[str, Any], None]) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for topic in topics:
                subscription = self._node.create_subscription(
                    PointCloud2 if ALL_TOPICS[topic] == CLOUD else Image,
                    topic,
                    functools.partial(receive, topic),
                    _USUAL_QOS,
                )
                stack.callback(self._node.destroy_subscription, subscription)
            yield

    def _send(self) -> int:
        message, stamp_ns = next(self._frames), time.monotonic_ns()
        message.header = make_header(stamp_ns, FRAME_ID)
        self._publisher.publish(message)
        return stamp_ns

    def _send_until(self, condition: Callable[[], object]) -> None:
        for _ in range(round(_REPLY_S / _RETRY_S)):
            self._send()
            if self.wait(condition, _RETRY_S):
                return
        raise RosError(f"the node published nothing for {_REPLY_S:.0f} s")


@contextlib.contextmanager
def run_trial(source: SimulatedCamera) -> Iterator[Trial]:
    namespace = f"/trial_{uuid.uuid4().hex[:6]}"
    command = [sys.executable, "-m", "sra_ros", "node", "--ros-args", "-r", f"__ns:={namespace}"]
    with (
        subprocess.Popen(command) as process,
        afterwards(process.terminate),
        Session() as session,
    ):
        yield Trial(session, session.create_node("camera", namespace=namespace), process, source)
