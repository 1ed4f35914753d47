"""A simulated Kinect v2: its packets and P0 tables, and one that looks at a glossy floor.

The gains and the unit of the tables are stated here again, so that a mistake in the decoder's does
not cancel. The order of the bytes is shared, and the decoder's tests spell it out bit by bit.
"""

import itertools
import math
import time
from collections.abc import Iterator

import numpy as np

from sra_ros.sensors.frame import Capture, Photo, RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.facts import FRAME_ID, HEIGHT, STEPS, WIDTH, pack_samples
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA
from sra_ros.sensors.lenses.mounting import Mount, body_frame, color_frame, mounts
from sra_ros.sim.color import SimulatedColor
from sra_ros.sim.geometry import ground_below
from sra_ros.sim.render import render
from sra_ros.sim.scenes import ROOMS
from sra_ros.sim.sensor import KINECT
from sra_ros.support.arrays import Complexes

_FULL_TURN = 65536  # in a P0 table
_GAINS = np.array([1.322581, 1.0, 1.612903], np.float32).reshape(3, 1, 1)
RATE_HZ = 30

# Drawing noise for every frame would cost more than correcting it.
_DISTINCT_FRAMES = 6


def make_p0_response(seed: int = 0) -> bytes:
    """Tables like a device's: a bowl, a pattern of columns, and half a turn between rows."""
    rng = np.random.default_rng(seed)
    y, x = np.ogrid[-1 : 1 : HEIGHT * 1j, -1 : 1 : WIDTH * 1j]
    bowl = rng.uniform(4000, 24000, (3, 1, 1)) + rng.uniform(1000, 4000, (3, 1, 1)) * (x**2 + y**2)
    pattern = rng.normal(0, 150, (3, 1, WIDTH)) + rng.normal(0, 50, (3, HEIGHT, WIDTH))
    half_turns = _FULL_TURN // 2 * (kinect2.stored_rows()[:, None] % 2 == 0)
    return kinect2.write_p0_tables((bowl + pattern + half_turns).astype(np.int64) % _FULL_TURN)


def encode_packet(
    v: Complexes,
    p0_response: bytes,
    noise_sigma: float = 0.0,
    rng: np.random.Generator | None = None,
) -> bytes:
    """The packet that decodes to `v`: (3, 424, 512), not mirrored, at 80, 16 and 120 MHz.

    `noise_sigma` is added to each sample, which gives each real component of `v` 1.08, 0.82 and
    1.32 times as much. A pixel too bright for the codes saturates, and a NaN pixel is dark.
    """
    mirrored = np.nan_to_num(v[:, :, ::-1], nan=0, posinf=1e9, neginf=-1e9)
    delays = np.exp(-2j * np.pi * np.arange(_FULL_TURN) / _FULL_TURN).astype(np.complex64)
    measured = mirrored * delays[kinect2.read_p0_tables(p0_response)] / _GAINS
    steps = np.exp(2j * np.pi * np.arange(STEPS) / STEPS).astype(np.complex64)
    samples = (measured[:, None] * steps[:, None, None]).real.reshape(-1, HEIGHT, WIDTH)
    if noise_sigma:
        samples += noise_sigma * np.random.default_rng(rng).standard_normal(samples.shape, "f4")
    return pack_samples(samples)


def raw_frame(v: Complexes, tables: bytes | None) -> RawFrame:
    """A packet, if there are P0 tables."""
    return RawFrame.from_packet(encode_packet(v, tables)) if tables else RawFrame.from_complex(v)


class SimulatedCamera:
    def __init__(self, packets: bool = False, color: bool = False) -> None:
        self.camera, scene = KINECT2_CAMERA, ROOMS["glossy_floor"]
        beside = SimulatedColor(self.camera.width) if color else None
        self.color_camera = beside.camera if beside else None
        self.jpeg = beside.jpeg(scene) if beside else None
        emitter_x = kinect2.EMITTER_OFFSET if packets else 0.0
        room = render(scene, self.camera, kinect2.FREQUENCIES_HZ, stride=8, emitter_x=emitter_x)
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
            raw_frame(KINECT.read_out(light, rng), tables) for _ in range(_DISTINCT_FRAMES)
        ]

    def captures(self, frame_id: str = FRAME_ID) -> Iterator[Capture]:
        """An endless stream, stamped from now on."""
        stamps = itertools.count(time.time_ns(), 10**9 // RATE_HZ)
        for stamp_ns, frame in zip(stamps, itertools.cycle(self.frames)):
            photo = Photo(stamp_ns, color_frame(frame_id), self.jpeg) if self.jpeg else None
            described = self.camera, self.p0_tables, photo, self.color_camera
            yield Capture(stamp_ns, frame_id, frame, *described)
