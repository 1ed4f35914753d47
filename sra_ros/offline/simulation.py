"""Bags of a simulated camera that moves through a room, with the true depth."""

import math
from dataclasses import dataclass

import numpy as np

from sra_ros.pipeline.contents import image_content
from sra_ros.recordings.bags.cdr import Header
from sra_ros.recordings.bags.writer import BagWriter
from sra_ros.recordings.recording import TRUTH_TOPIC
from sra_ros.sensors.camera import kinect2_camera
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.intrinsics import FRAME_ID
from sra_ros.sim.noise import add_noise
from sra_ros.sim.packets import encode_packet, make_p0_response
from sra_ros.sim.render import render
from sra_ros.sim.scenes import Scene, swayed
from sra_ros.support.progress import with_progress

_RATE_HZ = 30
_FIRST_STAMP_NS = 10**9  # zero would mean "the latest" to tf2
_GRID_COLUMNS = 40  # at which indirect light is traced


@dataclass(frozen=True)
class Simulation:
    scene: Scene
    frames: int
    width: int
    packets: bool
    frequencies_hz: tuple[float, ...]
    sigmas: tuple[float, ...]
    samples: int
    seed: int

    def record(self, bag: BagWriter, prefix: str) -> None:
        camera = kinect2_camera(self.width)
        cosines, rng = camera.rays()[..., 2], np.random.default_rng(self.seed)
        tables = make_p0_response(self.seed) if self.packets else None
        for index in with_progress(range(self.frames), self.frames, "frames"):
            # One seed for all frames, so that the tracer's own noise does not flicker.
            rendering = render(
                swayed(self.scene, index / _RATE_HZ),
                camera,
                self.frequencies_hz,
                self.samples,
                self.seed,
                stride=math.ceil(camera.width / _GRID_COLUMNS),
                emitter_x=kinect2.EMITTER_OFFSET if self.packets else 0.0,
            )
            v = add_noise(rendering.v, self.sigmas, rng)
            frame = (
                RawFrame.from_packet(encode_packet(v, tables))
                if tables
                else RawFrame.from_complex(v)
            )
            stamp_ns = _FIRST_STAMP_NS + index * 10**9 // _RATE_HZ
            bag.write_capture(prefix, Capture(stamp_ns, FRAME_ID, frame, camera, tables))
            depth = (rendering.distance * cosines).astype(np.float32)
            truth = image_content(depth, "32FC1")
            bag.write_content(prefix + TRUTH_TOPIC, stamp_ns, Header(stamp_ns, FRAME_ID), truth)
