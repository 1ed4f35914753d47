"""Everything that is published for one frame, and the topics on which it goes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sra_ros.core.engine import Engine
from sra_ros.core.result import Reason, Result
from sra_ros.core.settings import Settings
from sra_ros.core.stage_types import Conditions, Correction, Hints
from sra_ros.pipeline.driving.clouds import DrivingClouds
from sra_ros.pipeline.driving.floor import FloorPose, FloorTracker
from sra_ros.pipeline.geometry import Geometry
from sra_ros.pipeline.pixelwise import infrared, millimetres
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.pipeline.returns import LaterLight, later_light
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array, Bytes, Complexes, Floats
from sra_ros.support.errors import InputError

CAMERA_INFO_TOPIC = "depth/camera_info"
INFO_TOPICS = (CAMERA_INFO_TOPIC, "ir/camera_info")
RECTIFIED_TOPIC = "depth/image_rect"
IMAGE_TOPICS = {
    "depth/image": ("depth", "32FC1"),
    "depth/image_raw": ("depth_mm", "16UC1"),
    RECTIFIED_TOPIC: ("depth_rect", "32FC1"),
    "depth/valid": ("valid", "mono8"),
    "depth/confidence": ("confidence", "32FC1"),
    "depth/invalid_reason": ("reason", "mono8"),
    "depth/uncorrected": ("uncorrected_depth", "32FC1"),
    "depth/second": ("second", "32FC1"),
    "depth/multipath": ("multipath", "32FC1"),
    "ir/image": ("ir", "mono16"),
}
CLOUD_TOPICS = {"points": "points", "points_uncorrected": "uncorrected_points"}
DRIVING_TOPICS = ("obstacles", "clearing")
GEOMETRY_TOPICS = frozenset(
    ["depth/image", "depth/image_raw", RECTIFIED_TOPIC, "depth/uncorrected", "depth/second"]
).union(INFO_TOPICS, CLOUD_TOPICS, DRIVING_TOPICS)
"""The topics that cannot be published without camera info of the frame's size."""

# A pixel counts as corrected when it has moved by more than this many metres.
_MOVED = 0.02
_PIXELS_FOR_A_SHARE = 4096


class CameraStream(NamedTuple):
    """What the frames of one camera share."""

    engine: Engine
    settings: Settings
    obstacle_min_height: float
    floors: FloorTracker


class Outputs:
    """Each array is computed when it is first read, and no later frame changes it.

    Without camera info of the frame's size, `camera`, the depths and the points raise
    `geometry_error()`; the rest still work.
    """

    def __init__(
        self,
        measurement: Complexes,
        hints: Hints,
        stream: CameraStream,
        geometry: Geometry | InputError,
    ) -> None:
        self.measurement = measurement
        self._hints = hints
        self._stream = stream
        self._engine, self._threads = stream.engine, stream.settings.threads
        self._geometry = geometry

    @property
    def has_geometry(self) -> bool:
        return isinstance(self._geometry, Geometry)

    def geometry_error(self) -> InputError:
        """Why `has_geometry` is false."""
        assert isinstance(self._geometry, InputError)
        return self._geometry

    @property
    def camera(self) -> Camera:
        return self._rays.camera

    @property
    def result(self) -> Result:
        return self._corrected.result

    @property
    def conditions(self) -> Conditions:
        return self._corrected.conditions

    @property
    def depth(self) -> Floats:
        """Z in metres: NaN unknown, −Inf too near, +Inf too far."""
        return self._depth_and_reason[0]

    @cached_property
    def depth_mm(self) -> Array:
        return millimetres(self.depth, self._threads)

    @property
    def rectifier(self) -> Rectifier:
        return self._rays.rectifier

    @cached_property
    def depth_rect(self) -> Floats:
        return self.rectifier.depth(self.depth)

    @property
    def reason(self) -> Bytes:
        """A `Reason` for each pixel."""
        return self._depth_and_reason[1] if self.has_geometry else self.result.reason

    @cached_property
    def valid(self) -> Bytes:
        """255 exactly where the depth is finite, else 0."""
        return np.asarray((self.reason == Reason.VALID.value).view(np.uint8) * np.uint8(255))

    @property
    def confidence(self) -> Floats:
        return self.result.confidence

    @cached_property
    def ir(self) -> Array:
        return infrared(self.measurement, self._threads)

    @cached_property
    def points(self) -> Floats:
        """(height, width, 4): x, y, z, and the IR image as intensity."""
        ir = self.ir  # first, while the measurement is still in the processor's cache
        return self._rays.points(self.depth, ir)

    @cached_property
    def uncorrected_depth(self) -> Floats:
        """Z by the paper's Opt-Single; NaN where a pixel is dark, bad or out of range."""
        return self._z_of(self._engine.uncorrected(self.measurement))

    @cached_property
    def uncorrected_points(self) -> Floats:
        return self._rays.points(self.uncorrected_depth, self.ir)

    @cached_property
    def second(self) -> Floats:
        """Z of a second sharp return; NaN where there is none."""
        return self._z_of(self._later.distance)

    @property
    def multipath(self) -> Floats:
        """The share of the light that is not the first return; NaN where that is not valid."""
        return self._later.share

    @cached_property
    def floor(self) -> FloorPose | None:
        """As this frame shows it, or else as the last one did. None if none has."""
        return self._stream.floors.update(self._corrected, self._rays.rays)

    @property
    def obstacles(self) -> Floats:
        """(count, 3): what stands on the floor, and drops."""
        return self._driving.obstacles

    @property
    def clearing(self) -> Floats:
        """(count, 3): the ends of rays that are known to be free."""
        return self._driving.clearing

    def shares(self) -> dict[str, float]:
        """The shares of all pixels, 0 to 1, that are corrected, and that have some reasons."""
        shares = {
            reason.name.lower(): np.count_nonzero(self.reason == reason.value) / self.reason.size
            for reason in (Reason.VALID, Reason.SATURATED, Reason.DARK, Reason.TOO_NEAR)
        }
        # A sample is enough, and spares the whole uncorrected image.
        stride = max(1, int((self.reason.size / _PIXELS_FOR_A_SHARE) ** 0.5))
        before = self._engine.uncorrected(self.measurement[:, ::stride, ::stride].copy())
        moved = np.abs(self.result.distance[::stride, ::stride] - before) > _MOVED
        return {
            name: float(share) for name, share in (shares | {"corrected": moved.mean()}).items()
        }

    @property
    def _rays(self) -> Geometry:
        if isinstance(self._geometry, InputError):
            raise self._geometry
        return self._geometry

    @cached_property
    def _corrected(self) -> Correction:
        return self._engine.correct(self.measurement, self._hints)

    def _z_of(self, distance: Floats) -> Floats:
        reason = np.isnan(distance).view(np.uint8) * np.uint8(Reason.NO_DATA)
        return self._rays.depth(distance, reason)[0]

    @cached_property
    def _later(self) -> LaterLight:
        first, noise = self.result.distance, self._corrected.variance
        return later_light(self.measurement, first, self._stream.settings, noise)

    @cached_property
    def _driving(self) -> DrivingClouds:
        _, settings, min_height, _ = self._stream
        rays = self._rays
        return DrivingClouds(
            self.measurement, self._corrected, rays, self.floor, settings, min_height
        )

    @cached_property
    def _depth_and_reason(self) -> tuple[Floats, Bytes]:
        return self._rays.depth(self.result.distance, self.result.reason)
