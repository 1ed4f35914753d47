"""Everything that is published for one frame, and the topics on which it goes."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sra_ros.core.engine import Engine
from sra_ros.core.result import Conditions, Correction, Reason
from sra_ros.navigation.floor import Floor, large_planes, underfoot
from sra_ros.navigation.navigator import Clouds
from sra_ros.navigation.thinning import View, thin
from sra_ros.pipeline.contents import Content, Room, camera_content, cloud_content, image_content
from sra_ros.pipeline.geometry import DepthImages, Geometry
from sra_ros.pipeline.pixelwise import infrared, millimetres
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.pipeline.returns import LaterLight, later_light
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array, Bytes, Complexes, Floats
from sra_ros.support.errors import InputError


class ImageTopic(NamedTuple):
    read: Callable[["Outputs"], Array]
    encoding: str


CAMERA_INFO_TOPIC = "depth/camera_info"
INFO_TOPICS = (CAMERA_INFO_TOPIC, "ir/camera_info")
RECTIFIED_TOPIC = "depth/image_rect"
IMAGE_TOPICS = {
    "depth/image": ImageTopic(lambda it: it.depth, "32FC1"),
    "depth/image_raw": ImageTopic(lambda it: it.depth_mm, "16UC1"),
    RECTIFIED_TOPIC: ImageTopic(lambda it: it.depth_rect, "32FC1"),
    "depth/valid": ImageTopic(lambda it: it.valid, "mono8"),
    "depth/confidence": ImageTopic(lambda it: it.confidence, "32FC1"),
    "depth/invalid_reason": ImageTopic(lambda it: it.reason, "mono8"),
    "depth/uncorrected": ImageTopic(lambda it: it.uncorrected_depth, "32FC1"),
    "depth/second": ImageTopic(lambda it: it.second, "32FC1"),
    "depth/multipath": ImageTopic(lambda it: it.multipath, "32FC1"),
    "ir/image": ImageTopic(lambda it: it.ir, "mono16"),
}
CLOUD_TOPICS: dict[str, Callable[["Outputs"], Floats]] = {
    "points": lambda it: it.points,
    "points_uncorrected": lambda it: it.uncorrected_points,
}
DRIVING_TOPICS = Clouds._fields
GEOMETRY_TOPICS = frozenset(
    ["depth/image", "depth/image_raw", RECTIFIED_TOPIC, "depth/uncorrected", "depth/second"]
).union(INFO_TOPICS, CLOUD_TOPICS, DRIVING_TOPICS)
"""The topics that cannot be published without camera info of the frame's size."""

# A pixel counts as corrected when it has moved by more than this many metres.
_MOVED = 0.02
_PIXELS_FOR_A_SHARE = 4096


