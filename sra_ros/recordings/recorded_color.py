"""The photo and the colour calibration that belong to each raw frame of a bag."""

from collections.abc import Iterator
from typing import Any

from sra_ros.pipeline.color.pairing import WAIT_S, RecentPhotos
from sra_ros.pipeline.contents import CAMERA_INFO, COMPRESSED_IMAGE
from sra_ros.recordings.bags.reader import Bag
from sra_ros.recordings.bags.storage import Topic
from sra_ros.recordings.bags.timeline import Recorded, Timeline, recorded_on
from sra_ros.sensors.camera import Camera
from sra_ros.sensors.frame import Photo
from sra_ros.sensors.topics import RAW_COLOR_INFO_TOPIC, RAW_COLOR_TOPIC


class RecordedColor:
    """Waits for a photo as the node does, but in the recording's time."""

    def __init__(self, bag: Bag, prefix: str) -> None:
        photos = Topic(prefix + RAW_COLOR_TOPIC, COMPRESSED_IMAGE)
        infos = Topic(prefix + RAW_COLOR_INFO_TOPIC, CAMERA_INFO)
        self.is_present = bool(bag.counts[photos])
        self._cameras = Timeline(recorded_on(bag, infos, Camera.from_message))
        self._unread: Iterator[Recorded[Any]] = recorded_on(bag, photos, lambda message: message)
        self._next: Recorded[Any] | None = None
        self._recent = RecentPhotos()

    def at(self, time_ns: int, stamp_ns: int) -> tuple[Photo | None, Camera | None]:
        """Frames must be given in the bag's order."""
        if not self.is_present:
            return None, None
        while not self._recent.have_reached(stamp_ns):
            entry = self._next = self._next or next(self._unread, None)
            if entry is None or entry.time_ns > time_ns + WAIT_S * 1e9:
                break
            message, self._next = entry.value, None
            self._recent.add(Photo(entry.stamp_ns, message.header.frame_id, bytes(message.data)))
        info = self._cameras.at(time_ns, stamp_ns, fits=lambda _: True)
        return self._recent.nearest(stamp_ns), info.value if info else None
