"""Raw frame in, outputs out."""

from typing import Any

import numpy as np

from sra_ros.core.engine import Engine, Hints
from sra_ros.core.table.table import Table
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.driving.floor import FloorTracker
from sra_ros.pipeline.geometry import Geometry
from sra_ros.pipeline.outputs import CLOUD_TOPICS, IMAGE_TOPICS, CameraStream, Outputs
from sra_ros.sensors.camera import Camera
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.decoding.steps import RivalWatch, shows_rival
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.arrays import Complexes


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
        self._watch = RivalWatch()
        self._camera: Camera | None = None
        self._geometry: Geometry | None = None
        self._stream = self._new_stream()

    def set_camera(self, camera: Camera | None) -> None:
        if camera != self._camera:
            self._stream = self._new_stream()
        self._camera = camera

    def set_p0_tables(self, response: Any) -> None:
        """Take a Kinect's response, or None. Unusable tables raise, and displace the old ones."""
        self._decoder.set_p0_tables(response)

    def decode(self, frame: RawFrame) -> Complexes:
        """The calibrated measurement: a new complex64 array of shape (m, height, width)."""
        return self._calibrate(self._decoder.decode(frame, self._camera))

    def process(self, frame: RawFrame) -> Outputs:
        """Decode the frame, which may then be reused. The rest is done as outputs are read."""
        camera = self._camera
        v, steps = self._decoder.decode_with_steps(frame, camera)
        v = self._calibrate(v)
        geometry = None
        if camera and (camera.height, camera.width) == v.shape[1:]:
            offset = self.config.sensor.emitter_offset
            geometry = self._rays(camera, kinect2.EMITTER_OFFSET if frame.is_packet else offset)
        rays = geometry.rays if geometry else None
        hints = Hints(self.settings.is_guarded and self._watch.expects_rival(steps), rays)
        return Outputs(v, hints, self._stream, camera, geometry)

    def warm_up(self) -> None:
        """Compile or load every kernel, so that the first frame is not late."""
        _warm_up_decoders()
        self.engine.warm_up()
        camera = Camera(8, 8, 8, 8, 4, 4)
        if self._calibration:
            self._calibration.warm_up()
        v = np.ones((len(self.settings.frequencies_hz), 8, 8), np.complex64)
        v[:, 0, 0] = np.inf  # saturation has a kernel of its own
        outputs = Outputs(v, Hints(), self._new_stream(), camera, Geometry(camera, 0.0, 1))
        for attribute in [name for name, _ in IMAGE_TOPICS.values()] + [*CLOUD_TOPICS.values()]:
            getattr(outputs, attribute)
        _ = outputs.obstacles, outputs.clearing

    def _new_stream(self) -> CameraStream:
        min_height = self.config.output.obstacle_min_height
        return CameraStream(
            self.engine, self.settings, min_height, FloorTracker(self.settings.down)
        )

    def _calibrate(self, v: Complexes) -> Complexes:
        return self._calibration.apply(v) if self._calibration else v

    def _rays(self, camera: Camera, offset: float) -> Geometry:
        geometry = self._geometry
        if geometry is None or (geometry.camera, geometry.emitter_offset) != (camera, offset):
            geometry = self._geometry = Geometry(camera, offset, self.settings.threads)
        return geometry


def _warm_up_decoders() -> None:
    decoder = Decoder(kinect2.FREQUENCIES_HZ, SensorSettings())
    decoder.set_p0_tables(bytes(kinect2.P0_RESPONSE_BYTES))
    packet = RawFrame.from_packet(bytes(kinect2.PACKET_BYTES))
    shows_rival(decoder.decode_with_steps(packet, None)[1])
    for encoding, size in (("32FC6", 24), ("32FC9", 36), ("16SC9", 18), ("16UC9", 18)):
        decoder.decode(RawFrame(1, 1, encoding, size, False, bytes(size)))
