"""Where the thread that receives leaves work for the thread that corrects."""

import threading
import time
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

from sensor_msgs.msg import CameraInfo, Image

from sra_ros.sensors.camera import Camera

# A hiccup in DDS or the driver delivers frames in a bunch, which is not overload.
_MOST_WAITING = 3
_PATIENCE_S = 0.025


@dataclass(frozen=True)
class SensorState:
    """The latest that the driver has said about its frames."""

    camera: Camera | None = None
    p0_tables: bytes | None = None
    camera_info: CameraInfo | None = field(default=None, compare=False)


class Inbox:
    """A frame that has waited long gives way to a newer one, so no backlog can build up."""

    def __init__(self) -> None:
        self.state = SensorState()
        self.received = 0
        self.replaced = 0
        self._frames: deque[tuple[float, Image]] = deque(maxlen=_MOST_WAITING)
        self._closed = False
        self._changed = threading.Condition()

    def put(self, frame: Image) -> None:
        with self._changed:
            self.received += 1
            self.replaced += len(self._frames) == _MOST_WAITING
            self._frames.append((time.monotonic(), frame))
            self._changed.notify()

    def update(self, **state: Any) -> None:
        with self._changed:
            self.state = replace(self.state, **state)
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def take(self) -> Image | None:
        """Wait for a frame; None once closed."""
        with self._changed:
            self._changed.wait_for(self._has_news)
            while not self._closed:
                arrival, frame = self._frames.popleft()
                if not self._frames or time.monotonic() - arrival < _PATIENCE_S:
                    return frame
                self.replaced += 1
            return None

    def wait_for_change(self, seen: SensorState, timeout_s: float) -> bool:
        """Whether the state moves on from `seen` in time, and before another frame comes."""
        with self._changed:
            self._changed.wait_for(lambda: self.state != seen or self._has_news(), timeout_s)
            return self.state != seen

    def _has_news(self) -> bool:
        return self._closed or bool(self._frames)
