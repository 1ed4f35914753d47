"""Any raw frame → complex measurement."""

from typing import Any, NamedTuple

import numpy as np

from sra_ros.sensors.decoding.frozen import has_frozen_plane
from sra_ros.sensors.decoding.layout import find_layout
from sra_ros.sensors.decoding.packet import PacketDecoder
from sra_ros.sensors.decoding.samples import decode_samples, sample_steps
from sra_ros.sensors.frame import RawFrame, as_bytes
from sra_ros.sensors.kinect2.facts import P0_SCALE
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sensors.topics import RAW_P0_TABLES_TOPIC, MissingInput
from sra_ros.support.arrays import Complexes, Floats


class Decoded(NamedTuple):
    v: Complexes
    steps: Floats
    """A sparse sample of the phase steps."""
    sums: Floats
    """Of each frequency's steps."""


class Decoder:
    """Decodes the frames of one camera. It applies no calibration but `p0_scale`."""

    def __init__(
        self,
        frequencies_hz: tuple[float, ...],
        settings: SensorSettings,
        p0_scale: float = P0_SCALE,
        threads: int = 1,
    ) -> None:
        self._frequencies_hz = frequencies_hz
        self._settings = settings
        self._p0_scale = p0_scale
        self._threads = threads
        self._p0_response: bytes | None = None
        self._packets: PacketDecoder | None = None

    def set_p0_tables(self, response: Any) -> None:
        """Take a Kinect's response, as any buffer, or None. The same one again costs little."""
        if response is not None and not isinstance(response, bytes):
            response = as_bytes(response).tobytes()
        if response == self._p0_response:
            return
        # Even unusable tables mean a new stream, for which the old ones could give wrong depth.
        self._p0_response = self._packets = None
        if response is not None:
            self._packets = PacketDecoder(response, self._p0_scale)
            self._p0_response = response

    def decode(self, frame: RawFrame, camera: Camera | None = None) -> Complexes:
        """A new contiguous complex64 array (m, height, width); `camera` tells a stack's height."""
        return self.decode_with_steps(frame, camera)[0]

    def decode_with_steps(
        self, frame: RawFrame, camera: Camera | None, binning: int = 1
    ) -> Decoded:
        """A frame that has lost a sub-image is all NaN. Only a packet can be binned here."""
        settings, packets = self._settings, self._packets
        if not frame.is_packet:
            count = len(self._frequencies_hz)
            layout = find_layout(frame, count, settings.samples_per_frequency, camera)
            v, sums = decode_samples(frame, layout, settings, self._threads)
            steps = sample_steps(frame, layout, settings)
        elif packets is None:
            raise MissingInput(
                RAW_P0_TABLES_TOPIC, "a Kinect v2 packet means nothing without its P0 tables"
            )
        else:
            v, sums = packets.decode(frame, self._frequencies_hz, settings, self._threads, binning)
            steps = packets.sample_steps(frame)
        if has_frozen_plane(steps.reshape(-1, *steps.shape[2:])):
            v.fill(np.nan)
        return Decoded(v, steps, sums)
