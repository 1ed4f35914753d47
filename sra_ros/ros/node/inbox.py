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
_CATCH_UP_S = 0.2


@dataclass(frozen=True)
class SensorState:
    """The latest that the driver has said about its frames."""

    camera: Camera | None = None
    p0_tables: bytes | None = None
    camera_info: CameraInfo | None = field(default=None, compare=False)


class Inbox:
    """Frames leave in order while the worker keeps up. When it cannot, the newest wins."""

    def __init__(self) -> None:
        self.state = SensorState()
        self.received = 0
        self.replaced = 0
        self._frames: deque[Image] = deque(maxlen=_MOST_WAITING)
        self._last_idle = time.monotonic()
        self._closed = False
        self._changed = threading.Condition()

    def put(self, frame: Image) -> None:
        with self._changed:
            self.received += 1
            self.replaced += len(self._frames) == _MOST_WAITING
            self._frames.append(frame)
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
            if not self._frames:
                self._changed.wait_for(self._has_news)
                self._last_idle = time.monotonic()
            while len(self._frames) > 1 and time.monotonic() - self._last_idle >= _CATCH_UP_S:
                self._frames.popleft()
                self.replaced += 1
            return None if self._closed else self._frames.popleft()

    def wait_for_change(self, seen: SensorState, timeout_s: float) -> bool:
        """Whether the state moves on from `seen` in time, and before another frame comes."""
        with self._changed:
            self._changed.wait_for(lambda: self.state != seen or self._has_news(), timeout_s)
            return self.state != seen

    def _has_news(self) -> bool:
        return self._closed or bool(self._frames)
