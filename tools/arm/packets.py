"""Builds a small table and corrects Kinect packets with it, for a comparison of two processors.

`packets.py record FILE` stores the packets and this processor's results. `packets.py compare FILE`
corrects the stored packets, and fails if its results differ.
"""

import os
import platform
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA
from sra_ros.sim.camera import encode_packet, make_p0_response
from sra_ros.sim.sensor import KINECT

sys.path.insert(0, str(Path(__file__).parents[2] / "test"))
from tables import shrink_tables

# Processors round differently, which tips a few pixels over a threshold or into another cell.
TOLERANCE_M, MOST_DIFFERENT = 0.001, 0.001


def clouds(packets):
    with tempfile.TemporaryDirectory() as cache, pytest.MonkeyPatch.context() as patch:
        os.environ["SRA_ROS_CACHE"] = cache
        shrink_tables(patch)
        processor = Processor(Config())
    sensor = KINECT2_CAMERA, make_p0_response()
    frames = (Capture(0, "", RawFrame.from_packet(packet.tobytes()), *sensor) for packet in packets)
    return np.array([processor.process(frame).points[..., :3] for frame in frames])


def record(file):
    from sra_ros.evaluation.timing import render_rooms

    rng, tables = np.random.default_rng(0), make_p0_response()
    packets = [encode_packet(KINECT.read_out(room, rng), tables) for room in render_rooms()]
    packets = np.array([np.frombuffer(packet, np.uint8) for packet in packets])
    np.savez(file, packets=packets, clouds=clouds(packets), machine=platform.machine())


def compare(file):
    stored = np.load(file)
    ours, theirs = clouds(stored["packets"]), stored["clouds"]
    valid = np.isfinite(ours).all(-1).mean()
    different = 1 - np.isclose(ours, theirs, 0, TOLERANCE_M, equal_nan=True).all(-1).mean()
    print(
        f"{len(ours)} packets on {platform.machine()}: {valid:.1%} of the points are valid, and "
        f"{different:.4%} differ from {stored['machine']}'s by more than {1000 * TOLERANCE_M:g} mm"
    )
    return int(valid < 0.5 or different > MOST_DIFFERENT)


if __name__ == "__main__":
    sys.exit({"record": record, "compare": compare}[sys.argv[1]](sys.argv[2]))
