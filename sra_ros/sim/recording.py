"""Bags of a simulated camera that moves through a room, with the true depth and poses."""

import math
from dataclasses import dataclass, replace

import numpy as np
from tqdm import tqdm

from sra_ros.pipeline.contents import image_content
from sra_ros.recordings.bags.messages import Header
from sra_ros.recordings.bags.writer import BagWriter
from sra_ros.recordings.recording import TRUTH_TOPIC
from sra_ros.sensors.frame import Capture, Photo, RawFrame, as_bytes
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.sensors.lenses.camera import Camera, kinect2_camera
from sra_ros.sensors.lenses.mounting import Mount, body_frame, color_frame, mounts, quaternion
from sra_ros.sim.camera import RATE_HZ, encode_packet, make_p0_response, raw_frame
from sra_ros.sim.color import SimulatedColor
from sra_ros.sim.geometry import ground_below, own_axes
from sra_ros.sim.render import Rendering, render
from sra_ros.sim.scenes import Pose, Scene, later
from sra_ros.sim.sensor import Sensor
from sra_ros.sim.troubles import SubImages, TroubledCamera, Troubles

_FIRST_STAMP_NS = 10**9  # zero would mean "the latest" to tf2
# Indirect light is traced on a grid. A small thing's corners need a finer one than a room's.
_GRID_COLUMNS, _FINE_GRID_COLUMNS = 40, 128
_ROOM, _BASE, _TURNTABLE = "odom", "base_link", "turntable"


@dataclass(frozen=True)
class Simulation:
    scene: Scene
    frames: int
    width: int
    packets: bool
    frequencies_hz: tuple[float, ...]
    sensor: Sensor
    samples: int
    seed: int
    color: bool
    troubles: Troubles

    def record(self, bag: BagWriter, prefix: str) -> None:
        camera = kinect2_camera(self.width)
        cosines, rng = camera.rays()[..., 2], np.random.default_rng(self.seed)
        tables = make_p0_response(self.seed) if self.packets else None
        color = SimulatedColor(self.width) if self.color else None
        troubled = None
        if self.troubles != Troubles():
            troubled = TroubledCamera(self.troubles, camera, self.frequencies_hz, self.sensor, rng)
        height = ground_below(self.scene).height
        on_base = _mount(
            _BASE, body_frame(FRAME_ID), replace(self.scene.camera, position=(0, 0, height), yaw=0)
        )
        bag.write_mounts(
            _FIRST_STAMP_NS, [on_base, *mounts(FRAME_ID, color.camera if color else None)]
        )
        for index in tqdm(range(self.frames), "frames", leave=False, disable=None):
            scene = later(self.scene, index / RATE_HZ)
            rendering = self._render(scene, camera)
            if troubled:
                exposed = troubled.expose(rendering, index / RATE_HZ)
                frame, distance = _troubled_frame(exposed, tables), exposed.distances[0]
            else:
                v = self.sensor.measure(rendering.v, rng)
                frame, distance = raw_frame(v, tables), rendering.distance
            stamp_ns = _FIRST_STAMP_NS + index * 10**9 // RATE_HZ
            capture = Capture(stamp_ns, FRAME_ID, frame, camera, tables)
            if color:
                photo = Photo(stamp_ns, color_frame(FRAME_ID), color.jpeg(scene))
                capture = replace(capture, photo=photo, color_camera=color.camera)
            bag.write_poses(stamp_ns, _moving_parts(scene, height))
            bag.write_capture(prefix, capture)
            truth = image_content((distance * cosines).astype(np.float32), "32FC1")
            bag.write_content(prefix + TRUTH_TOPIC, stamp_ns, Header(stamp_ns, FRAME_ID), truth)

    def _render(self, scene: Scene, camera: Camera) -> Rendering:
        columns = _FINE_GRID_COLUMNS if scene.turntable else _GRID_COLUMNS
        # One seed for all frames, so that the tracer's own noise does not flicker.
        return render(
            scene,
            camera,
            self.frequencies_hz,
            self.samples,
            self.seed,
            stride=math.ceil(camera.width / columns),
            emitter_x=kinect2.EMITTER_OFFSET if self.packets else 0.0,
        )


def _moving_parts(scene: Scene, height: float) -> list[Mount]:
    """The base is level, and so far below the camera."""
    x, y, z = scene.camera.position
    base = _mount(_ROOM, _BASE, Pose((x, y, z - height), scene.camera.yaw))
    return [base, _mount(_ROOM, _TURNTABLE, scene.turntable)] if scene.turntable else [base]


def _mount(parent: str, child: str, pose: Pose) -> Mount:
    return Mount(parent, child, pose.position, quaternion(own_axes(pose).T))


def _troubled_frame(exposed: SubImages, tables: bytes | None) -> RawFrame:
    """With each phase step, because motion and a second camera differ from step to step."""
    if tables:
        # Each sub-image comes from the packet of its own step's light.
        packets = [as_bytes(encode_packet(v, tables)) for v in exposed.light.swapaxes(0, 1)]
        images = np.reshape(packets, (len(packets), -1, kinect2.HEIGHT * kinect2.ROW_BYTES))
        numbers = np.arange(images.shape[1])
        return RawFrame.from_packet(images[numbers % len(packets), numbers])
    return RawFrame.from_floats(exposed.phase_steps().transpose(1, 2, 0))
