"""Raw frame in, outputs out."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sra_ros.core.engine import Engine, Hints
from sra_ros.core.table.table import Table
from sra_ros.core.table_cache import load_table
from sra_ros.pipeline.averaging import FrameAverage, binned
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.contents import Room
from sra_ros.pipeline.geometry import Geometry
from sra_ros.pipeline.outputs import Outputs
from sra_ros.pipeline.published import DEPTH_TOPICS
from sra_ros.sensors.decoding.beams import CELL, blank_beams
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.decoding.packet import pixels_in_squares
from sra_ros.sensors.decoding.steps import OtherCamera, other_light
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, MissingInput
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.errors import InputError

_LONGEST_GAP_S = 0.5  # between stamps. After a longer one, the scene may be another
_BEYOND_THE_EMITTER = 0.005  # metres; a shorter path than to the emitter has no place in space


class Processor:
    """Serves one camera. Construction loads or builds the table, so it may be slow."""

    def __init__(self, config: Config, table: Table | None = None) -> None:
        self.config = config
        self.settings = config.calibrated_settings()
        offset = max(abs(config.sensor.emitter_offset), abs(kinect2.EMITTER_OFFSET))
        nearest = max(self.settings.min_range, offset / 2 + _BEYOND_THE_EMITTER)
        table = table or load_table(self.settings)
        self.engine = Engine(replace(self.settings, min_range=nearest), table)
        self._calibration = config.calibration
        p0_scale = self._calibration.p0_scale if self._calibration else kinect2.P0_SCALE
        self._decoder = Decoder(
            self.settings.frequencies_hz, config.sensor, p0_scale, self.settings.threads
        )
        # Packets are binned as they are unpacked, unless a calibration must see each pixel first.
        self._early_binning = 1 if self._calibration else config.output.binning
        self._other_camera = OtherCamera()
        self._geometry: tuple[tuple[Camera, float], Geometry] | None = None
        self._average = self._new_average()
        self._last: tuple[int, Camera | None] = 0, None

    def decode(self, capture: Capture) -> Complexes:
        """The calibrated measurement: a new complex64 array of shape (m, height, width)."""
        self._take_tables(capture)
        return self._calibrate(self._decoder.decode(capture.frame, capture.camera))

    def process(
        self, capture: Capture, wanted: Collection[str] = (), room: Room | None = None
    ) -> Outputs:
        """Correct the frame, and make the contents of the wanted topics."""
        self._take_tables(capture)
        early = self._early_binning if capture.frame.is_packet else 1
        v, steps, sums = self._decoder.decode_with_steps(capture.frame, capture.camera, early)
        other = 0.0
        if self.settings.is_guarded:
            other = self._other_camera.expected_share(steps)
            if blank_beams(v, sums, other) and early > 1:
                # The pixels beside a beam must keep their bin from becoming a hole.
                v, early = self._decoder.decode(capture.frame), 1
                blank_beams(v, sums, other)
        self._notice_cut(capture)
        geometry = self._geometry_of(capture, early * v.shape[1], early * v.shape[2])
        pixels = pixels_in_squares(early) if early > 1 else None
        v, averaged = self._averaged(self._calibrate(v), pixels, self._average)
        hints, seen = Hints(other, None, averaged, is_kinect=capture.frame.is_packet), v
        if isinstance(geometry, Geometry):
            hints, seen = hints._replace(rays=geometry.rays), _without(geometry.blind, v)
        elif self.settings.remove_interreflections:
            raise InputError(f"remove_interreflections needs the lens, but {geometry}")
        return Outputs(
            capture, v, self.engine.correct(seen, hints), self.engine, geometry, wanted, room
        )

    def warm_up(self) -> None:
        """Compile or load every kernel, so that the first frame is not late."""
        _warm_up_decoders(self.config.sensor.saturation_level, self._early_binning)
        self.engine.warm_up()
        if self._calibration:
            self._calibration.warm_up()
        side, average = 32 * self.config.output.binning, self._new_average()
        for _ in range(2):
            v = np.ones((len(self.settings.frequencies_hz), side, side), np.complex64)
            blank_beams(v, np.zeros((len(v), side, side // CELL), np.float32), 0.0)
            v, averaged = self._averaged(v, None, average)
        geometry = Geometry(Camera(32, 32, 32, 32, 16, 16), 0.0, 1)
        correction = self.engine.correct(v, Hints(0.0, geometry.rays, averaged))
        capture = Capture(0, "", RawFrame.from_complex(v))
        Outputs(capture, v, correction, self.engine, geometry, DEPTH_TOPICS)

    def _take_tables(self, capture: Capture) -> None:
        if capture.frame.is_packet:
            self._decoder.set_p0_tables(capture.p0_tables)

    def _new_average(self) -> FrameAverage:
        output = self.config.output
        return FrameAverage(output.average_frames, self.settings, output.binning)

    def _notice_cut(self, capture: Capture) -> None:
        (stamp_ns, camera), self._last = self._last, (capture.stamp_ns, capture.camera)
        longest_s = _LONGEST_GAP_S + 1 / (self.config.output.max_rate or math.inf)
        if camera != capture.camera or not 0 <= capture.stamp_ns - stamp_ns <= longest_s * 1e9:
            self._average.restart()

    def _averaged(
        self, v: Complexes, pixels: Floats | None, average: FrameAverage
    ) -> tuple[Complexes, Floats | float]:
        """With the number of measurements in each mean. `pixels` is that, if `v` is binned."""
        output = self.config.output
        if output.binning > 1 and pixels is None:
            v, pixels = binned(v, output.binning)
        if output.average_frames == 1:
            return v, 1.0 if pixels is None else pixels
        frames = average.add(v)
        return v, frames if pixels is None else frames * pixels

    def _calibrate(self, v: Complexes) -> Complexes:
        return self._calibration.apply(v) if self._calibration else v

    def _geometry_of(self, capture: Capture, height: int, width: int) -> Geometry | InputError:
        camera, offset = capture.camera, self.config.sensor.emitter_offset
        if camera is None or (camera.height, camera.width) != (height, width):
            return _mismatch(camera, height, width)
        offset = kinect2.EMITTER_OFFSET if capture.frame.is_packet else offset
        if self._geometry is None or self._geometry[0] != (camera, offset):
            binning, threads = self.config.output.binning, self.settings.threads
            self._geometry = (camera, offset), Geometry(camera.binned(binning), offset, threads)
        return self._geometry[1]


def _without(pixels: Array, v: Complexes) -> Complexes:
    """With no data in these pixels of the flat image."""
    if len(pixels):
        v = v.copy()
        v.reshape(len(v), -1)[:, pixels] = np.nan
    return v


def _mismatch(camera: Camera | None, height: int, width: int) -> InputError:
    if camera is None:
        return MissingInput(RAW_CAMERA_INFO_TOPIC, "depth and points need the camera info")
    return InputError(
        f"the frame is {width} × {height}, but {RAW_CAMERA_INFO_TOPIC} describes "
        f"{camera.width} × {camera.height}, so there is no depth and no cloud"
    )


def _warm_up_decoders(saturation_level: float, binning: int) -> None:
    decoder = Decoder(kinect2.FREQUENCIES_HZ, SensorSettings(saturation_level=saturation_level))
    decoder.set_p0_tables(bytes(kinect2.P0_RESPONSE_BYTES))
    packet = RawFrame.from_packet(bytes(kinect2.PACKET_BYTES))
    for size in (1, binning):
        other_light(decoder.decode_with_steps(packet, None, size)[1])
    for encoding, size in (("32FC6", 24), ("32FC9", 36), ("16SC9", 18), ("16UC9", 18)):
        decoder.decode(RawFrame(1, 1, encoding, size, False, bytes(size)))
