"""Raw frame in, outputs out."""

import math
from typing import Any

import numpy as np

from sra_ros.core.engine import Engine
from sra_ros.core.stage_types import Hints
from sra_ros.core.table.table import Table
from sra_ros.pipeline.averaging import FrameAverage, binned
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.driving.floor import FloorTracker
from sra_ros.pipeline.geometry import Geometry
from sra_ros.pipeline.outputs import CLOUD_TOPICS, IMAGE_TOPICS, CameraStream, Outputs
from sra_ros.sensors.decoding.beams import CELL, blank_beams
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.decoding.steps import OtherCamera, other_light
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, MissingInput
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.errors import InputError

_LONGEST_GAP_S = 0.5  # between stamps. After a longer one, the scene may be another


class Processor:
    """Serves one camera. Construction loads or builds the table, so it may be slow."""

    def __init__(self, config: Config, table: Table | None = None) -> None:
        self.config = config
        self.settings = config.calibrated_settings()
        self.engine = Engine(self.settings, table)
        self._calibration = config.calibration
        p0_scale = self._calibration.p0_scale if self._calibration else kinect2.P0_SCALE
        self._decoder = Decoder(
            self.settings.frequencies_hz, config.sensor, p0_scale, self.settings.threads
        )
        self._other_camera = OtherCamera()
        self._camera: Camera | None = None
        self._geometry: tuple[tuple[Camera, float], Geometry] | None = None
        self._stream, self._average, self._stamp_ns = self._new_stream(), self._new_average(), 0

    def set_camera(self, camera: Camera | None) -> None:
        if camera != self._camera:
            self.restart()
        self._camera = camera

    def set_p0_tables(self, response: Any) -> None:
        """Take a Kinect's response, or None. Unusable tables raise, and displace the old ones."""
        self._decoder.set_p0_tables(response)

    def decode(self, frame: RawFrame) -> Complexes:
        """The calibrated measurement: a new complex64 array of shape (m, height, width)."""
        return self._calibrate(self._decoder.decode(frame, self._camera))

    def process(self, frame: RawFrame, stamp_ns: int = 0) -> Outputs:
        """Decode the frame, which may then be reused. The rest is done as outputs are read."""
        camera = self._camera
        v, steps, sums = self._decoder.decode_with_steps(frame, camera)
        other = 0.0
        if self.settings.is_guarded:
            other = self._other_camera.expected_share(steps)
            blank_beams(v, sums, other)
        self._notice_cut(stamp_ns)
        shape = v.shape[1:]
        v, averaged = self._averaged(self._calibrate(v), self._average)
        geometry: Geometry | InputError
        if camera and (camera.height, camera.width) == shape:
            offset = (
                kinect2.EMITTER_OFFSET if frame.is_packet else self.config.sensor.emitter_offset
            )
            geometry = self._rays(camera, offset)
        else:
            geometry = _mismatch(camera, *shape)
        rays = geometry.rays if isinstance(geometry, Geometry) else None
        return Outputs(v, Hints(other, rays, averaged), self._stream, geometry)

    def restart(self) -> None:
        """Forget the frames so far: their mean, and the floor."""
        self._average.restart()
        self._stream = self._new_stream()

    def warm_up(self) -> None:
        """Compile or load every kernel, so that the first frame is not late."""
        _warm_up_decoders()
        self.engine.warm_up()
        if self._calibration:
            self._calibration.warm_up()
        side, average = 32 * self.config.output.binning, self._new_average()
        for _ in range(2):
            v = np.ones((len(self.settings.frequencies_hz), side, side), np.complex64)
            blank_beams(v, np.zeros((len(v), side, side // CELL), np.float32), 0.0)
            v[:, 0, 0] = np.inf  # saturation has a kernel of its own
            v, averaged = self._averaged(v, average)
        geometry = Geometry(Camera(32, 32, 32, 32, 16, 16), 0.0, 1)
        outputs = Outputs(v, Hints(0.0, geometry.rays, averaged), self._new_stream(), geometry)
        for attribute in [name for name, _ in IMAGE_TOPICS.values()] + [*CLOUD_TOPICS.values()]:
            getattr(outputs, attribute)
        _ = outputs.obstacles, outputs.clearing

    def _new_stream(self) -> CameraStream:
        min_height = self.config.output.obstacle_min_height
        floors = FloorTracker(self.settings.down)
        return CameraStream(self.engine, self.settings, min_height, floors)

    def _new_average(self) -> FrameAverage:
        output = self.config.output
        return FrameAverage(output.average_frames, self.settings, output.binning)

    def _notice_cut(self, stamp_ns: int) -> None:
        gap_s, self._stamp_ns = (stamp_ns - self._stamp_ns) / 1e9, stamp_ns
        if gap_s < 0:  # a bag loops, or another begins
            self.restart()
        elif gap_s > _LONGEST_GAP_S + 1 / (self.config.output.max_rate or math.inf):
            self._average.restart()

    def _averaged(self, v: Complexes, average: FrameAverage) -> tuple[Complexes, Floats | float]:
        """With the number of measurements that each pixel is the mean of."""
        output = self.config.output
        v, pixels = binned(v, output.binning) if output.binning > 1 else (v, None)
        if output.average_frames == 1:
            return v, 1.0 if pixels is None else pixels
        frames = average.add(v)
        return v, frames if pixels is None else frames * pixels

    def _calibrate(self, v: Complexes) -> Complexes:
        return self._calibration.apply(v) if self._calibration else v

    def _rays(self, camera: Camera, offset: float) -> Geometry:
        if self._geometry is None or self._geometry[0] != (camera, offset):
            binning, threads = self.config.output.binning, self.settings.threads
            self._geometry = (camera, offset), Geometry(camera.binned(binning), offset, threads)
        return self._geometry[1]


def _mismatch(camera: Camera | None, height: int, width: int) -> InputError:
    if camera is None:
        return MissingInput(RAW_CAMERA_INFO_TOPIC, "depth and points need the camera info")
    return InputError(
        f"the frame is {width} × {height}, but {RAW_CAMERA_INFO_TOPIC} describes "
        f"{camera.width} × {camera.height}, so there is no depth and no cloud"
    )


def _warm_up_decoders() -> None:
    decoder = Decoder(kinect2.FREQUENCIES_HZ, SensorSettings())
    decoder.set_p0_tables(bytes(kinect2.P0_RESPONSE_BYTES))
    packet = RawFrame.from_packet(bytes(kinect2.PACKET_BYTES))
    other_light(decoder.decode_with_steps(packet, None)[1])
    for encoding, size in (("32FC6", 24), ("32FC9", 36), ("16SC9", 18), ("16UC9", 18)):
        decoder.decode(RawFrame(1, 1, encoding, size, False, bytes(size)))
