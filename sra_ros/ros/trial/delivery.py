"""How many clouds get through the node over DDS, and how late. Imports without ROS."""

import contextlib
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sra_ros.ros.environment import require_ros
from sra_ros.ros.transport import private_network
from sra_ros.sim.camera import SimulatedCamera
from sra_ros.support.errors import SettingError

if TYPE_CHECKING:
    from sra_ros.ros.trial.run import Trial

log = logging.getLogger(__name__)

_LAST_CLOUD_S = 2.0


@dataclass(frozen=True)
class Delivery:
    """A latency runs from just before a frame is published until its cloud has been taken."""

    frames_sent: int
    clouds_received: int
    seconds: float
    """How long the sending took, which shows whether the rate was kept."""
    latency_median_ms: float
    latency_p99_ms: float
    processor_ms: float
    """The processor time of the node's whole process, for each cloud that arrived."""
    memory_start_mb: float
    """The node's resident memory, after a second of warm-up."""
    memory_end_mb: float


def measure_delivery(frames: int, rate_hz: float, packets: bool) -> Delivery:
    """Send 512 × 424 complex frames, or Kinect v2 packets, through a node with default settings."""
    if frames < 1 or not 0 < rate_hz < math.inf:
        raise SettingError(f"cannot send {frames} frames at {rate_hz:g} Hz: both must be positive")
    with start_trial(packets) as trial:
        return measure_in(trial, frames, rate_hz)


@contextlib.contextmanager
def start_trial(packets: bool = False) -> Iterator["Trial"]:
    with private_network():
        require_ros()
        from sra_ros.ros.trial.run import run_trial

        log.info("Rendering a room with a glossy floor")
        with run_trial(SimulatedCamera(packets)) as trial:
            yield trial


def measure_in(trial: "Trial", frames: int, rate_hz: float) -> Delivery:
    with trial.timing_clouds() as latencies:
        trial.send_on_schedule(min(frames, math.ceil(rate_hz)), rate_hz)  # buffers grow at first
        memory_start_mb, started_s = trial.memory_mb(), trial.processor_seconds()
        stamps = trial.send_on_schedule(frames, rate_hz)
        trial.wait(lambda: stamps[-1] in latencies, _LAST_CLOUD_S)
    delivered = [latencies[stamp] for stamp in stamps if stamp in latencies]
    median, p99 = 1000 * np.percentile(delivered or [math.nan], [50, 99])
    return Delivery(
        frames_sent=frames,
        clouds_received=len(delivered),
        seconds=(stamps[-1] - stamps[0]) / 1e9 + 1 / rate_hz,
        latency_median_ms=float(median),
        latency_p99_ms=float(p99),
        processor_ms=1000 * (trial.processor_seconds() - started_s) / (len(delivered) or math.nan),
        memory_start_mb=memory_start_mb,
        memory_end_mb=trial.memory_mb(),
    )