class Outputs:
    """A corrected frame. Its arrays follow from that alone, so reading one changes nothing.

    Without camera info of the frame's size, `camera`, the depths and the points raise
    `geometry_error()`; the rest still work.
    """

    def __init__(
        self,
        capture: Capture,
        measurement: Complexes,
        correction: Correction,
        engine: Engine,
        geometry: Geometry | InputError,
        wanted: Collection[str],
        room: Room | None = None,
    ) -> None:
        self.measurement, self.result = measurement, correction.result
        self.confidence: Floats = correction.result.confidence
        self.reason: Bytes = correction.result.reason
        self._correction, self._engine, self._geometry = correction, engine, geometry
        self._settings, self._threads = engine.settings, engine.settings.threads
        wanted = [topic for topic in wanted if self.has_geometry or topic not in GEOMETRY_TOPICS]
        placed = self._place_images(wanted, room) if room and "points" in wanted else {}
        self.contents = {
            topic: it for topic in wanted if (it := placed.get(topic) or self._content(topic))
        }
        """For each wanted topic that this frame gives by itself."""
        self.view = self.thinned(capture) if set(wanted) & set(DRIVING_TOPICS) else None
        """For a `Navigator`, if its clouds are wanted."""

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
    def conditions(self) -> Conditions:
        return self._correction.conditions

    @cached_property
    def depth(self) -> Floats:
        """Z in metres: NaN unknown, −Inf too near, +Inf too far."""
        return self._rays.depth(self.result.distance, self.reason)

    @cached_property
    def depth_mm(self) -> Array:
        return millimetres(self.depth, self._threads)

    @property
    def rectifier(self) -> Rectifier:
        return self._rays.rectifier

    @cached_property
    def depth_rect(self) -> Floats:
        return self.rectifier.depth(self.depth)

    @cached_property
    def valid(self) -> Bytes:
        """255 exactly where the depth is finite, else 0."""
        return np.asarray(self.result.valid.view(np.uint8) * np.uint8(255))

    @cached_property
    def ir(self) -> Array:
        return infrared(self.measurement, self._threads)

    @cached_property
    def points(self) -> Floats:
        """(height, width, 4): x, y, z, and the IR image as intensity."""
        return self._images(self.result.distance, self.reason).points

    @cached_property
    def uncorrected_depth(self) -> Floats:
        """Z by the paper's Opt-Single; NaN where a pixel is dark, bad or out of range."""
        return self._z_of(self._uncorrected)

    @cached_property
    def uncorrected_points(self) -> Floats:
        return self._images(self._uncorrected, np.zeros_like(self.reason)).points

    @cached_property
    def second(self) -> Floats:
        """Z of a second sharp return; NaN where there is none."""
        return self._z_of(self._later.distance)

    @property
    def multipath(self) -> Floats:
        """The share of the light that is not the first return; NaN where that is not valid."""
        return self._later.share

    @cached_property
    def floor(self) -> Floor | None:
        """As this frame shows it."""
        rays, distance = self._rays.rays.reshape(3, -1), self.result.distance.ravel()
        return underfoot(large_planes(self._correction), self._settings.down, rays, distance)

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
    def _uncorrected(self) -> Floats:
        return self._engine.uncorrected(self.measurement)

    def _images(self, distance: Floats, reason: Bytes) -> DepthImages:
        out = DepthImages.empty(reason.shape)
        self._rays.fill(out, distance, reason, self.measurement)
        return out

    def _place_images(self, wanted: Collection[str], room: Room) -> dict[str, Content]:
        """The cloud, and the two images that come with it, straight into their messages."""
        depth, ir, points = DepthImages.empty(self.reason.shape)
        like = {"depth/image": depth, "ir/image": ir}
        placed = {name: image_content(it, IMAGE_TOPICS[name].encoding) for name, it in like.items()}
        placed["points"] = cloud_content(points)
        placed = {name: room(it) if name in wanted else it for name, it in placed.items()}
        out = DepthImages._make(it.data for it in placed.values())
        self._rays.fill(out, self.result.distance, self.reason, self.measurement)
        self.depth, self.ir, self.points = out
        return placed

    def _z_of(self, distance: Floats) -> Floats:
        return self._rays.depth(distance, np.zeros(distance.shape, np.uint8))

    @cached_property
    def _later(self) -> LaterLight:
        first, noise = self.result.distance, self._correction.variance
        return later_light(self.measurement, first, self._settings, noise)

    def _content(self, topic: str) -> Content | None:
        if image := IMAGE_TOPICS.get(topic):
            return image_content(image.read(self), image.encoding)
        if read := CLOUD_TOPICS.get(topic):
            return cloud_content(read(self))
        return camera_content(self.camera) if topic in INFO_TOPICS else None

    def thinned(self, capture: Capture) -> View:
        lens = self._rays.camera, self._rays.rays, self._rays.emitter_offset
        cells = thin(self.measurement, self._correction, *lens, self._settings)
        planes = large_planes(self._correction)
        return View(capture.stamp_ns, capture.frame_id, cells, planes, self._settings.down)


def driving_contents(clouds: Clouds) -> dict[str, Content]:
    return {
        topic: cloud_content(cloud) for topic, cloud in zip(DRIVING_TOPICS, clouds, strict=True)
    }
