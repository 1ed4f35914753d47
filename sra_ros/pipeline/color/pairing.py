"""Which photo colours which depth frame."""

from collections import deque

from sra_ros.sensors.frame import Photo

WAIT_S = 0.5
"""How much later than its depth a photo may come."""

# A Kinect v2 takes 30 photos a second, or 15 in dim light. A missing one is not papered over.
_SAME_FRAME_NS, _FARTHEST_NS = 17_000_000, 50_000_000
_KEPT, _KEPT_NS = 30, 10**9


class RecentPhotos:
    def __init__(self) -> None:
        self._photos: deque[Photo] = deque(maxlen=_KEPT)

    def add(self, photo: Photo) -> None:
        if self._photos and photo.stamp_ns < self._photos[-1].stamp_ns:  # a bag starts again
            self._photos.clear()
        self._photos.append(photo)

    def have_reached(self, stamp_ns: int) -> bool:
        """Whether no photo that is still to come could suit this stamp better."""
        lead_ns = self._photos[-1].stamp_ns - stamp_ns if self._photos else _KEPT_NS
        return -_SAME_FRAME_NS <= lead_ns < _KEPT_NS

    def nearest(self, stamp_ns: int) -> Photo | None:
        near = [it for it in reversed(self._photos) if abs(it.stamp_ns - stamp_ns) <= _FARTHEST_NS]
        return min(near, key=lambda photo: abs(photo.stamp_ns - stamp_ns), default=None)
