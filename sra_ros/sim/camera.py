"""A Kinect v2 that looks into a room with a glossy floor."""

import itertools
import math
import time
from collections.abc import Iterator

import numpy as np

from sra_ros.sensors.frame import Capture, Photo, RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA
from sra_ros.sensors.lenses.mounting import Mount, body_frame, color_frame, mounts
from sra_ros.sim.color import SimulatedColor
from sra_ros.sim.geometry import ground_below
from sra_ros.sim.packets import encode_packet, make_p0_response
from sra_ros.sim.render import render
from sra_ros.sim.scenes import ROOMS
from sra_ros.sim.sensor import KINECT

RATE_HZ = 30

# Drawing noise for every frame would cost more than correcting it.
_DISTINCT_FRAMES = 6


class SimulatedCamera:
    def __init__(self, packets: bool = False, color: bool = False) -> None:
        self.camera, scene = KINECT2_CAMERA, ROOMS["glossy_floor"]
        beside = SimulatedColor(self.camera.width) if color else None
        self.color_camera = beside.camera if beside else None
        self.jpeg = beside.jpeg(scene) if beside else None
        emitter_x = kinect2.EMITTER_OFFSET if packets else 0.0
        room = render(
            scene,
            self.camera,
            kinect2.FREQUENCIES_HZ,
            stride=8,
            emitter_x=emitter_x,
        )
        half_pitch, height = math.radians(scene.camera.pitch) / 2, scene.camera.position[2]
        pitched = 0.0, math.sin(half_pitch), 0.0, math.cos(half_pitch)
        self.transforms = [
            Mount("odom", "base_link", (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)),
            Mount("base_link", body_frame(FRAME_ID), (0.0, 0.0, height), pitched),
            *mounts(FRAME_ID),
        ]
        """Of a robot that stands still."""
        self.true_depth = room.distance * self.camera.rays()[..., 2]
        self.floor = ground_below(scene)
        self.p0_tables = tables = make_p0_response() if packets else None
        rng, light = np.random.default_rng(0), KINECT.through_lens(room.v)
        self.frames = [
            RawFrame.from_packet(encode_packet(v, tables)) if tables else RawFrame.from_complex(v)
            for v in (KINECT.read_out(light, rng) for _ in range(_DISTINCT_FRAMES))
        ]

    def captures(self, frame_id: str = FRAME_ID) -> Iterator[Capture]:
        """An endless stream, stamped from now on."""
        stamps = itertools.count(time.time_ns(), 10**9 // RATE_HZ)
        for stamp_ns, frame in zip(stamps, itertools.cycle(self.frames)):
            photo = Photo(stamp_ns, color_frame(frame_id), self.jpeg) if self.jpeg else None
            described = self.camera, self.p0_tables, photo, self.color_camera
            yield Capture(stamp_ns, frame_id, frame, *described)
